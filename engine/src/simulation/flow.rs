//! One flow of a simulation: its link, and the scoring of what that delivers.

use aoilab_model::scenario::Change;
use aoilab_model::signal::Signal;
use aoilab_model::time::Time;
use aoilab_proto::role::{Counts, Effects, Outbox, Outlet, Update};

use crate::link::{Link, NetworkedLink};
use crate::results::{FlowTally, Recorder};

pub(super) struct Flow<'a, L> {
    pub link: L,
    pub tally: FlowTally,
    pub outbox: Outbox,
    /// An operator's changes that are still to come.
    pub changes: &'a [(Time, Change)],
}

impl<L: Simulated> Flow<'_, L> {
    /// Meets up to `steps` deadlines, and none after `until`.
    pub fn advance(&mut self, until: Time, steps: u32, mut recorder: Option<&mut Recorder>) {
        let change = self.changes.first().filter(|(at, _)| *at < until);
        let pause = change.map_or(until, |&(at, _)| at);
        let (tally, outbox) = (&mut self.tally, &mut self.outbox);
        let mut out = Scoring { tally, outbox, recorder: recorder.as_deref_mut() };
        let paused = (0..steps).any(|_| !self.link.stride(pause, &mut out));
        if let Some((_, change)) = change.filter(|_| paused) {
            self.link.change(change, &mut self.outbox.effects);
            self.changes = &self.changes[1..];
        }
        record(&mut self.outbox, recorder);
    }

    /// Counts what the link still holds, and scores up to where it has got.
    pub fn end(&mut self, recorder: Option<&mut Recorder>) {
        self.link.end(&mut self.outbox.effects.counts);
        self.tally.advance(self.link.now(), recorder);
    }
}

/// Empties the outbox of marks and observations.
pub(super) fn record(outbox: &mut Outbox, recorder: Option<&mut Recorder>) {
    if let Some(recorder) = recorder {
        outbox.effects.marks.iter().for_each(|mark| recorder.mark(mark));
        outbox.observations.iter().for_each(|observation| recorder.observe(observation));
    }
    outbox.effects.marks.clear();
    outbox.observations.clear();
}

/// Scores each update as it comes.
struct Scoring<'a> {
    tally: &'a mut FlowTally,
    outbox: &'a mut Outbox,
    recorder: Option<&'a mut Recorder>,
}

impl Outlet for Scoring<'_> {
    #[inline(always)]
    fn effects(&mut self) -> &mut Effects {
        &mut self.outbox.effects
    }

    #[inline(always)]
    fn outbox(&mut self) -> Option<&mut Outbox> {
        Some(self.outbox)
    }

    #[inline(always)]
    fn update(&mut self, update: Update) {
        self.tally.update(&update, self.recorder.as_deref_mut());
    }

    #[inline(always)]
    fn read_signal(&mut self, _: &mut Signal, now: Time) -> f64 {
        self.tally.read_signal(now, self.recorder.as_deref_mut())
    }
}

/// What a simulation needs of a link.
pub(super) trait Simulated: Send {
    fn now(&self) -> Time;
    fn stride(&mut self, until: Time, out: &mut impl Outlet) -> bool;
    fn change(&mut self, change: &Change, effects: &mut Effects);
    fn end(&self, counts: &mut Counts);
}

impl Simulated for Link {
    fn now(&self) -> Time {
        self.now()
    }

    #[inline(always)]
    fn stride(&mut self, until: Time, out: &mut impl Outlet) -> bool {
        self.stride_to(until, out)
    }

    fn change(&mut self, change: &Change, effects: &mut Effects) {
        self.change(change, effects);
    }

    fn end(&self, counts: &mut Counts) {
        self.end(counts);
    }
}

impl Simulated for NetworkedLink<'_> {
    fn now(&self) -> Time {
        self.now()
    }

    fn stride(&mut self, until: Time, out: &mut impl Outlet) -> bool {
        self.step_watching(until, out, |_, _, _| {})
    }

    fn change(&mut self, change: &Change, effects: &mut Effects) {
        self.change(change, effects);
    }

    fn end(&self, counts: &mut Counts) {
        self.end(counts);
    }
}

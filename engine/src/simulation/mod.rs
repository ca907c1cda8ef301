//! Virtual time: the live state machines with perfect timers, one flow after another.

use std::ops::ControlFlow;
use std::sync::Arc;

use aoilab_model::design::Setup;
use aoilab_model::scenario::{Change, NetworkMode};
use aoilab_model::time::Time;
use aoilab_proto::role::{Counts, Effects};

use crate::experiment::Experiment;
use crate::interrupt::Interrupt;
pub use crate::link::Link;
use crate::link::{Network, NetworkedLink};
use crate::results::{FlowTally, Recorder, Status, Summary, Tally};

/// How many deadlines pass between two calls to the watcher, for a code of 5 message bits.
const STEPS_PER_CHECK: u32 = 1 << 12;

/// Simulates a whole experiment, unless it is interrupted.
pub fn simulate(experiment: &Experiment, interrupt: &Interrupt) -> Summary {
    let tally = Simulation::of(&experiment.setup).run(None, |_| {
        if interrupt.is_raised() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let status = if tally.is_complete() { Status::Complete } else { Status::Interrupted };
    Summary::new(experiment, &tally, status)
}

pub struct Simulation<'a> {
    setup: &'a Arc<Setup>,
    /// Where to stop, which for the twin of a run cut short is before the scenario's end.
    pub until: Time,
    /// Changes that an operator made to the channel of a live run, in order of time.
    pub changes: &'a [(Time, Change)],
    network: Option<&'a dyn Network>,
}

/// A simulation under way.
pub struct Checkpoint<'a> {
    /// From 0 to 1.
    pub done: f64,
    pub recorder: Option<&'a mut Recorder>,
    finished: &'a Tally,
    current: &'a FlowTally,
    effects: &'a Effects,
}

impl Checkpoint<'_> {
    pub fn tally(&self) -> Tally {
        let mut tally = self.finished.clone();
        tally.add(self.current);
        tally.counts = self.effects.counts.clone();
        tally
    }
}

impl<'a> Simulation<'a> {
    pub fn of(setup: &'a Arc<Setup>) -> Simulation<'a> {
        Simulation { setup, until: setup.scenario.end(), changes: &[], network: None }
    }

    /// The same with a network between the roles, as a live run that measures it has.
    #[must_use]
    pub fn across(self, network: &'a dyn Network) -> Simulation<'a> {
        Simulation { network: Some(network), ..self }
    }

    /// Runs until the end, or until `watch` breaks off. It is called many times a second.
    pub fn run(
        &self,
        recorder: Option<&mut Recorder>,
        watch: impl FnMut(Checkpoint) -> ControlFlow<()>,
    ) -> Tally {
        match self.network {
            None => self.run_links(Link::factory(self.setup), recorder, watch),
            Some(network) => {
                let new_link = NetworkedLink::factory(self.setup, network, NetworkMode::Measure);
                self.run_links(new_link, recorder, watch)
            }
        }
    }

    fn run_links<L: Simulated>(
        &self,
        new_link: impl Fn(u32) -> L,
        mut recorder: Option<&mut Recorder>,
        mut watch: impl FnMut(Checkpoint) -> ControlFlow<()>,
    ) -> Tally {
        let scenario = &self.setup.scenario;
        let steps_per_check =
            STEPS_PER_CHECK >> self.setup.design.code.dimension().saturating_sub(8);
        let mut effects = Effects::marking(scenario);
        let mut tally = Tally::new(scenario);
        let mut flow_of_control = ControlFlow::Continue(());
        for flow in 0..scenario.flows {
            let (mut link, mut current) = (new_link(flow), FlowTally::new(self.setup, flow));
            let mut changes = self.changes.iter().filter(|(at, _)| *at < self.until).peekable();
            while link.now() < self.until && flow_of_control.is_continue() {
                let pause = changes.peek().map_or(self.until, |&&(at, _)| at);
                let paused = (0..steps_per_check).any(|_| !link.stride(pause, &mut effects));
                if let Some((_, change)) = changes.next_if(|_| paused) {
                    link.change(change, &mut effects);
                }
                for update in effects.updates.drain(..) {
                    current.update(&update, recorder.as_deref_mut());
                }
                if let Some(recorder) = &mut recorder {
                    effects.marks.iter().for_each(|mark| recorder.mark(mark));
                }
                effects.marks.clear();
                let part = link.now().elapsed().ratio(self.until.elapsed());
                flow_of_control = watch(Checkpoint {
                    done: (f64::from(flow) + part) / f64::from(scenario.flows),
                    recorder: recorder.as_deref_mut(),
                    finished: &tally,
                    current: &current,
                    effects: &effects,
                });
            }
            link.end(&mut effects.counts);
            current.advance(link.now(), recorder.as_deref_mut());
            tally.add(&current);
            if flow_of_control.is_break() {
                break;
            }
        }
        tally.counts = effects.counts;
        tally
    }
}

/// What a simulation needs of a link.
trait Simulated {
    fn now(&self) -> Time;
    fn stride(&mut self, until: Time, effects: &mut Effects) -> bool;
    fn change(&mut self, change: &Change, effects: &mut Effects);
    fn end(&self, counts: &mut Counts);
}

impl Simulated for Link {
    fn now(&self) -> Time {
        self.now()
    }

    #[inline]
    fn stride(&mut self, until: Time, effects: &mut Effects) -> bool {
        self.stride(until, effects)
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

    fn stride(&mut self, until: Time, effects: &mut Effects) -> bool {
        self.step_watching(until, effects, |_, _, _| {})
    }

    fn change(&mut self, change: &Change, effects: &mut Effects) {
        self.change(change, effects);
    }

    fn end(&self, counts: &mut Counts) {
        self.end(counts);
    }
}

//! Outages: up for an exponential time, then down for a fixed one.

use std::ops::Range;

use aoilab_model::random::Stream;
use aoilab_model::scenario::Conditions;
use aoilab_model::time::Time;
use aoilab_proto::role::{Counts, Rate, Share};

pub(crate) struct Outages {
    draws: Stream,
    drawn: u64,
    /// The current or next random outage, once drawn.
    next: Option<Range<Time>>,
    known_until: Time,
    /// The last instant known at which the link was down.
    down_until: Time,
}

impl Outages {
    pub fn new(seed: u64, flow: u32) -> Outages {
        let draws = Stream::new(seed, "outages").at(flow.into());
        Outages { draws, drawn: 0, next: None, known_until: Time::ZERO, down_until: Time::ZERO }
    }

    /// Books the time up to `time`, over which `conditions` held, and says whether the link is down.
    #[inline]
    pub fn advance(&mut self, time: Time, conditions: &Conditions, counts: &mut Counts) -> bool {
        let (from, time) = (self.known_until, time.max(self.known_until));
        self.known_until = time;
        let trials = (time - from).units();
        let mut share = Share { trials, ..Share::default() };
        if conditions.has_outages() {
            let (up, down) = (conditions.outage_every, conditions.outage_length);
            share.requested = trials * down.ratio(up + down);
            share.achieved = self.pass_random_outages(from, time, conditions);
        }
        if conditions.down && from < time {
            (share.requested, share.achieved, self.down_until) = (trials, trials, time);
        }
        counts[Rate::Outage] += share;
        conditions.down || self.next.as_ref().is_some_and(|outage| outage.start <= time)
    }

    /// As [`Outages::advance`], where the conditions have no outage of either kind.
    #[inline]
    pub fn stay_up(&mut self, time: Time, counts: &mut Counts) {
        if time > self.known_until {
            counts[Rate::Outage].trials += (time - self.known_until).units();
            self.known_until = time;
        }
    }

    /// When the current or next random outage ends.
    pub fn end(&self) -> Option<Time> {
        self.next.as_ref().map(|outage| outage.end)
    }

    /// Whether the link has been down at any instant since `time`.
    pub fn was_down_after(&self, time: Time) -> bool {
        self.down_until > time
    }

    /// An outage under way keeps its length. One still to come follows the new conditions.
    pub fn change(&mut self, before: &Conditions, after: &Conditions) {
        match &mut self.next {
            _ if !after.has_outages() => self.next = None,
            Some(outage) if outage.start > self.known_until => {
                outage.end = outage.start + after.outage_length;
                self.next.take_if(|_| after.outage_every != before.outage_every);
            }
            _ => {}
        }
    }

    /// Returns how many units of the span were spent down.
    fn pass_random_outages(&mut self, from: Time, to: Time, conditions: &Conditions) -> f64 {
        // So that a manual change cannot make this loop longer than the bits that it covers.
        const MAX_OUTAGES_AT_ONCE: usize = 1 << 20;
        let mut outage = self.next.take().unwrap_or_else(|| self.draw(from, conditions));
        let mut down = 0.0;
        for _ in 0..MAX_OUTAGES_AT_ONCE {
            if outage.start < to {
                down += (outage.end.min(to) - outage.start.max(from)).or_zero().units();
                self.down_until = self.down_until.max(outage.end.min(to));
            }
            if outage.end > to {
                break;
            }
            outage = self.draw(outage.end, conditions);
        }
        self.next = Some(outage);
        down
    }

    fn draw(&mut self, up_since: Time, conditions: &Conditions) -> Range<Time> {
        self.drawn += 1;
        let up = conditions.outage_every.scaled(self.draws.at(self.drawn).exponential());
        up_since + up..up_since + up + conditions.outage_length
    }
}

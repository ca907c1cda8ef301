//! Outages: up for an exponential time, then down for a fixed one.

use aoilab_model::random::Stream;
use aoilab_model::scenario::Conditions;
use aoilab_model::time::Time;
use aoilab_proto::role::{Counts, Rate, Share};

pub(crate) struct Outages {
    draws: Stream,
    drawn: u64,
    /// When the current or next random outage starts, once drawn.
    starts: Option<Time>,
    known_until: Time,
}

impl Outages {
    pub fn new(seed: u64, flow: u32) -> Outages {
        let draws = Stream::new(seed, "outages").at(flow.into());
        Outages { draws, drawn: 0, starts: None, known_until: Time::ZERO }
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
        } else {
            self.starts = None;
        }
        if conditions.down {
            (share.requested, share.achieved) = (trials, trials);
        }
        counts[Rate::Outage] += share;
        conditions.down || self.starts.is_some_and(|start| start <= time)
    }

    /// As [`Outages::advance`], where the conditions have no outage of either kind.
    #[inline]
    pub fn stay_up(&mut self, time: Time, counts: &mut Counts) {
        if time > self.known_until {
            counts[Rate::Outage].trials += (time - self.known_until).units();
            self.known_until = time;
        }
        self.starts = None;
    }

    /// Returns how many units of the span were spent down.
    fn pass_random_outages(&mut self, from: Time, to: Time, conditions: &Conditions) -> f64 {
        // So that a manual change cannot make this loop longer than the bits that it covers.
        const MAX_OUTAGES_AT_ONCE: usize = 1 << 20;
        let mut start = self.starts.unwrap_or_else(|| self.next_start(from, conditions));
        let mut down = 0.0;
        for _ in 0..MAX_OUTAGES_AT_ONCE {
            let end = start + conditions.outage_length;
            down += (end.min(to) - start.max(from)).or_zero().units();
            if end > to {
                break;
            }
            start = self.next_start(end, conditions);
        }
        self.starts = Some(start);
        down
    }

    fn next_start(&mut self, up_since: Time, conditions: &Conditions) -> Time {
        self.drawn += 1;
        up_since + conditions.outage_every.scaled(self.draws.at(self.drawn).exponential())
    }
}

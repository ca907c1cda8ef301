//! The channel's conditions as events and operators change them, and whether it is up.

use std::collections::VecDeque;
use std::sync::Arc;

use aoilab_model::code::Bits;
use aoilab_model::design::Setup;
use aoilab_model::scenario::{Change, Conditions};
use aoilab_model::time::Time;
use aoilab_proto::role::Counts;

use crate::outages::Outages;

pub(crate) struct ChannelState {
    setup: Arc<Setup>,
    pub conditions: Conditions,
    /// Conditions that a frame still on the wire may have met, each with the time that ended it.
    earlier: VecDeque<(Time, Conditions)>,
    events_applied: usize,
    pub outages: Outages,
    /// Until this instant nothing but independent flips disturbs the link, so frames need no
    /// further draws. It is never later than the next event.
    pub unimpaired_until: Time,
}

impl ChannelState {
    pub fn new(setup: &Arc<Setup>, flow: u32) -> ChannelState {
        ChannelState {
            setup: setup.clone(),
            conditions: setup.scenario.channel.conditions,
            earlier: VecDeque::new(),
            events_applied: 0,
            outages: Outages::new(setup.scenario.seed, flow),
            unimpaired_until: Time::ZERO,
        }
    }

    /// Applies the events up to `time`, and says whether the link is down then.
    pub fn advance(&mut self, time: Time, counts: &mut Counts) -> bool {
        let mut next_event = Time::MAX;
        while let Some(event) = self.setup.scenario.events.get(self.events_applied) {
            if event.at > time {
                next_event = event.at;
                break;
            }
            self.events_applied += 1;
            let (at, change) = (event.at, event.change.clone());
            self.apply(at, &change, counts);
        }
        let oldest_bit = time - self.setup.design.bit_time * Bits::MAX_COUNT;
        while self.earlier.pop_front_if(|(ended, _)| *ended <= oldest_bit).is_some() {}
        let steady = self.earlier.is_empty() && !self.conditions.impaired();
        self.unimpaired_until = if steady { next_event } else { Time::ZERO };
        self.outages.advance(time, &self.conditions, counts)
    }

    /// The state must have been advanced to `at`, or to the event before.
    pub fn apply(&mut self, at: Time, change: &Change, counts: &mut Counts) {
        self.outages.advance(at, &self.conditions, counts);
        let before = self.conditions;
        change.apply(&mut self.conditions);
        self.outages.change(&before, &self.conditions);
        self.earlier.push_back((at, before));
        self.unimpaired_until = Time::ZERO;
    }

    pub fn changed_after(&self, time: Time) -> bool {
        self.earlier.back().is_some_and(|&(ended, _)| ended > time)
    }

    /// The conditions at a recent instant.
    pub fn conditions_at(&self, time: Time) -> &Conditions {
        let place = self.earlier.partition_point(|&(ended, _)| ended <= time);
        self.earlier.get(place).map_or(&self.conditions, |(_, conditions)| conditions)
    }
}

//! Slotted ALOHA. Each sensor draws how many slots it will let pass, so a silent one costs nothing.

use std::collections::BTreeSet;

use aoilab_model::random::Stream;
use aoilab_model::time::{Span, Time};

pub(super) struct Aloha {
    chance: f64,
    threshold: Span,
    slot: Span,
    draws: Stream,
    /// The next slot, and when it starts.
    next: (i64, Time),
    /// The slot in which each sensor sends next.
    planned: BTreeSet<(i64, u32)>,
    slots: Vec<Option<i64>>,
}

impl Aloha {
    pub fn new(flows: u32, (chance, threshold): (f64, Span), slot: Span, draws: Stream) -> Aloha {
        let (planned, slots) = (BTreeSet::new(), vec![None; flows as usize]);
        Aloha { chance, threshold, slot, draws, next: (0, Time::ZERO), planned, slots }
    }

    /// The first slot that starts at `time` or later.
    fn slot_from(&self, time: Time) -> i64 {
        self.next.0 + ((time - self.next.1).or_zero() + self.slot - Span::TICK) / self.slot
    }

    /// The slots have no memory, so a sensor may draw again whenever its age is revised.
    pub fn offer(&mut self, flow: u32, sampled_at: Time, free: Time) {
        self.withdraw(flow);
        let first = self.slot_from((sampled_at + self.threshold).max(free));
        let wait = self.draws.at(flow.into()).at(first as u64).exponential();
        let slot = first + (wait / -libm::log1p(-self.chance)).min(1e15) as i64;
        self.slots[flow as usize] = Some(slot);
        self.planned.insert((slot, flow));
    }

    /// A turn that runs over its slot, as on a real network, moves the later slots.
    pub fn stretch_slot(&mut self, until: Time) {
        self.next.1 = self.next.1.max(until);
    }

    pub fn withdraw(&mut self, flow: u32) {
        if let Some(slot) = self.slots[flow as usize].take() {
            self.planned.remove(&(slot, flow));
        }
    }

    pub fn next_start(&self, free: Time) -> Time {
        let start = |&(slot, _): &(i64, u32)| self.next.1 + self.slot * (slot - self.next.0);
        self.planned.first().map_or(Time::MAX, start).max(free)
    }

    /// Those that send in the slot that starts `now`, and when it ends.
    pub fn pick(&mut self, now: Time) -> (Vec<u32>, Time) {
        let first = self.planned.first().filter(|_| self.next_start(now) <= now);
        let Some(&(slot, _)) = first else { return (Vec::new(), now) };
        let senders = self.planned.range(..(slot + 1, 0)).map(|&(_, flow)| flow);
        let senders: Vec<u32> = senders.collect();
        senders.iter().for_each(|&flow| self.withdraw(flow));
        self.next = (slot + 1, now + self.slot);
        (senders, self.next.1)
    }
}

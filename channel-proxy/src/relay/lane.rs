//! One direction's queue, and the packet whose airtime is running.

use std::collections::VecDeque;

use aoilab_model::time::{Span, Time};

use super::packet::Packet;
use super::settings::Settings;

pub(super) struct Waiting {
    pub packet: Packet,
    /// Its place among those of its direction, which addresses its draws.
    pub number: u64,
    pub arrived: Time,
}

pub(super) struct Airing {
    pub waiting: Waiting,
    pub start: Time,
    pub end: Time,
}

#[derive(Default)]
pub(super) struct Lane {
    queue: VecDeque<Waiting>,
    pub queued_bytes: usize,
    on_air: Option<Airing>,
    /// The end of the last airtime. It is the scheduled one, so that lateness does not accumulate.
    free_at: Time,
    /// A stream waits out an outage.
    stalled_until: Option<Time>,
}

impl Lane {
    pub fn is_busy(&self) -> bool {
        self.on_air.is_some() || self.stalled_until.is_some()
    }

    pub fn push(&mut self, waiting: Waiting, settings: &Settings) {
        self.queued_bytes += waiting.packet.bytes.len();
        self.queue.push_back(waiting);
        self.start_next(settings);
    }

    /// Puts `newer` in the place of its client's last packet, and returns the one that is left over.
    pub fn replace(&mut self, newer: Waiting) -> Result<Packet, Waiting> {
        let same = |old: &&mut Waiting| old.packet.client == newer.packet.client;
        let Some(old) = self.queue.iter_mut().rev().find(same) else { return Err(newer) };
        self.queued_bytes = self.queued_bytes - old.packet.bytes.len() + newer.packet.bytes.len();
        Ok(std::mem::replace(old, newer).packet)
    }

    pub fn start_next(&mut self, settings: &Settings) {
        if self.is_busy() {
            return;
        }
        let Some(waiting) = self.queue.pop_front() else { return };
        let Packet { direction, bytes, .. } = &waiting.packet;
        self.queued_bytes -= bytes.len();
        let start = self.free_at.max(waiting.arrived);
        self.on_air =
            Some(Airing { start, end: start + settings.airtime(*direction, bytes.len()), waiting });
    }

    /// When the airtime or the stall ends.
    pub fn next_event(&self) -> Time {
        self.on_air.as_ref().map(|airing| airing.end).or(self.stalled_until).unwrap_or(Time::MAX)
    }

    /// Passes that event, and returns the packet if one has aired.
    pub fn pass_event(&mut self) -> Option<Airing> {
        self.free_at = self.free_at.max(self.next_event());
        self.stalled_until = None;
        self.on_air.take()
    }

    /// The packet that has just aired must air again, from `until` on.
    pub fn stall(&mut self, waiting: Waiting, until: Time) {
        self.queued_bytes += waiting.packet.bytes.len();
        self.queue.push_front(waiting);
        self.stalled_until = Some(until.max(self.free_at + Span::TICK));
    }

    /// After a change, which may have ended the outage.
    pub fn retry_at(&mut self, now: Time) {
        self.stalled_until = self.stalled_until.map(|until| until.min(now));
    }
}

//! The channel on a real clock, and what it asks of its sockets.

use std::fmt::Display;
use std::task::Context;
use std::time::Duration;

use aoilab_channel_proxy::relay::{Packet, Relay};
use aoilab_model::time::{Span, Time};

use crate::clock::{Clock, Reading};

/// Reads from one socket before the others and the timer get their turn.
pub(super) const READS_IN_A_ROUND: usize = 32;
pub(super) const BUFFER_BYTES: usize = 1 << 16;
const WARN_EVERY: Duration = Duration::from_secs(5);

/// The clients' sockets and those to the server. Nothing blocks.
pub(super) trait Sockets {
    /// Takes in what has come. True if there may be more; otherwise the task is woken when there is.
    fn exchange(&mut self, context: &mut Context<'_>, link: &mut Link) -> bool;

    /// False if the packet had to be dropped.
    fn deliver(&mut self, packet: Packet, link: &mut Link) -> bool;

    fn clients(&self) -> usize;
}

pub(super) struct Link {
    pub relay: Relay,
    /// The channel's time starts with the first packet, so that a seed or a trace meets the same
    /// packets however long the relay waited for them.
    origin: Option<Reading>,
    pub refusals: u64,
    quiet_until: Reading,
}

impl Link {
    pub fn new(relay: Relay) -> Link {
        Link { relay, origin: None, refusals: 0, quiet_until: Reading(i64::MIN) }
    }

    pub fn now(&self) -> Time {
        self.origin.map_or(Time::ZERO, |origin| Time::from_ticks(Clock::SYSTEM.now().0 - origin.0))
    }

    pub fn accept(&mut self, arrived: Reading, packet: Packet) {
        let origin = *self.origin.get_or_insert(arrived);
        self.relay.accept(Time::ZERO + Span::from_ticks(arrived.0 - origin.0).or_zero(), packet);
    }

    pub fn deadline(&self) -> Reading {
        Reading(
            self.origin
                .map_or(i64::MAX, |origin| origin.0.saturating_add(self.relay.deadline().ticks())),
        )
    }

    pub fn refuse(&mut self, why: impl Display) {
        self.refusals += 1;
        self.warn(format_args!("a client was turned away: {why}"));
    }

    /// Seldom, since the same trouble can come with every packet.
    pub fn warn(&mut self, trouble: impl Display) {
        let now = Clock::SYSTEM.now();
        if now >= self.quiet_until {
            self.quiet_until = now + WARN_EVERY;
            tracing::warn!("{trouble}");
        }
    }
}

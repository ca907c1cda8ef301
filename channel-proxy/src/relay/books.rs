//! What a relay counts.

use std::ops::{Index, IndexMut};

use aoilab_proto::role::{Counts, Rate, Share};

use super::packet::Direction;

/// Every packet that is received or duplicated ends in one of the other counts, or is still held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packets {
    Received,
    Duplicated,
    Delivered,
    /// By `loss`, or as the trace's nearest row was.
    Lost,
    /// In an outage, or a silence of the trace.
    Down,
    /// In the queue, by a newer one.
    Replaced,
    /// The queue or the relay's memory was full.
    Overflowed,
    /// From a client for which there was no room.
    Refused,
    /// The socket would not take it, or its client had gone.
    Undeliverable,
}

impl Packets {
    pub const ALL: [Packets; 9] = {
        use Packets::*;
        [Received, Duplicated, Delivered, Lost, Down, Replaced, Overflowed, Refused, Undeliverable]
    };

    pub fn key(self) -> &'static str {
        [
            "received",
            "duplicated",
            "delivered",
            "lost",
            "down",
            "replaced",
            "overflowed",
            "refused",
            "undeliverable",
        ][self as usize]
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Books {
    packets: [[u64; Packets::ALL.len()]; 2],
    /// The proxy's own account of its draws.
    pub(super) draws: Counts,
    /// From the end of each packet's airtime until it was seen to leave.
    pub(super) delays: [Share; 2],
    /// Seconds on the air are the trials, and bits the sums.
    pub(super) rates: [Share; 2],
}

impl Books {
    /// Each effect under its key, with the sums of what was asked for and what came of it.
    pub fn effects(&self) -> impl Iterator<Item = (&'static str, Share)> {
        use Rate::{Burst, Crossover, Duplication, FeedbackLoss, Loss, Outage, Reordering};
        let drawn = [Loss, FeedbackLoss, Crossover, Burst, Duplication, Reordering, Outage];
        let delays = ["delay", "feedback_delay"].into_iter().zip(self.delays);
        let rates = ["rate", "feedback_rate"].into_iter().zip(self.rates);
        delays.chain(rates).chain(drawn.map(|rate| (rate.key(), self.draws[rate])))
    }

    /// The packets that have no fate yet.
    pub fn held(&self, direction: Direction) -> u64 {
        let (entered, left) =
            self.packets[direction as usize].split_at(Packets::Delivered as usize);
        entered.iter().sum::<u64>() - left.iter().sum::<u64>()
    }
}

impl Index<(Direction, Packets)> for Books {
    type Output = u64;
    fn index(&self, (direction, kind): (Direction, Packets)) -> &u64 {
        &self.packets[direction as usize][kind as usize]
    }
}

impl IndexMut<(Direction, Packets)> for Books {
    fn index_mut(&mut self, (direction, kind): (Direction, Packets)) -> &mut u64 {
        &mut self.packets[direction as usize][kind as usize]
    }
}

//! Frames on their way through the channel's delay.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use aoilab_model::time::Time;
use aoilab_proto::role::Frame;

/// The most frames that one flow can have on their way through a delay.
pub const MAX_DELAYED_FRAMES: usize = 1 << 21;

pub(crate) struct DelayLine<T = Frame> {
    frames: BinaryHeap<Delayed<T>>,
    entered: u64,
}

impl<T> Default for DelayLine<T> {
    fn default() -> Self {
        DelayLine { frames: BinaryHeap::new(), entered: 0 }
    }
}

struct Delayed<T> {
    /// The time of release, and a serial number that keeps ties in the order of entry.
    turn: (Time, u64),
    frame: T,
}

impl<T> DelayLine<T> {
    /// False if the line is full.
    pub fn hold(&mut self, until: Time, frame: T) -> bool {
        let has_room = self.frames.len() < MAX_DELAYED_FRAMES;
        if has_room {
            self.entered += 1;
            self.frames.push(Delayed { turn: (until, self.entered), frame });
        }
        has_room
    }

    #[inline]
    pub fn next_release(&self) -> Time {
        self.frames.peek().map_or(Time::MAX, |first| first.turn.0)
    }

    pub fn release(&mut self) -> Option<T> {
        self.frames.pop().map(|first| first.frame)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.frames.is_empty()
    }
}

impl DelayLine {
    pub fn frames_held(&self) -> u64 {
        self.frames.iter().map(|delayed| delayed.frame.counts_as()).sum()
    }
}

/// The earliest is the greatest, since the heap gives that first.
impl<T> Ord for Delayed<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.turn.cmp(&self.turn)
    }
}

impl<T> PartialOrd for Delayed<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Delayed<T> {
    fn eq(&self, other: &Self) -> bool {
        self.turn == other.turn
    }
}

impl<T> Eq for Delayed<T> {}

//! Frames on their way through the channel's delay.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use aoilab_model::time::Time;
use aoilab_proto::role::Frame;

/// The most frames that one flow can have on their way through a delay.
pub const MAX_DELAYED_FRAMES: usize = 1 << 21;

#[derive(Default)]
pub(crate) struct DelayLine {
    frames: BinaryHeap<Delayed>,
    entered: u64,
}

struct Delayed {
    /// The time of release, and a serial number that keeps ties in the order of entry.
    turn: (Time, u64),
    frame: Frame,
}

impl DelayLine {
    /// False if the line is full.
    pub fn hold(&mut self, until: Time, frame: Frame) -> bool {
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

    pub fn release(&mut self) -> Option<Frame> {
        self.frames.pop().map(|first| first.frame)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.frames.is_empty()
    }

    pub fn frames_held(&self) -> u64 {
        self.frames.iter().map(|delayed| delayed.frame.counts_as()).sum()
    }
}

/// The earliest is the greatest, since the heap gives that first.
impl Ord for Delayed {
    fn cmp(&self, other: &Delayed) -> Ordering {
        other.turn.cmp(&self.turn)
    }
}

impl PartialOrd for Delayed {
    fn partial_cmp(&self, other: &Delayed) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Delayed {
    fn eq(&self, other: &Delayed) -> bool {
        self.turn == other.turn
    }
}

impl Eq for Delayed {}

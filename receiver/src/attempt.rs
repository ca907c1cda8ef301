//! One decoding attempt: which bits it takes in, and when it ends.
//!
//! Which bits it takes in is settled on the schedule, where a live run and its twin agree. When it
//! ends is settled by when those bits really came.

use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Fragment, Lag};

use crate::decoder::Decision;

pub(crate) struct Attempt {
    /// On the schedule. A bit that is due at this very instant is taken in.
    pub start: Time,
    pub length: Span,
    /// The newest message whose first word is in.
    pub message: u64,
    /// The real start.
    pub began: Time,
    /// On the schedule, the arrival of the last bit taken in.
    pub heard_until: Time,
    pub lag: Lag,
    /// Known once the bits are taken in.
    pub decision: Option<Decision>,
}

impl Attempt {
    #[inline]
    pub fn new(start: Time, length: Span, message: u64) -> Attempt {
        let (began, heard_until) = (start, Time::ZERO);
        Attempt { start, length, message, began, heard_until, lag: Lag::ZERO, decision: None }
    }

    /// Takes in a fragment that completes or extends a word, if it is due by the start.
    #[inline]
    pub fn offer(&mut self, message: u64, fragment: &Fragment) {
        if fragment.due > self.start {
            return;
        }
        if fragment.at >= self.began {
            (self.began, self.lag) = (fragment.at, fragment.lag);
        }
        self.message = self.message.max(message);
        self.heard_until = self.heard_until.max(fragment.due);
    }

    #[inline]
    pub fn covers(&self, message: u64, fragment: &Fragment) -> bool {
        fragment.due <= self.start && message <= self.message
    }

    #[inline]
    pub fn end(&self) -> Time {
        self.began + self.length
    }
}

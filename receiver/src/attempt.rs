//! One decoding attempt: which bits it takes in, and when it ends.
//!
//! Which bits it takes in is settled on the schedule, where a live run and its twin agree. When it
//! ends is settled by when those bits really came.

use aoilab_model::time::{Scheduled, Span, Time};
use aoilab_proto::role::{Count, Counts, FateCount, Lag, Segment};

use crate::decoder::Decision;

pub(crate) struct Attempt {
    /// A bit that is due at this very instant is taken in.
    pub start: Scheduled,
    pub length: Span,
    /// The part of `length` that is due to bits after the first word.
    pub grown: Span,
    /// The first word's length, and the time for each bit after it.
    growth: Option<(u32, Span)>,
    /// The newest message whose first word is in.
    pub message: u64,
    /// The real start.
    pub began: Time,
    /// The arrival of the last bit taken in.
    pub heard_until: Scheduled,
    pub lag: Lag,
    /// Known once the bits are taken in.
    pub decision: Option<Decision>,
    pub intake: Intake,
}

/// The fates of the frames that an attempt took in, and of the samples that it passed over.
#[derive(Default)]
pub(crate) struct Intake {
    pub used: u64,
    pub unused: u64,
    pub stale: u64,
    pub rejected_samples: u64,
    pub skipped_samples: u64,
}

impl Intake {
    #[inline]
    pub fn book(&self, counts: &mut Counts) {
        counts[FateCount::UsedFrames] += self.used;
        counts[FateCount::UnusedFrames] += self.unused;
        counts[Count::StaleFrames] += self.stale;
        counts[FateCount::RejectedSamples] += self.rejected_samples;
        counts[FateCount::SkippedSamples] += self.skipped_samples;
    }
}

impl Attempt {
    #[inline]
    pub fn new(start: Scheduled, length: Span, message: u64) -> Attempt {
        let (began, heard_until) = (start.on_time(), Scheduled::ZERO);
        let (lag, intake) = (Lag::ZERO, Intake::default());
        let (grown, growth, decision) = (Span::ZERO, None, None);
        Attempt { start, length, grown, growth, message, began, heard_until, lag, decision, intake }
    }

    pub fn grow_past(&mut self, word_bits: u32, per_bit: Span) {
        self.growth = Some((word_bits, per_bit));
    }

    /// Takes in a fragment that completes or extends a word, if it is due by the start.
    #[inline]
    pub fn offer(&mut self, message: u64, fragment: &Segment) {
        if fragment.due > self.start {
            return;
        }
        if fragment.at >= self.began {
            (self.began, self.lag) = (fragment.at, fragment.lag());
        }
        if let Some((word_bits, per_bit)) = self.growth {
            let grown = per_bit * fragment.bits.end().saturating_sub(word_bits);
            if message > self.message || (message == self.message && grown > self.grown) {
                (self.length, self.grown) = (self.length - self.grown + grown, grown);
            }
        }
        self.message = self.message.max(message);
        self.heard_until = self.heard_until.max(fragment.due);
    }

    #[inline]
    pub fn covers(&self, message: u64, fragment: &Segment) -> bool {
        fragment.due <= self.start && message <= self.message
    }

    #[inline]
    pub fn end(&self) -> Time {
        self.began + self.length
    }
}

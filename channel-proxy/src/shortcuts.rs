//! Shortcuts for virtual time, which change no result. They are no part of a role's contract.

use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Counts, Effects, FateCount, Segment};

use crate::proxy::Proxy;

#[doc(hidden)]
impl Proxy {
    /// Takes bits that are in no frame.
    #[inline(always)]
    pub fn take_bits(&mut self, now: Time, message: u64, segment: Segment, counts: &mut Counts) {
        self.wire.queue(now, (message, segment), Span::ZERO, counts);
    }

    /// Takes a Stop that is in no frame.
    #[inline]
    pub fn take_stop(&mut self, now: Time, message: u64, counts: &mut Counts) {
        self.wire.stop(now, message, Span::ZERO, counts);
    }

    /// When nothing else can happen up to `until`: puts the deadline off, so that the bits of a
    /// stream that finish by then travel in one frame. They meet the same noise and are counted as
    /// before. Bits that could be impaired, or are for the timeline, stay apart. Returns the
    /// message of a bundle.
    #[inline(always)]
    pub fn bundle(&mut self, until: Time, effects: &Effects) -> Option<u64> {
        let marked = effects.marks_any(self.flow, self.wire.deadline(), until);
        let unimpaired = until < self.state.unimpaired_until
            && self.delayed.is_empty()
            && self.recorded.is_none();
        if unimpaired && !marked { self.wire.bundle(until) } else { None }
    }

    /// Airs a bundle that the receiver has no use for: it is counted, not sent.
    #[inline(always)]
    pub fn air_unheard(&mut self, counts: &mut Counts) {
        if let Some((message, mut aired)) = self.wire.take_aired() {
            aired.genie = None;
            self.noise.flip(
                message >> self.header_bits,
                &mut aired,
                &self.state.conditions,
                counts,
            );
            self.count_unimpaired(&aired, counts);
            counts[FateCount::UnusedFrames] += aired.counts_as();
        }
    }
}

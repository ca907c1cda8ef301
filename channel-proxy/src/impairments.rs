//! What happens to whole frames: loss, delay, duplication and reordering.
//!
//! Each effect has its own stream, addressed by the frame, so that switching one on leaves the
//! others as they were.

use aoilab_model::random::Stream;
use aoilab_model::scenario::Conditions;
use aoilab_model::time::Span;
use aoilab_proto::role::{Counts, Rate, Segment};

pub(crate) struct Impairments {
    loss: Stream,
    jitter: Stream,
    duplication: Stream,
    reordering: Stream,
    feedback_loss: Stream,
    feedback_jitter: Stream,
}

impl Impairments {
    pub fn new(seed: u64, flow: u32) -> Impairments {
        let stream = |name| Stream::new(seed, name).at(flow.into());
        Impairments {
            loss: stream("loss"),
            jitter: stream("jitter"),
            duplication: stream("duplication"),
            reordering: stream("reordering"),
            feedback_loss: stream("feedback loss"),
            feedback_jitter: stream("feedback jitter"),
        }
    }

    #[inline]
    pub fn count_unimpaired_fragments(frames: u32, counts: &mut Counts) {
        for rate in [Rate::Loss, Rate::Delay, Rate::Reordering, Rate::Duplication] {
            counts[rate].trials += f64::from(frames);
        }
    }

    #[inline]
    pub fn count_unimpaired_feedback(counts: &mut Counts) {
        for rate in [Rate::FeedbackLoss, Rate::FeedbackDelay] {
            counts[rate].trials += 1.0;
        }
    }

    /// The delays of a fragment and of its duplicate; `None` for one that does not arrive.
    #[inline]
    pub fn of_fragment(
        &self,
        message: u64,
        fragment: &Segment,
        conditions: &Conditions,
        counts: &mut Counts,
    ) -> [Option<Span>; 2] {
        let mut draws = Draws { message, position: fragment.bits.first, counts };
        if draws.happens(self.loss, Rate::Loss, conditions.loss) {
            return [None; 2];
        }
        let Conditions { delay, jitter, .. } = *conditions;
        let mut first = draws.delay(self.jitter, Rate::Delay, delay, jitter);
        if draws.happens(self.reordering, Rate::Reordering, conditions.reordering) {
            first += conditions.reorder_delay;
        }
        let second = draws
            .happens(self.duplication, Rate::Duplication, conditions.duplication)
            .then(|| delay + jitter.scaled(draws.draw(self.duplication).at(0).uniform()));
        [Some(first), second]
    }

    #[inline]
    pub fn of_feedback(
        &self,
        message: u64,
        through: u32,
        conditions: &Conditions,
        counts: &mut Counts,
    ) -> Option<Span> {
        let mut draws = Draws { message, position: through, counts };
        let Conditions { feedback_loss, feedback_delay, feedback_jitter, .. } = *conditions;
        let lost = draws.happens(self.feedback_loss, Rate::FeedbackLoss, feedback_loss);
        (!lost).then(|| {
            draws.delay(self.feedback_jitter, Rate::FeedbackDelay, feedback_delay, feedback_jitter)
        })
    }
}

/// Draws for one frame, and books each beside what was asked for.
struct Draws<'a> {
    message: u64,
    position: u32,
    counts: &'a mut Counts,
}

impl Draws<'_> {
    #[inline]
    fn draw(&self, stream: Stream) -> Stream {
        stream.at(self.message).at(self.position.into())
    }

    #[inline]
    fn happens(&mut self, stream: Stream, rate: Rate, chance: f64) -> bool {
        let happens = chance > 0.0 && self.draw(stream).chance(chance);
        if chance > 0.0 {
            self.counts.trial(rate, chance, u8::from(happens).into());
        } else {
            self.counts[rate].trials += 1.0;
        }
        happens
    }

    #[inline]
    fn delay(&mut self, stream: Stream, rate: Rate, least: Span, jitter: Span) -> Span {
        if least == Span::ZERO && jitter == Span::ZERO {
            self.counts[rate].trials += 1.0;
            return Span::ZERO;
        }
        let delay = least + jitter.scaled(self.draw(stream).uniform());
        self.counts.trial(rate, (least + jitter / 2).units(), delay.units());
        delay
    }
}

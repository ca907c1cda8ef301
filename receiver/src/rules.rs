//! What the receiver takes from a scenario. The signal is not among it.

use aoilab_model::random::Stream;
use aoilab_model::scenario::{Scenario, Scheme};
use aoilab_model::time::Span;
use aoilab_proto::role::Slack;

#[derive(Clone, Copy)]
pub(crate) struct Rules {
    pub word_bits: u32,
    pub bit_time: Span,
    pub processing_time: Span,
    pub processing_jitter: Span,
    pub jitter_draws: Stream,
    pub acks: bool,
    pub hears_bits: bool,
    /// Enhanced IIR: a bit is due every bit time, and no NACK is needed to ask for it.
    pub streaming: bool,
    /// The time between words, if attempts follow without a pause and each starts as a word lands.
    pub word_period: Option<Span>,
    pub slack: Slack,
}

impl Rules {
    pub fn new(scenario: &Scenario, slack: Slack) -> Rules {
        let (period, receiver) = (scenario.fr_period(), &scenario.receiver);
        let in_step = scenario.hears_bits()
            && !scenario.uses_feedback()
            && receiver.processing_jitter == Span::ZERO
            && receiver.processing_time.ticks() % period.ticks() == 0;
        Rules {
            word_bits: scenario.word_bits(),
            bit_time: scenario.channel.bit_time,
            processing_time: receiver.processing_time,
            processing_jitter: receiver.processing_jitter,
            jitter_draws: Stream::new(scenario.seed, "processing"),
            acks: scenario.uses_feedback(),
            hears_bits: scenario.hears_bits(),
            streaming: scenario.protocol.scheme == Scheme::Iir && scenario.protocol.enhanced,
            word_period: in_step.then_some(period),
            slack,
        }
    }
}

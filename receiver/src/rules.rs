//! What the receiver takes from a scenario. The signal is not among it.

use aoilab_model::random::Stream;
use aoilab_model::scenario::{Access, Extras, Processing, Sampling, Scenario, Scheme};
use aoilab_model::time::Span;
use aoilab_proto::role::Slack;

const CROSSOVER_REPORTS: i64 = 1000;

#[derive(Clone, Copy)]
pub(crate) struct Rules {
    pub word_bits: u32,
    pub bit_time: Span,
    pub processing_time: Span,
    pub processing_jitter: Span,
    pub jitter_draws: Stream,
    pub processing: Processing,
    pub acks: bool,
    /// Whether each attempt is answered with a forecast, and each update told to the scheduler.
    pub forecasts: bool,
    pub tells_estimates: bool,
    /// How often to report the learnt crossover.
    pub report_step: Option<Span>,
    pub hears_bits: bool,
    /// Enhanced IIR: a bit is due every bit time, and no NACK is needed to ask for it.
    pub streaming: bool,
    /// The time between words, if attempts follow without a pause and each starts as a word lands.
    pub word_period: Option<Span>,
    pub slack: Slack,
}

impl Rules {
    pub fn new(scenario: &Scenario, extras: &Extras, slack: Slack) -> Rules {
        let (period, receiver) = (scenario.fr_period(), &scenario.receiver);
        let in_step = scenario.hears_bits()
            && !scenario.uses_feedback()
            && (extras.access(), extras.sampling) == (None, Sampling::Policy)
            && extras.processing.slow_chance == 0.0
            && receiver.processing_jitter == Span::ZERO
            && receiver.processing_time.ticks() % period.ticks() == 0;
        Rules {
            word_bits: scenario.word_bits(),
            bit_time: scenario.channel.bit_time,
            processing_time: receiver.processing_time,
            processing_jitter: receiver.processing_jitter,
            jitter_draws: Stream::new(scenario.seed, "processing"),
            processing: extras.processing,
            acks: extras.has_acks(scenario),
            forecasts: extras.offsets.is_some(),
            tells_estimates: extras.access() == Some(&Access::MaxError),
            report_step: extras.learns_crossover.then(|| scenario.duration / CROSSOVER_REPORTS),
            hears_bits: scenario.hears_bits(),
            streaming: scenario.protocol.scheme == Scheme::Iir
                && scenario.protocol.enhanced
                && extras.access().is_none(),
            word_period: in_step.then_some(period),
            slack,
        }
    }
}

impl Rules {
    /// Whether every attempt takes the processing time.
    #[inline]
    pub fn is_steady(&self) -> bool {
        let Processing { per_bit, slow_chance, abandons, .. } = self.processing;
        (self.processing_jitter, per_bit, slow_chance, abandons)
            == (Span::ZERO, Span::ZERO, 0.0, false)
    }

    /// The random part of the attempt that the bits of this sample up to `through` start.
    pub fn drawn_time(&self, flow: u32, sample: u64, through: u32) -> Span {
        let draw = self.jitter_draws.at(flow.into()).at(sample).at(through.into());
        let is_slow = draw.at(0).chance(self.processing.slow_chance);
        self.processing_jitter.scaled(draw.uniform())
            + self.processing.slow_time * u32::from(is_slow)
    }

    #[inline]
    pub fn mean_drawn_time(&self) -> Span {
        self.processing_jitter / 2 + self.processing.slow_time.scaled(self.processing.slow_chance)
    }
}

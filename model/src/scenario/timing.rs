//! What follows from a scenario's settings, stated once for the analysis and the protocol alike.

use super::{AckRule, CodeKind, Conditions, Penalty, Scenario, Scheme, Waiting};
use crate::estimator;
use crate::penalty::Curve;
use crate::time::{Span, Time};

impl AckRule {
    pub fn crc_bits(self) -> u32 {
        if let AckRule::Crc { bits } = self { bits } else { 0 }
    }
}

impl Scenario {
    pub fn end(&self) -> Time {
        Time::ZERO + self.duration
    }

    pub fn crc_bits(&self) -> u32 {
        self.receiver.ack.crc_bits()
    }

    /// Whether the estimator works on the noisy bits, and not only on accepted words.
    pub fn hears_bits(&self) -> bool {
        self.receiver.estimator.recipe.hears_bits
    }

    /// The bits sent before the first attempt.
    pub fn word_bits(&self) -> u32 {
        self.code.length + self.crc_bits()
    }

    pub fn word_time(&self) -> Span {
        self.channel.bit_time * self.word_bits()
    }

    /// From a sample to the end of its first attempt (n-bar).
    pub fn first_delay(&self) -> Span {
        self.word_time() + self.receiver.processing_time
    }

    /// The time between FR samples when nothing is lost (K in Lemma 2).
    pub fn fr_period(&self) -> Span {
        if !self.protocol.enhanced {
            return self.first_delay();
        }
        // An estimator of bits takes in every word that has arrived, so none is sent in vain.
        let decoder = if self.hears_bits() { Span::ZERO } else { self.receiver.processing_time };
        self.word_time().max(decoder).max(self.fixed_threshold().unwrap_or_default())
    }

    /// The least time from one sample to the next.
    pub fn least_spacing(&self) -> Span {
        match self.protocol.scheme {
            Scheme::Iir => self.first_delay(),
            Scheme::Fr => self.fr_period(),
        }
    }

    /// When a flow takes its first sample. Flows are spread evenly over one spacing.
    pub fn flow_start(&self, flow: u32) -> Time {
        Time::ZERO + self.least_spacing() / i64::from(self.flows) * flow
    }

    /// The waiting threshold, unless it has to be optimized. FR never gains by waiting (Theorem 2).
    pub fn fixed_threshold(&self) -> Option<Span> {
        match (&self.protocol.waiting, self.protocol.scheme) {
            (Waiting::Threshold(age), _) => Some(*age),
            (Waiting::Zero | Waiting::Custom(_), _) | (Waiting::Optimal, Scheme::Fr) => {
                Some(Span::ZERO)
            }
            (Waiting::Optimal, Scheme::Iir) => None,
        }
    }

    pub fn uses_feedback(&self) -> bool {
        !(self.protocol.scheme == Scheme::Fr && self.protocol.enhanced)
    }

    /// How long a plain scheme waits for feedback after its last bit has left. Unless the scenario
    /// fixes it, that holds only until the sender has measured the round trip.
    pub fn feedback_timeout(&self) -> Span {
        self.protocol.timeout.unwrap_or_else(|| {
            let start = self.channel.conditions;
            let delays = start.delay + start.jitter + start.feedback_delay + start.feedback_jitter;
            let attempt = self.receiver.processing_time + self.receiver.processing_jitter;
            delays + attempt + self.timeout_margin()
        })
    }

    /// The least by which the default timeout outlasts the round trip.
    pub fn timeout_margin(&self) -> Span {
        self.channel.bit_time * 4_u32
    }

    /// The share of a sample's worth that age has cost: 1 - exp(-2 theta age).
    pub fn staleness(&self) -> Curve {
        Curve::Exponential { rate: -2.0 * self.source.process.theta }
    }

    /// The function of age that optimal waiting minimizes.
    pub fn penalty_curve(&self) -> Curve {
        match &self.protocol.penalty {
            Penalty::Mse => self.staleness(),
            Penalty::OfAge(curve) => curve.clone(),
        }
    }

    /// The channel at the start and after each event.
    pub fn all_conditions(&self) -> impl Iterator<Item = Conditions> {
        let start = self.channel.conditions;
        let later = self.events.iter().scan(start, |conditions, event| {
            event.change.apply(conditions);
            Some(*conditions)
        });
        std::iter::once(start).chain(later)
    }

    pub fn least_crossover(&self) -> f64 {
        let cleanest = |c: Conditions| {
            if c.burst_enter > 0.0 { c.crossover.min(c.burst_crossover) } else { c.crossover }
        };
        self.all_conditions().map(cleanest).fold(0.5, f64::min)
    }

    /// What takes this scenario outside the paper's model, if anything.
    pub fn beyond_analysis(&self) -> Option<&'static str> {
        let start = self.channel.conditions;
        if self.code.kind == CodeKind::Linear {
            Some("real codes")
        } else if self.all_conditions().any(|c| c.impaired()) {
            Some("channel impairments")
        } else if self.all_conditions().any(|c| c.crossover != start.crossover) {
            Some("a channel that changes")
        } else if self.receiver.processing_jitter > Span::ZERO {
            Some("random processing times")
        } else if self.receiver.estimator.name != estimator::LATEST.name {
            Some("this estimator")
        } else if matches!(self.protocol.waiting, Waiting::Custom(_)) {
            Some("this waiting policy")
        } else {
            None
        }
    }

    /// The scheme as people name it, such as "enhanced IIR".
    pub fn scheme_name(&self) -> &'static str {
        match (self.protocol.enhanced, self.protocol.scheme) {
            (true, Scheme::Iir) => "enhanced IIR",
            (false, Scheme::Iir) => "IIR",
            (true, Scheme::Fr) => "enhanced FR",
            (false, Scheme::Fr) => "FR",
        }
    }
}

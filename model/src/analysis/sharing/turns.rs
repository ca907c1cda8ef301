//! What a sensor's turns cost and bring, as far as its settings tell.

use libm::{exp, expm1};

use crate::analysis::whole::check_link;
use crate::analysis::{AnalysisError, decoding_odds, mse_at};
use crate::penalty::{AgePenalty, Curve};
use crate::scenario::{AckRule, CodeKind, Conditions, Penalty, Scenario, Scheme, Whole};
use crate::time::Span;

/// Keeps every index finite.
const LEAST_SUCCESS: f64 = 1e-9;
const QUANTILES: u32 = 64;

/// Under the starting conditions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Turns {
    pub count: f64,
    pub weight: f64,
    /// How long a turn holds the channel. For IIR this is an estimate of the mean.
    pub length: Span,
    /// The chance that it delivers.
    pub success: f64,
    /// From a sample to its delivery, and at the latest to its answer.
    pub delay: Span,
    pub answered_after: Span,
    /// The penalty is `floor + scale x curve(age)`.
    curve: Curve,
    floor: f64,
    scale: f64,
}

impl Turns {
    pub fn of(scenario: &Scenario, count: usize, weight: f64) -> Turns {
        let conditions = scenario.channel.conditions;
        let round_trip = Turns::round_trip(scenario);
        let held = if scenario.protocol.enhanced { Span::ZERO } else { round_trip };
        let length = scenario.word_time() + held;
        let Conditions { outage_every: up, outage_length: down, loss, .. } = conditions;
        let up = if conditions.has_outages() { up.ratio(up + down) } else { 1.0 };
        let decodes = decodes(scenario, conditions.mean_crossover());
        let success = (up * (1.0 - loss) * decodes).max(LEAST_SUCCESS);
        let (length, success) = match scenario.protocol.scheme {
            Scheme::Fr => (length, success),
            Scheme::Iir => (length.scaled(1.0 / success.max(0.1)), 1.0),
        };
        let [fresh, stale] = [0.0, 1.0].map(|staleness| mse_at(scenario, staleness)[1]);
        let is_mse = scenario.protocol.penalty == Penalty::Mse;
        let (floor, scale) = if is_mse { (fresh, stale - fresh) } else { (0.0, 1.0) };
        Turns {
            count: count as f64,
            weight,
            length,
            success,
            delay: scenario.first_delay() + conditions.delay,
            answered_after: scenario.word_time() + round_trip,
            curve: scenario.penalty_curve(),
            floor,
            scale,
        }
    }

    /// The longest from the end of a word to its answer.
    pub fn round_trip(scenario: &Scenario) -> Span {
        scenario.feedback_timeout() - scenario.timeout_margin()
    }

    /// Random access draws a sensor in proportion to this.
    pub fn random_weight(&self) -> f64 {
        (self.weight / (self.success * self.length.units())).sqrt()
    }

    /// The indices are for each unit of the channel's time, so turns may differ in length.
    #[inline]
    pub fn max_weight_index(&self, age: Span) -> f64 {
        let turns = age.ratio(self.length);
        self.weight * self.success * age.units() * (turns + 2.0)
    }

    /// The price of a turn at which a sensor of this age, alone, would as soon wait.
    pub fn whittle_index(&self, age: Span) -> f64 {
        let (p, h, turn) = (self.success, age.ratio(self.length), self.length.units());
        let of_age = turn * p * h * (h + (2.0 - p) / p) / 2.0;
        let index = match self.curve {
            Curve::Age => of_age,
            Curve::Exponential { rate } if (rate * turn * (h + 1.0 / p)).abs() < 1e-4 => {
                rate.abs() * of_age
            }
            Curve::Exponential { rate } if (1.0 - p) * exp(rate * turn) < 1.0 => {
                let (step, growth) = (rate * turn, exp(rate * turn));
                let to_come = p * p * h * exp(step * h) / (1.0 - (1.0 - p) * growth);
                let so_far = p * expm1(step * h) / expm1(step);
                // The penalty of a turn is its mean over the turn.
                (to_come - so_far) * growth * expm1(step) / step.abs()
            }
            _ => {
                let at = |turns: f64| self.length.scaled(turns + 0.5);
                let tries = |quantile: u32| {
                    let level = (f64::from(quantile) + 0.5) / f64::from(QUANTILES);
                    1.0 + (libm::log(level) / libm::log1p(-p)).floor()
                };
                let to_come: f64 = (0..QUANTILES).map(|q| self.curve.value(at(h + tries(q)))).sum();
                let so_far = self.curve.integral(at(h + 0.5)) - self.curve.integral(at(0.5));
                p * (h * to_come / f64::from(QUANTILES) - so_far / turn)
            }
        };
        // `min` also replaces the NaN that comes of a penalty past the range of a float.
        (self.weight * self.scale * index).min(f64::MAX)
    }

    /// The mean penalty over a turn that starts at this age.
    pub fn penalty_from(&self, age: Span) -> f64 {
        self.floor + self.scale * mean_over(&self.curve, age, self.length)
    }
}

pub(super) fn mean_over(curve: &Curve, age: Span, length: Span) -> f64 {
    (curve.integral(age + length) - curve.integral(age)) / length.units()
}

/// By the ideal code's odds, which stand in for a real code's.
fn decodes(scenario: &Scenario, crossover: f64) -> f64 {
    if scenario.receiver.ack == AckRule::Always {
        return 1.0;
    }
    decoding_odds(scenario.code.length, scenario.quantizer.bits, crossover.min(0.499)).0
}

/// The least mean time, in units, for which each delivery holds the channel.
pub(super) fn least_occupancy(scenario: &Scenario) -> f64 {
    let Scenario { protocol, code, events, channel, .. } = scenario;
    let loss = scenario.all_conditions().map(|it| it.loss).fold(1.0, f64::min);
    let decodes = match code.kind {
        CodeKind::Linear => 1.0,
        _ => decodes(scenario, scenario.least_crossover()),
    };
    let Conditions { delay, feedback_delay, .. } = channel.conditions;
    let delays = if events.is_empty() { delay + feedback_delay } else { Span::ZERO };
    let held =
        if protocol.enhanced { Span::ZERO } else { scenario.receiver.processing_time + delays };
    let success = if protocol.scheme == Scheme::Fr { (1.0 - loss) * decodes } else { 1.0 };
    (scenario.word_time() + held).units() / success
}

/// The turns of each kind, if they are independent tries of one length.
pub(super) fn analyzed(whole: &Whole) -> Result<Vec<Turns>, AnalysisError> {
    let of = |sensors: &crate::scenario::Sensors| {
        let (mut link, extras) = (sensors.scenario.clone(), &sensors.extras);
        let obstacle = match () {
            () if link.protocol.scheme == Scheme::Iir => Some("IIR on a shared channel"),
            () if !link.events.is_empty() => Some("a channel that changes"),
            () if link.fixed_threshold() > Some(Span::ZERO) => Some("waiting on a shared channel"),
            () if link.protocol.enhanced && link.fr_period() > link.word_time() => {
                Some("a shared channel with a decoder that is slower than a word")
            }
            () => extras.beyond_analysis(),
        };
        obstacle.map_or(Ok(()), |feature| Err(AnalysisError::NotCovered(feature)))?;
        let conditions = &mut link.channel.conditions;
        (conditions.loss, conditions.delay, conditions.feedback_delay) =
            (0.0, Span::ZERO, Span::ZERO);
        check_link(&link)?;
        let turns = Turns::of(&sensors.scenario, sensors.flows.len(), sensors.weight);
        if turns.success <= LEAST_SUCCESS {
            return Err(AnalysisError::NotCovered("a link that never delivers"));
        }
        Ok(turns)
    };
    whole.sensors.iter().map(of).collect()
}

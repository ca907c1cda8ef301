//! The paper's analysis: delay laws, optimal waiting and long-run averages.

mod bound;
mod capacity;
mod decoding;
mod law;
mod on_error;
mod queues;
pub mod sharing;
mod waiting;
mod whole;

use serde::{Deserialize, Serialize};

pub use bound::{Bound, Quantity};
pub use capacity::Capacity;
pub use decoding::decoding_odds;
pub use law::Law;
pub use on_error::best_error_threshold;
pub use queues::busy_time;
pub use waiting::Epochs;

use crate::penalty::{AgePenalty, Curve, exp_beyond_linear};
use crate::quantizer::LloydMax;
use crate::scenario::{CodeKind, Penalty, Scenario, Scheme, Waiting};
use crate::time::Span;
use decoding::Attempt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AnalysisError {
    #[error(
        "the penalty grows faster than long delays become rare, so its mean diverges; \
         choose a penalty that grows more slowly, or a link that fails less often"
    )]
    Diverges,
    #[error("the delay has too long a tail to sum; lower channel.crossover or raise code.length")]
    TailTooLong,
    #[error("the analysis does not cover {0}")]
    NotCovered(&'static str),
}

/// Long-run values of a scenario.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Theory {
    /// The MSE with the paper's distortion of 2^(-2 bits).
    pub mse_paper: f64,
    /// The MSE with a Lloyd-Max quantizer.
    pub mse: f64,
    pub age: f64,
    /// The age that the sender waits for, even where every delay exceeds it.
    pub threshold: Span,
    /// The mean of the scenario's penalty.
    pub penalty: f64,
}

impl Theory {
    pub fn of(scenario: &Scenario) -> Result<Theory, AnalysisError> {
        let curve = scenario.penalty_curve();
        let epochs = epochs(scenario, &curve)?;
        let threshold = threshold(scenario, &epochs, &curve)?;
        let staleness = match scenario.protocol.scheme {
            Scheme::Fr if fr_wait(scenario) == Span::ZERO => fr_staleness(scenario),
            _ => epochs.average(&scenario.staleness(), threshold)?,
        };
        let [mse_paper, mse] = mse_at(scenario, staleness);
        let penalty = match scenario.protocol.penalty {
            Penalty::Mse => mse,
            Penalty::OfAge(_) => epochs.average(&curve, threshold)?,
        };
        let age = epochs.average(&Curve::Age, threshold)?;
        Ok(Theory { mse_paper, mse, age, threshold, penalty })
    }
}

/// The best threshold and the long-run average that it gives, for any increasing penalty.
///
/// ```
/// # use aoilab_model::{analysis, scenario::Draft, time::Span};
/// let scenario = Draft::example().resolve()?.scenario;
/// let (threshold, average) = analysis::optimal_waiting(&scenario, &|age: Span| age.units().sqrt())?;
/// assert!(threshold > Span::ZERO && average < 1.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn optimal_waiting(
    scenario: &Scenario,
    penalty: &dyn AgePenalty,
) -> Result<(Span, f64), AnalysisError> {
    let mut scenario = scenario.clone();
    scenario.protocol.waiting = Waiting::Optimal;
    let epochs = epochs(&scenario, penalty)?;
    let threshold = threshold(&scenario, &epochs, penalty)?;
    Ok((threshold, epochs.average(penalty, threshold)?))
}

/// The MSE by the paper's distortion and by Lloyd-Max's, once age has cost the given share of
/// what a sample told.
pub fn mse_at(scenario: &Scenario, staleness: f64) -> [f64; 2] {
    let bits = scenario.quantizer.bits;
    let distortions = [1.0 / f64::from(1_u32 << (2 * bits)), LloydMax::with_bits(bits).distortion];
    let variance = scenario.source.process.variance();
    distortions.map(|distortion| variance * (distortion + (1.0 - distortion) * staleness))
}

fn threshold(
    scenario: &Scenario,
    epochs: &Epochs,
    penalty: &dyn AgePenalty,
) -> Result<Span, AnalysisError> {
    scenario.fixed_threshold().map_or_else(|| epochs.best_threshold(penalty), Ok)
}

/// The scenario's epochs, with tails followed as far as `penalty` needs.
pub fn epochs(scenario: &Scenario, penalty: &dyn AgePenalty) -> Result<Epochs, AnalysisError> {
    epochs_within(scenario, penalty, usize::MAX)
}

/// The epochs of a link on which attempt number `most` never fails.
fn epochs_within(
    scenario: &Scenario,
    penalty: &dyn AgePenalty,
    most: usize,
) -> Result<Epochs, AnalysisError> {
    if let Some(feature) = scenario.beyond_analysis() {
        return Err(AnalysisError::NotCovered(feature));
    }
    let (bits, crossover) = (scenario.quantizer.bits, scenario.channel.conditions.crossover);
    if scenario.protocol.scheme == Scheme::Fr {
        let (word_bits, period) = (scenario.word_bits(), scenario.fr_period());
        let wait = fr_wait(scenario);
        let attempts =
            (1_u32..).map(|count| Attempt { word_bits, ends_after: wait + period * count });
        let trials = decoding::with_fresh_noise(attempts, bits, crossover);
        let spacing = Law::of_first_success(trials, most, penalty)?;
        return Ok(Epochs { delay: Law::constant(scenario.first_delay()), spacing });
    }
    let attempts = (0..).map(|retry| iir_attempt(scenario, retry));
    let delay = if scenario.code.kind == CodeKind::Paper {
        Law::of_first_success(decoding::with_fresh_noise(attempts, bits, crossover), most, penalty)
    } else {
        Law::of_first_success(
            decoding::with_persistent_flips(attempts, bits, crossover),
            most,
            penalty,
        )
    }?;
    Ok(Epochs { spacing: delay.clone(), delay })
}

/// The attempt that follows `retry` failures (Lemma 1 for the enhanced scheme).
fn iir_attempt(scenario: &Scenario, retry: u32) -> Attempt {
    let (bit_time, processing) = (scenario.channel.bit_time, scenario.receiver.processing_time);
    let (step, extra_bits) = if scenario.protocol.enhanced {
        let step = processing.max(bit_time);
        (step, u32::try_from(step * retry / bit_time).unwrap_or(u32::MAX / 2))
    } else {
        (bit_time + processing, retry)
    };
    Attempt {
        word_bits: scenario.word_bits().saturating_add(extra_bits),
        ends_after: scenario.first_delay() + step * retry,
    }
}

/// How long plain FR idles after an ACK. For enhanced FR a threshold is part of the period.
fn fr_wait(scenario: &Scenario) -> Span {
    (scenario.fixed_threshold().unwrap_or_default() - scenario.fr_period()).or_zero()
}

/// The paper's closed form for FR without waiting, rearranged to stay exact for a slow process.
fn fr_staleness(scenario: &Scenario) -> f64 {
    let crossover = scenario.channel.conditions.crossover;
    let (success, failure) =
        decoding_odds(scenario.word_bits(), scenario.quantizer.bits, crossover);
    let rate = 2.0 * scenario.source.process.theta;
    let period = rate * scenario.fr_period().units();
    let lost_in_period = -libm::expm1(-period);
    let after_delivery = (success * exp_beyond_linear(-period) / period + failure * lost_in_period)
        / (success + failure * lost_in_period);
    let on_delivery = scenario.staleness().value(scenario.first_delay());
    on_delivery + (1.0 - on_delivery) * after_delivery
}

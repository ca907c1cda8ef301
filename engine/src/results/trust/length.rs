//! How long a run must be for its intervals to cover as often as they claim.

use aoilab_model::analysis::{self, AnalysisError};
use aoilab_model::penalty::Curve;
use aoilab_model::scenario::{Penalty, Scenario, Sensors, Whole};
use aoilab_model::time::Span;

use super::{round_up, silence};
use crate::experiment::Experiment;
use crate::results::{RunResult, SensorSummary, Tally};

/// With fewer reversion times (1 / theta) than this, too few overloads of the quantizer are seen.
const TRUSTED_REVERSIONS: f64 = 200.0;
const TRUSTED_DELIVERIES: u64 = 1000;
/// Updates needed for each unit of the penalty's squared coefficient of variation.
const DELIVERIES_PER_SPREAD: f64 = 1000.0;

/// The share that a run has of the length that trusted intervals need, up to 1.
pub fn sufficiency(experiment: &Experiment, tally: &Tally) -> f64 {
    let needed = trusted_deliveries(experiment.scenario(), experiment.setup.threshold);
    let deliveries = tally.deliveries.scored as f64 / needed;
    let share = deliveries.min(reversions(experiment, tally) / TRUSTED_REVERSIONS).min(1.0);
    // Runs that replay one recording do not add up.
    if experiment.trace.is_some() { share.floor() } else { share }
}

fn reversions(experiment: &Experiment, tally: &Tally) -> f64 {
    let scenario = experiment.scenario();
    // All flows of a recording share one signal.
    let sharing = if experiment.trace.is_some() { f64::from(scenario.flows) } else { 1.0 };
    tally.batches.total().weight / sharing * scenario.source.process.theta
}

/// Says so if the run is too short for its intervals.
pub(super) fn shortness(experiment: &Experiment, tally: &Tally) -> Option<String> {
    let deliveries = tally.deliveries.scored;
    if reversions(experiment, tally) < TRUSTED_REVERSIONS {
        let which =
            if deliveries < TRUSTED_DELIVERIES { "its intervals" } else { "the MSE's interval" };
        Some(format!(
            "The run is too short for {which} to be trusted: the signal's rare excursions, which \
             skew the error, have had little time to occur; {}.",
            remedy(experiment, tally)
        ))
    } else if deliveries < TRUSTED_DELIVERIES {
        Some(format!(
            "The run is too short for its intervals to be trusted: it scored {deliveries} updates, \
             and they need {TRUSTED_DELIVERIES}; {}.",
            remedy(experiment, tally)
        ))
    } else {
        let needed = trusted_deliveries(experiment.scenario(), experiment.setup.threshold);
        let lack = match needed.is_finite() {
            true => format!("the run scored {deliveries} updates, and it needs {needed:.1e}"),
            false => "its variance is infinite, so no run is long enough".to_owned(),
        };
        ((deliveries as f64) < needed).then(|| {
            format!(
                "The penalty's interval is not to be trusted, and is likely too low: its mean comes \
                 from rare long delays; {lack}. `aoilab theory` gives the exact value."
            )
        })
    }
}

/// What gives both enough reversion times and enough updates.
fn remedy(experiment: &Experiment, tally: &Tally) -> String {
    let scenario = experiment.scenario();
    if experiment.trace.is_some() {
        return "a longer stretch of recording would mend that".to_owned();
    }
    let deliveries = tally.deliveries.scored as f64;
    // The rate of updates is only known as well as their number allows.
    let gap = tally.batches.total().weight / deliveries * (1.0 + 3.0 / deliveries.sqrt());
    let scored =
        (TRUSTED_REVERSIONS / scenario.source.process.theta).max(TRUSTED_DELIVERIES as f64 * gap);
    if let Some(cut) = silence::cut(scenario) {
        let flows = (scored / (scenario.duration - scenario.warmup).units()).ceil();
        return format!("as {cut}, it takes more flows and not more time: {flows} are enough");
    }
    let window = scored / f64::from(scenario.flows);
    // The warm-up may be the default, which grows with the duration.
    match round_up((1.04 * window).max(window + scenario.warmup.units())) {
        Some(enough) => format!("a duration of {enough} is enough"),
        None => "no run may last long enough, so it takes more flows".to_owned(),
    }
}

/// The scored updates that a run needs. A steep penalty owes its mean to rare long delays, and a
/// run that has met none gives a narrow interval that is too low. Infinite if the variance is.
fn trusted_deliveries(scenario: &Scenario, threshold: Span) -> f64 {
    let spread = match penalty_spread(scenario, threshold) {
        Ok(spread) => spread,
        Err(AnalysisError::Diverges) => f64::INFINITY,
        Err(AnalysisError::TailTooLong | AnalysisError::NotCovered(_)) => 0.0,
    };
    (DELIVERIES_PER_SPREAD * spread).max(TRUSTED_DELIVERIES as f64)
}

/// The variance over time of a power or exponential penalty, over its squared mean.
fn penalty_spread(scenario: &Scenario, threshold: Span) -> Result<f64, AnalysisError> {
    // (exp(x) - 1)^2 is (exp(2x) - 1) - 2 (exp(x) - 1).
    let (doubled, cross_term) = match scenario.protocol.penalty {
        Penalty::OfAge(Curve::Power { exponent }) => {
            (Curve::Power { exponent: 2.0 * exponent }, 0.0)
        }
        Penalty::OfAge(Curve::Exponential { rate }) => {
            (Curve::Exponential { rate: 2.0 * rate }, 2.0)
        }
        _ => return Ok(0.0),
    };
    let epochs = analysis::epochs(scenario, &doubled)?;
    let mean = epochs.average(&scenario.penalty_curve(), threshold)?;
    // A penalty too flat for that difference to survive rounding has no rare large values.
    if mean < 1e-6 && cross_term > 0.0 {
        return Ok(0.0);
    }
    Ok((epochs.average(&doubled, threshold)? - cross_term * mean) / (mean * mean) - 1.0)
}

/// The kind of sensor that has the least share of what its own intervals need, with that share.
fn scarcest(whole: &Whole, result: &RunResult) -> Option<(usize, f64)> {
    let window = (result.summary.reached.elapsed() - whole.scenario().warmup).units();
    let share = |(sensors, summary): (&Sensors, &SensorSummary)| {
        let source = &sensors.scenario.source;
        let signals = if source.trace.is_some() { 1.0 } else { f64::from(summary.count) };
        let reversions = signals * window * source.process.theta / TRUSTED_REVERSIONS;
        reversions.min(summary.delivered as f64 / TRUSTED_DELIVERIES as f64)
    };
    let shares = whole.sensors.iter().zip(&result.sensors).map(share).enumerate();
    shares.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| whole.sensors.len() > 1)
}

/// As [`sufficiency`], for the kind of sensor that has the least.
pub fn sensor_sufficiency(whole: &Whole, result: &RunResult) -> f64 {
    scarcest(whole, result).map_or(1.0, |(_, share)| share.clamp(0.0, 1.0))
}

/// Says so if the run as a whole is long enough, and too short for one kind of sensor.
pub fn of_sensors(whole: &Whole, result: &RunResult) -> Option<String> {
    let (place, share) = scarcest(whole, result).filter(|it| it.1 < 1.0)?;
    let remedy = match round_up(1.1 * whole.scenario().duration.units() / share) {
        Some(enough) => format!("a duration of {enough} is enough"),
        None => "it is hardly ever served, so no duration is enough".to_owned(),
    };
    result.summary.intervals_trusted.then(|| {
        format!(
            "The run is too short for the intervals of sensor {}, and so the weighted ones, to be \
             trusted; {remedy}.",
            place + 1
        )
    })
}

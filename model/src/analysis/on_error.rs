//! Sampling once the error reaches a threshold, for a link that takes the same time over each
//! sample and a signal that is watched without a break.
//!
//! The error starts at zero with each sample, and follows the process. By Dynkin's formula the mean
//! of an integral up to its first passage is a difference of a function that solves an ordinary
//! differential equation, which a power series does here.

use libm::{exp, expm1};

use super::whole::check_link;
use super::{AnalysisError, Theory, mse_at};
use crate::penalty::exp_beyond_linear;
use crate::scenario::{OnError, Scenario};

const TERMS: usize = 120;
const PANELS: u32 = 2000;
/// Quantization may add this share of what the delay does.
const FINE_ENOUGH: f64 = 0.02;
/// In standard deviations of the signal. The series converges well beyond this.
const FURTHEST: f64 = 5.0;

/// The coefficients of the even powers.
type Series = [f64; TERMS];

/// Errors are in units of the error's deviation on delivery, and times in units of the delay.
struct Passage {
    /// The rate at which the error's variance relaxes (2 theta).
    rate: f64,
    time: Series,
    squared_error: Series,
    elapsed_time: Series,
}

impl Passage {
    fn new(rate: f64) -> Passage {
        let noise = rate / -expm1(-rate);
        let solve = |source: &[f64]| {
            let mut series = [0.0; TERMS];
            for k in 0..TERMS - 1 {
                let (order, given) = (k as f64, source.get(k).unwrap_or(&0.0));
                let bend = noise * (order + 1.0) * (2.0 * order + 1.0);
                series[k + 1] = (given + order * rate * series[k]) / bend;
            }
            series
        };
        let time = solve(&[1.0]);
        Passage { rate, squared_error: solve(&[0.0, 1.0]), elapsed_time: solve(&time), time }
    }

    /// The MSE and the age.
    fn averages(&self, threshold: f64) -> (f64, f64) {
        let at = |series: &Series, x: f64| series.iter().rev().fold(0.0, |sum, c| sum * x * x + c);
        let [time, cost, elapsed] =
            [&self.time, &self.squared_error, &self.elapsed_time].map(|it| at(it, threshold));
        let width = threshold.min(8.0) / f64::from(PANELS);
        let mut sums = [0.0; 4];
        for x in (0..PANELS).map(|panel| (f64::from(panel) + 0.5) * width) {
            let chance = width * exp(-0.5 * x * x) * (2.0 / std::f64::consts::PI).sqrt();
            let wait = time - at(&self.time, x);
            let squared_wait = 2.0 * (time * wait - elapsed + at(&self.elapsed_time, x));
            let gained = threshold * threshold - x * x;
            let terms = [wait, squared_wait, cost - at(&self.squared_error, x), gained];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += chance * term);
        }
        let ([wait, squared_wait, cost, gained], rate) = (sums, self.rate);
        let lost = -expm1(-rate);
        let in_flight = (1.0 + gained) * lost / rate + exp_beyond_linear(-rate) / (rate * lost);
        let gap = 1.0 + wait;
        ((cost + in_flight) / gap, 1.0 + (1.0 + 2.0 * wait + squared_wait) / (2.0 * gap))
    }
}

/// The passage, and the deviation that is its unit.
fn passage(scenario: &Scenario, rule: OnError) -> Result<(Passage, f64), AnalysisError> {
    check_link(scenario)?;
    let (process, delay) = (scenario.source.process, scenario.first_delay());
    let obstacle = match () {
        () if scenario.channel.conditions.crossover > 0.0 => {
            "sampling on error with bits that flip"
        }
        () if rule.max_silence.is_some() => "a longest silence",
        () if rule.look_every * 5_u32 > delay => "a signal that is looked at so seldom",
        () if mse_at(scenario, 0.0)[1] > FINE_ENOUGH * process.spread(delay) => {
            "sampling on error with so coarse a quantizer"
        }
        () => {
            let passage = Passage::new(2.0 * process.theta * delay.units());
            return Ok((passage, process.spread(delay).sqrt()));
        }
    };
    Err(AnalysisError::NotCovered(obstacle))
}

/// The threshold with the least MSE, where the formula holds.
pub fn best_error_threshold(scenario: &Scenario, rule: OnError) -> Result<f64, AnalysisError> {
    let (passage, unit) = passage(scenario, rule)?;
    let (mut low, mut high) = (0.0, 4.0);
    for _ in 0..32 {
        let [lower, upper] = [0.4, 0.6].map(|share| low + share * (high - low));
        if passage.averages(lower).0 < passage.averages(upper).0 {
            high = upper
        } else {
            low = lower
        }
    }
    Ok(unit * (low + high) / 2.0)
}

pub(super) fn theory(scenario: &Scenario, rule: OnError) -> Result<Theory, AnalysisError> {
    let (passage, unit) = passage(scenario, rule)?;
    let threshold = rule.threshold.map_or_else(|| best_error_threshold(scenario, rule), Ok)?;
    if threshold > FURTHEST * scenario.source.process.variance().sqrt() {
        return Err(AnalysisError::NotCovered("a threshold that the signal hardly ever reaches"));
    }
    let (mse, age) = passage.averages(threshold / unit);
    let errors = mse_at(scenario, 0.0).map(|quantization| quantization + mse * unit * unit);
    Theory::with_errors(scenario, age * scenario.first_delay().units(), errors)
}

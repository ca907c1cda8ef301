//! Signs that a recording is not the process fitted to it. Each must be both large and beyond
//! chance, since a long record makes any trifle significant.

use aoilab_model::signal::{Process, Reading};
use aoilab_model::time::Span;
use serde::{Deserialize, Serialize};

use super::Fit;
use super::likelihood::transition;
use crate::words::{in_words, significant};

const FEW_READINGS: usize = 50;
/// In a shorter record theta comes out a fifth too high or worse.
const FEW_TIME_CONSTANTS: f64 = 20.0;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Warning {
    pub kind: Misfit,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Misfit {
    NoReversion,
    NoMemory,
    ShortRecord,
    Trend,
    HeavyTails,
    CorrelatedResiduals,
}

/// A recording at a glance.
pub(super) struct Shape {
    count: usize,
    pub span: Span,
    pub centre: f64,
    pub spread: f64,
    /// The rise of the least-squares line over the record, and the share of variance it explains.
    drift: f64,
    explained: f64,
}

impl Shape {
    pub fn of(readings: &[Reading]) -> Shape {
        let (first, count) = (readings[0], readings.len() as f64);
        let span = readings[readings.len() - 1].time - first.time;
        let points =
            || readings.iter().map(|r| ((r.time - first.time).ratio(span), r.value - first.value));
        let (middle, centre) = points().fold((0.0, 0.0), |sum, (t, x)| (sum.0 + t, sum.1 + x));
        let centred = points().map(|(t, x)| (t - middle / count, x - centre / count));
        let [tt, tx, xx] =
            centred.fold([0.0; 3], |[tt, tx, xx], (t, x)| [tt + t * t, tx + t * x, xx + x * x]);
        Shape {
            count: readings.len(),
            span,
            centre: first.value + centre / count,
            spread: (xx / count).sqrt(),
            drift: tx / tt,
            explained: tx * tx / (tt * xx),
        }
    }
}

/// The surprises of the steps, which the model takes for independent Gaussians.
pub(super) struct Residuals {
    pub kurtosis: f64,
    /// Of each with the next.
    correlation: f64,
    /// In standard deviations.
    largest: f64,
}

impl Residuals {
    pub fn of(readings: &[Reading], process: Process) -> Residuals {
        let [mut squares, mut fourths, mut products, mut largest, mut previous] = [0.0_f64; 5];
        for pair in readings.windows(2) {
            let (pull, variance) = transition(process.theta, (pair[1].time - pair[0].time).units());
            let surprise = pair[1].value - pair[0].value + pull * (pair[0].value - process.mean);
            let score = surprise / (process.sigma * variance.sqrt());
            squares += score * score;
            fourths += score * score * score * score;
            products += score * previous;
            largest = largest.max(score.abs());
            previous = score;
        }
        let kurtosis = (readings.len() - 1) as f64 * fourths / (squares * squares);
        Residuals { kurtosis, correlation: products / squares, largest }
    }
}

pub(super) fn warnings(
    fit: &Fit,
    shape: &Shape,
    residuals: &Residuals,
    no_reversion: bool,
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let mut warn = |kind, message| warnings.push(Warning { kind, message });
    let lengths = fit.theta * shape.span.units();
    let root_count = (shape.count as f64).sqrt();
    if no_reversion {
        let message = "no mean reversion: the signal wanders or grows and never returns, so no \
                       theta fits best; shown are theta = 1 / span and the plain average";
        warn(Misfit::NoReversion, message.to_owned());
    } else if lengths < FEW_TIME_CONSTANTS {
        let message = format!(
            "too short a record: it lasts {} times 1 / theta ({}), and {FEW_TIME_CONSTANTS} are \
             needed; theta is probably too high and the mean is loose",
            significant(lengths, 2),
            in_words(Span::from_units(1.0 / fit.theta)),
        );
        warn(Misfit::ShortRecord, message);
    } else if shape.count < FEW_READINGS {
        let message = format!("too short a record: {} readings say little", shape.count);
        warn(Misfit::ShortRecord, message);
    }
    if fit.theta_ci95[1].is_none() {
        let message = "no memory: each reading may be independent of the last, so theta and sigma \
                       could be any amount higher; record more often";
        warn(Misfit::NoMemory, message.to_owned());
    }
    // By chance a line explains 2 / lengths of the variance, times a chi-squared variable.
    let chance = 2.0 / lengths + 1.0 / shape.count as f64;
    if shape.explained > (10.0 * chance).clamp(0.1, 0.5) {
        let message = format!(
            "trend: a straight line that moves by {} over the record explains {:.0}% of the \
             variance, while the model has a fixed mean",
            significant(shape.drift, 3),
            100.0 * shape.explained
        );
        warn(Misfit::Trend, message);
    }
    if residuals.kurtosis - 3.0 > (20.0 / root_count).max(1.0) {
        let message = format!(
            "heavy tails: the steps have kurtosis {} (a Gaussian has 3) and the largest is {} \
             standard deviations, so rare jumps will set the error",
            significant(residuals.kurtosis, 3),
            significant(residuals.largest, 2)
        );
        warn(Misfit::HeavyTails, message);
    }
    if residuals.correlation.abs() > (3.5 / root_count).max(0.1) {
        let cause = match residuals.correlation > 0.0 {
            true => "the signal is smoother than the model, or has a cycle",
            false => "the readings carry noise of their own",
        };
        let message = format!(
            "correlated residuals ({:+.2} from step to step): {cause}, so the intervals and the \
             predicted error are only a guide",
            residuals.correlation
        );
        warn(Misfit::CorrelatedResiduals, message);
    }
    warnings
}

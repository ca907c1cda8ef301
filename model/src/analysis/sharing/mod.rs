//! Sensors that take turns on one channel: their indices, closed forms, a bound and the optimum.

mod iteration;
mod turns;

use libm::exp;
use serde::{Deserialize, Serialize};

pub use self::turns::Turns;
use super::{AnalysisError, Theory};
use crate::scenario::{Access, Whole};
use crate::time::Span;

/// Values in which each sensor counts by its weight. Each is `None` where nothing gives it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Weighted {
    pub weighted_age: Option<f64>,
    pub weighted_mse: Option<f64>,
    /// No access rule has a lower weighted age.
    pub bound: Option<f64>,
    /// The least weighted penalty of any scheduler that does not see the signals.
    pub optimum: Option<f64>,
}

impl Weighted {
    /// What closed forms give.
    pub fn of(whole: &Whole) -> Weighted {
        Weighted::with(whole, Theory::of_each(whole).ok())
    }

    /// With value iteration too, which takes up to some seconds. Also gives the plain means.
    pub fn in_full(whole: &Whole) -> (Weighted, Result<Theory, AnalysisError>) {
        let mut each = Theory::of_each(whole);
        let chain = iteration::Chain::of(whole);
        if let (Err(_), Some(chain), Some(access)) = (&each, &chain, whole.extras().access()) {
            each = chain.evaluate(whole, access).or(each);
        }
        let plain = each.clone().map(|each| Theory::mean(whole, &each, |_| 1.0));
        let optimum = chain.and_then(|chain| chain.optimum());
        (Weighted { optimum, ..Weighted::with(whole, each.ok()) }, plain)
    }

    fn with(whole: &Whole, each: Option<Vec<Theory>>) -> Weighted {
        let mean = each.map(|each| Theory::mean(whole, &each, |sensors| sensors.weight));
        Weighted {
            weighted_age: mean.map(|mean| mean.age),
            weighted_mse: mean.map(|mean| mean.mse),
            bound: whole.extras().access().and_then(|_| bound(whole)),
            optimum: None,
        }
    }
}

/// Deliveries at a rate q hold the channel for a share q x turn / success, and leave an age of at
/// least the delay and 1 / (2 q). The shares sum to at most 1.
fn bound(whole: &Whole) -> Option<f64> {
    let (mut weights, mut roots, mut delays) = (0.0, 0.0, 0.0);
    for sensors in &whole.sensors {
        let (count, scenario) = (sensors.flows.len() as f64, &sensors.scenario);
        let delay = scenario.all_conditions().map(|it| it.delay).min().unwrap_or_default();
        weights += count * sensors.weight;
        roots += count * (sensors.weight * turns::least_occupancy(scenario)).sqrt();
        delays += count * sensors.weight * (scenario.first_delay() + delay).units();
    }
    Some((roots * roots / 2.0 + delays) / weights).filter(|bound| bound.is_finite())
}

/// The time from one delivery to the next: its mean, its mean square and the mean of exp(-s time).
struct Gap<'a> {
    mean: f64,
    square: f64,
    transform: Box<dyn Fn(f64) -> f64 + 'a>,
}

impl<'a> Gap<'a> {
    /// Tries of one length, each of which succeeds with this chance.
    fn geometric(length: f64, success: f64) -> Gap<'a> {
        let mean = length / success;
        let transform = move |s: f64| success / (exp(s * length) - 1.0 + success);
        Gap { mean, square: mean * mean * (2.0 - success), transform: Box::new(transform) }
    }
}

/// One for each kind of sensor.
pub(super) fn closed_form(whole: &Whole, access: &Access) -> Result<Vec<Theory>, AnalysisError> {
    let all = turns::analyzed(whole)?;
    let sum = |of: &dyn Fn(&Turns) -> f64| all.iter().map(|it| it.count * of(it)).sum::<f64>();
    let length = |turns: &Turns| turns.length.units();
    let gap = |own: &Turns| match *access {
        Access::RoundRobin => Ok(Gap::geometric(sum(&length), own.success)),
        // Each sensor in turn, until it succeeds. The enhanced scheme moves on before it knows.
        Access::MaxAge if all.iter().all(|it| it.length >= it.answered_after) => {
            let mean = sum(&|it| length(it) / it.success);
            let variance = sum(&|it| (length(it) / it.success).powi(2) * (1.0 - it.success));
            let transform = move |s| {
                exp(sum(&|it| libm::log((Gap::geometric(length(it), it.success).transform)(s))))
            };
            Ok(Gap { mean, square: variance + mean * mean, transform: Box::new(transform) })
        }
        Access::Random => {
            let total = sum(&Turns::random_weight);
            let (hit, own) = (own.random_weight() / total * own.success, length(own));
            let missed = move |of: &dyn Fn(f64) -> f64| {
                sum(&|it| it.random_weight() / total * of(length(it))) - hit * of(own)
            };
            let (before, squares) = (missed(&|t| t) / hit, missed(&|t| t * t) / hit);
            let transform = move |s: f64| hit * exp(-s * own) / (1.0 - missed(&|t| exp(-s * t)));
            let square = squares + 2.0 * before * before + 2.0 * before * own + own * own;
            Ok(Gap { mean: before + own, square, transform: Box::new(transform) })
        }
        Access::Aloha { chance, threshold: Span::ZERO } => {
            let slot = all.iter().map(length).fold(0.0, f64::max);
            let alone = chance * libm::pow(1.0 - chance, sum(&|_| 1.0) - 1.0);
            Ok(Gap::geometric(slot, alone * own.success))
        }
        _ => Err(AnalysisError::NotCovered("this access rule in closed form")),
    };
    let theory = |(turns, sensors): (&Turns, &crate::scenario::Sensors)| {
        let (Gap { mean, square, transform }, delay) = (gap(turns)?, turns.delay.units());
        Theory::of_age(&sensors.scenario, delay + square / (2.0 * mean), |s| {
            exp(-s * delay) * (1.0 - transform(s)) / (s * mean)
        })
    };
    all.iter().zip(&whole.sensors).map(theory).collect()
}

//! Cheap lower bounds on a long-run average, for searches over many scenarios.
//!
//! Age is a delay plus the time since a delivery. Making some attempt always succeed shortens both
//! in distribution, under any threshold, and leaves only that many attempts to follow.

use super::{AnalysisError, epochs_within, fr_staleness, fr_wait, iir_attempt, threshold};
use crate::penalty::AgePenalty;
use crate::scenario::{CodeKind, Penalty, Scenario, Scheme};
use crate::time::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// See [`Scenario::staleness`].
    Staleness,
    /// See [`Scenario::penalty_curve`].
    Penalty,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bound {
    pub at_least: Result<f64, AnalysisError>,
    /// Whether no further attempt matters, so that this is the average itself.
    pub exact: bool,
    /// Roughly the arithmetic operations spent. Unlike a clock, it is the same on every machine.
    pub work: u64,
}

impl Bound {
    /// Follows at most `attempts` attempts. With just one, the bound never falls as the word grows.
    pub fn on(quantity: Quantity, scenario: &Scenario, attempts: usize) -> Bound {
        let is_mse = scenario.protocol.penalty == Penalty::Mse;
        let is_fr = scenario.protocol.scheme == Scheme::Fr;
        let closed_form = is_fr && is_mse && fr_wait(scenario) == Span::ZERO;
        if closed_form && attempts > 1 && scenario.beyond_analysis().is_none() {
            return Bound { at_least: Ok(fr_staleness(scenario)), exact: true, work: PER_ATTEMPT };
        }
        let penalty = scenario.penalty_curve();
        let epochs = epochs_within(scenario, &penalty, attempts);
        let followed = epochs.as_ref().map_or(attempts, |epochs| epochs.spacing.atoms().len());
        let exact = followed < attempts;
        let curve = match quantity {
            Quantity::Staleness => scenario.staleness(),
            Quantity::Penalty => penalty.clone(),
        };
        // Until the law is whole, only the best threshold for `curve` itself gives a bound.
        let waits_for = if exact { &penalty } else { &curve };
        let at_least = epochs.and_then(|epochs| {
            let threshold = match attempts {
                1 => scenario.fixed_threshold().unwrap_or_default(),
                _ => threshold(scenario, &epochs, waits_for)?,
            };
            epochs.average(&curve, threshold)
        });
        let in_pairs = !is_fr && waits_for.shift_factor(Span::ZERO).is_none();
        Bound { at_least, exact, work: work(scenario, followed as u64, in_pairs) }
    }
}

const PER_ATTEMPT: u64 = 500;

fn work(scenario: &Scenario, attempts: u64, in_pairs: bool) -> u64 {
    let pairs = if in_pairs { attempts * (attempts + 40) * PER_ATTEMPT / 4 } else { 0 };
    let mut flips = 0;
    if scenario.code.kind == CodeKind::Mds && scenario.protocol.scheme == Scheme::Iir {
        let bits = |retry: u64| u64::from(iir_attempt(scenario, retry as u32).word_bits);
        let (first, step, last) = (bits(0), bits(1) - bits(0), bits(attempts - 1));
        flips = (first * first + (last - first) * (step + 4 * last.isqrt())) / 2;
    }
    (attempts + 4) * PER_ATTEMPT + pairs + flips
}

//! Discrete laws of a length of time.

use super::AnalysisError;
use crate::penalty::AgePenalty;
use crate::time::Span;

/// What may be left out of a law's tail, relative to what is kept.
const NEGLIGIBLE: f64 = 1e-14;
const MAX_ATOMS: usize = 500_000;
/// Two such spans can still be added.
const LONGEST: Span = Span::from_ticks(i64::MAX / 4);

/// Lengths of time with their probabilities, in increasing order.
#[derive(Clone, Debug, PartialEq)]
pub struct Law(Vec<(Span, f64)>);

/// One try in a sequence that stops at the first success.
pub(super) struct Trial {
    pub ends_after: Span,
    /// The probability that this try is the first success.
    pub first_success: f64,
    /// The probability that this try and all before it fail.
    pub all_fail: f64,
}

impl Law {
    pub fn constant(span: Span) -> Law {
        Law(vec![(span, 1.0)])
    }

    /// The law of the given observations, grouped into at most `atoms` equally likely values.
    pub fn empirical(mut spans: Vec<Span>, atoms: usize) -> Law {
        spans.sort_unstable();
        let atom = |group: &[Span]| {
            let mean = group.iter().map(|span| span.units()).sum::<f64>() / group.len() as f64;
            (Span::from_units(mean), group.len() as f64 / spans.len() as f64)
        };
        let distinct = || spans.chunk_by(|a, b| a == b);
        if distinct().count() <= atoms {
            return Law(distinct().map(atom).collect());
        }
        Law(spans.chunks(spans.len().div_ceil(atoms)).map(atom).collect())
    }

    /// The time to the first success, followed until the rest cannot move the mean of `penalty`.
    /// Try number `most` is made to succeed.
    pub(super) fn of_first_success(
        trials: impl Iterator<Item = Trial>,
        most: usize,
        penalty: &dyn AgePenalty,
    ) -> Result<Law, AnalysisError> {
        let mut atoms = Vec::new();
        let mut kept = 0.0;
        for trial in trials.take(MAX_ATOMS).take_while(|trial| trial.ends_after < LONGEST) {
            let cost = penalty.integral(trial.ends_after).abs();
            if !cost.is_finite() {
                return Err(AnalysisError::Diverges);
            }
            if atoms.len() + 1 == most {
                atoms.push((trial.ends_after, trial.first_success + trial.all_fail));
                return Ok(Law(atoms));
            }
            atoms.push((trial.ends_after, trial.first_success));
            kept += trial.first_success * cost;
            if trial.all_fail < NEGLIGIBLE && trial.all_fail * cost <= NEGLIGIBLE * kept {
                return Ok(Law(atoms));
            }
        }
        let tail_is_all_penalty = atoms.last().is_some_and(|&(_, mass)| mass < NEGLIGIBLE.powi(2));
        Err(if tail_is_all_penalty { AnalysisError::Diverges } else { AnalysisError::TailTooLong })
    }

    pub fn atoms(&self) -> &[(Span, f64)] {
        &self.0
    }

    pub fn expect(&self, function: impl Fn(Span) -> f64) -> f64 {
        self.0.iter().map(|&(span, mass)| mass * function(span)).sum()
    }
}

//! How long a run must be for its intervals to cover as often as they claim.

use aoilab_model::analysis::{self, AnalysisError};
use aoilab_model::penalty::Curve;
use aoilab_model::scenario::{Penalty, Scenario};
use aoilab_model::time::Span;

/// With fewer reversion times (1 / theta) than this, too few overloads of the quantizer are seen.
pub const TRUSTED_REVERSIONS: f64 = 200.0;
pub(super) const TRUSTED_DELIVERIES: u64 = 1000;
/// Updates needed for each unit of the penalty's squared coefficient of variation.
const DELIVERIES_PER_SPREAD: f64 = 1000.0;

/// The scored updates that a run needs. A steep penalty owes its mean to rare long delays, and a
/// run that has met none gives a narrow interval that is too low. Infinite if the variance is.
pub fn trusted_deliveries(scenario: &Scenario, threshold: Span) -> f64 {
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

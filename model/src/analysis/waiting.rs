//! The long-run penalty of threshold waiting, and the best threshold (Theorem 1).

use super::{AnalysisError, Law};
use crate::penalty::AgePenalty;
use crate::time::Span;

/// The most pairs of delays summed for a penalty that has no shift factor.
const MAX_PAIRS: usize = 50_000_000;

/// A renewal cycle from one delivered sample to the next.
#[derive(Clone, Debug)]
pub struct Epochs {
    /// From a sample to its delivery (Y).
    pub delay: Law,
    /// From one delivered sample to the next, if the sender never waits.
    pub spacing: Law,
}

impl Epochs {
    /// The long-run average of `penalty` when samples are spaced at least `threshold` apart.
    pub fn average(&self, penalty: &dyn AgePenalty, threshold: Span) -> Result<f64, AnalysisError> {
        self.average_of(&AtDelivery::new(penalty, self)?, threshold)
    }

    /// The age up to which the sender should wait, by Dinkelbach's iteration: given the average
    /// lambda of one threshold, the next is the age at which the penalty expected on delivery
    /// reaches lambda.
    pub fn best_threshold(&self, penalty: &dyn AgePenalty) -> Result<Span, AnalysisError> {
        let at_delivery = AtDelivery::new(penalty, self)?;
        let shortest = self.spacing.atoms().first().map_or(Span::ZERO, |&(span, _)| span);
        let mut threshold = Span::ZERO;
        for _ in 0..50 {
            let next = at_delivery.age_reaching(self.average_of(&at_delivery, threshold)?);
            let settled = next.max(shortest) == threshold.max(shortest);
            threshold = next;
            if settled {
                break;
            }
        }
        Ok(threshold)
    }

    fn average_of(&self, at_delivery: &AtDelivery, threshold: Span) -> Result<f64, AnalysisError> {
        let at_threshold = at_delivery.area(threshold);
        let area = self
            .spacing
            .expect(|span| if span <= threshold { at_threshold } else { at_delivery.area(span) });
        let average = area / self.spacing.expect(|span| span.max(threshold).units());
        if average.is_finite() { Ok(average) } else { Err(AnalysisError::Diverges) }
    }
}

/// A penalty averaged over the delay of a sample taken when the previous one has a given age.
struct AtDelivery<'a> {
    penalty: &'a dyn AgePenalty,
    delay: &'a Law,
    mean_delay: f64,
    mean_value: f64,
    mean_integral: f64,
}

impl<'a> AtDelivery<'a> {
    fn new(penalty: &'a dyn AgePenalty, epochs: &'a Epochs) -> Result<Self, AnalysisError> {
        let delay = &epochs.delay;
        let pairs = delay.atoms().len() * epochs.spacing.atoms().len();
        if pairs > MAX_PAIRS && penalty.shift_factor(Span::ZERO).is_none() {
            return Err(AnalysisError::TailTooLong);
        }
        Ok(AtDelivery {
            penalty,
            delay,
            mean_delay: delay.expect(Span::units),
            mean_value: delay.expect(|delay| penalty.value(delay)),
            mean_integral: delay.expect(|delay| penalty.integral(delay)),
        })
    }

    /// E g(age + Y).
    fn value(&self, age: Span) -> f64 {
        match self.penalty.shift_factor(age) {
            Some(factor) => self.penalty.value(age) + factor * self.mean_value,
            None => self.delay.expect(|delay| self.penalty.value(age + delay)),
        }
    }

    /// The expected area under the penalty between the two deliveries.
    fn area(&self, age: Span) -> f64 {
        let penalty = self.penalty;
        match penalty.shift_factor(age) {
            Some(factor) => {
                penalty.integral(age)
                    + penalty.value(age) * self.mean_delay
                    + (factor - 1.0) * self.mean_integral
            }
            None => self.delay.expect(|delay| penalty.integral(age + delay)) - self.mean_integral,
        }
    }

    /// The least age at which `value` reaches `level`, by bisection.
    fn age_reaching(&self, level: f64) -> Span {
        // A penalty that flattens out may stay a rounding error short of its own average.
        let level = level - 1e-13 * level.abs();
        if self.value(Span::ZERO) >= level {
            return Span::ZERO;
        }
        let (mut low, mut high) = (Span::ZERO, Span::from_units(self.mean_delay).max(Span::TICK));
        while self.value(high) < level && high < Span::MAX {
            (low, high) = (high, high + high);
        }
        while high - low > Span::TICK {
            let middle = low + (high - low) / 2;
            if self.value(middle) < level { low = middle } else { high = middle }
        }
        high
    }
}

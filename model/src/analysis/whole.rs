//! Which formula covers a scenario, whatever its extras.

use super::{AnalysisError, Capacity, Theory, mse_at, on_error, queues, sharing};
use crate::penalty::Curve;
use crate::scenario::{Penalty, Sampling, Scenario, Scheme, Sensors, Waiting, Whole};
use crate::time::Span;

type Answer = Result<Theory, AnalysisError>;

impl Theory {
    /// The mean over all sensors. It is quick, so it leaves out what takes value iteration.
    pub fn of_whole(whole: &Whole) -> Answer {
        let each = Theory::of_each(whole)?;
        Ok(if let [only] = each[..] { only } else { Theory::mean(whole, &each, |_| 1.0) })
    }

    /// One for each kind of sensor.
    pub fn of_each(whole: &Whole) -> Result<Vec<Theory>, AnalysisError> {
        match whole.extras().access() {
            Some(access) => sharing::closed_form(whole, access),
            None => whole.sensors.iter().map(Theory::of_link).collect(),
        }
    }

    /// For sensors that have a channel each.
    pub fn of_link(Sensors { scenario, extras, .. }: &Sensors) -> Answer {
        if let Some(feature) = extras.beyond_analysis() {
            return Err(AnalysisError::NotCovered(feature));
        }
        if extras.processing.per_bit > Span::ZERO && scenario.protocol.scheme == Scheme::Iir {
            return Err(AnalysisError::NotCovered("IIR with attempts that grow longer"));
        }
        match extras.sampling {
            Sampling::Policy => Theory::of(scenario),
            Sampling::OnError(rule) => on_error::theory(scenario, rule),
            Sampling::Clock(clock) => queues::theory(scenario, clock),
        }
    }

    /// The mean of one value for each kind, with a weight for each sensor.
    pub fn mean(whole: &Whole, each: &[Theory], weight: impl Fn(&Sensors) -> f64) -> Theory {
        let weights = || whole.sensors.iter().map(|it| weight(it) * it.flows.len() as f64);
        let mean = |of: fn(&Theory) -> f64| {
            weights().zip(each).map(|(weight, it)| weight * of(it)).sum::<f64>()
                / weights().sum::<f64>()
        };
        Theory {
            mse_paper: mean(|it| it.mse_paper),
            mse: mean(|it| it.mse),
            age: mean(|it| it.age),
            threshold: each[0].threshold,
            penalty: mean(|it| it.penalty),
        }
    }

    /// From the mean age, and the mean of exp(-rate age) for a positive rate.
    pub(super) fn of_age(scenario: &Scenario, age: f64, transform: impl Fn(f64) -> f64) -> Answer {
        let rate = 2.0 * scenario.source.process.theta;
        // For a slow signal, rounding would swamp the difference.
        let staleness = if rate * age < 1e-4 { rate * age } else { 1.0 - transform(rate) };
        Theory::with_errors(scenario, age, mse_at(scenario, staleness))
    }

    pub(super) fn with_errors(scenario: &Scenario, age: f64, [mse_paper, mse]: [f64; 2]) -> Answer {
        let penalty = match scenario.protocol.penalty {
            Penalty::Mse => mse,
            Penalty::OfAge(Curve::Age) => age,
            Penalty::OfAge(_) => return Err(AnalysisError::NotCovered("this penalty here")),
        };
        if !age.is_finite() {
            return Err(AnalysisError::NotCovered("a link that never delivers"));
        }
        Ok(Theory { mse_paper, mse, age, threshold: Span::ZERO, penalty })
    }
}

impl Whole {
    /// The first sensor's, less what does not hold for the whole.
    pub fn capacity(&self, threshold: Span) -> Capacity {
        let mut capacity = Capacity::of(self.scenario(), threshold);
        capacity.floor.take_if(|_| self.sensors.len() > 1);
        if !self.is_plain() {
            (capacity.ideal_bits_per_unit, capacity.exceeded) = (None, false);
        }
        capacity
    }
}

/// Fails unless the analysis covers the link itself, whenever it samples.
pub(super) fn check_link(scenario: &Scenario) -> Result<(), AnalysisError> {
    let mut link = scenario.clone();
    link.protocol.waiting = Waiting::Zero;
    link.beyond_analysis().map_or(Ok(()), |feature| Err(AnalysisError::NotCovered(feature)))
}

//! Stops an own estimator whose beliefs would be scored as a wrong number.

use crate::code::Bits;
use crate::estimator::{Belief, Estimator, Forecast};
use crate::time::Time;

pub(super) struct Checked {
    label: String,
    estimator: Box<dyn Estimator>,
    /// The time of the newest sample that the estimator was told of.
    newest: Time,
}

impl Checked {
    pub fn new(label: &str, estimator: Box<dyn Estimator>) -> Checked {
        Checked { label: label.to_owned(), estimator, newest: Time::ZERO }
    }
}

#[deny(clippy::missing_trait_methods)]
impl Estimator for Checked {
    fn hear(&mut self, message: u64, sampled_at: Time, bits: Bits) {
        self.newest = self.newest.max(sampled_at);
        self.estimator.hear(message, sampled_at, bits);
    }

    fn hear_late(&mut self, message: u64, sampled_at: Time, bits: Bits) -> bool {
        self.newest = self.newest.max(sampled_at);
        self.estimator.hear_late(message, sampled_at, bits)
    }

    fn accept(&mut self, sampled_at: Time, index: u32) {
        self.newest = self.newest.max(sampled_at);
        self.estimator.accept(sampled_at, index);
    }

    fn forecast(&mut self) -> Option<Forecast> {
        None
    }

    fn crossover(&self) -> Option<f64> {
        self.estimator.crossover()
    }

    fn revise(&mut self) -> Option<Belief> {
        let belief @ Belief { sampled_at, value } = self.estimator.revise()?;
        let Checked { label, newest, .. } = self;
        assert!(value.is_finite(), "{label} estimated {value} for time {sampled_at}");
        assert!(
            sampled_at <= *newest,
            "{label} dated a belief {sampled_at}, and its newest sample is from {newest}; that \
             would understate the age"
        );
        Some(belief)
    }
}

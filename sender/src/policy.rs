//! Sampling policies: how long to wait after an ACK.

use aoilab_model::design::Setup;
use aoilab_model::time::{Span, Time};

/// Each flow has a policy of its own, which may keep state.
pub trait Policy: Send {
    /// When to sample next, now that the sample taken at `sampled_at` has been acknowledged.
    /// A time that has passed means at once.
    fn next_sample(&mut self, now: Time, sampled_at: Time) -> Time;
}

pub(crate) fn for_setup(setup: &Setup) -> Box<dyn Policy> {
    Box::new(Threshold(setup.threshold))
}

/// Waits until the age reaches a threshold, which is optimal for IIR (Theorem 1).
struct Threshold(Span);

impl Policy for Threshold {
    fn next_sample(&mut self, _now: Time, sampled_at: Time) -> Time {
        sampled_at + self.0
    }
}

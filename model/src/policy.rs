//! Sampling policies: how long to wait after an ACK.
//!
//! A policy never sees the signal, so sampling times tell the receiver nothing about its value.

use crate::part::{Chosen, Parameter, Part, Range};
use crate::random::Stream;
pub use crate::setup::policy_for_flow as for_flow;
use crate::time::{Span, Time};

/// The values of `protocol.waiting`. The first is the default.
pub const POLICIES: &[Part<Recipe>] = &[
    Part { name: "optimal", parameters: &[], recipe: Recipe::Analyzed(|_| Waiting::Optimal) },
    Part { name: "zero", parameters: &[], recipe: Recipe::Analyzed(|_| Waiting::Zero) },
    Part {
        name: "threshold",
        parameters: &[Parameter { key: "protocol.threshold", default: None, range: Range::SPAN }],
        recipe: Recipe::Analyzed(|values| Waiting::Threshold(Span::from_units(values[0]))),
    },
];

#[derive(Clone, Debug, PartialEq)]
pub enum Waiting {
    Optimal,
    Zero,
    Threshold(Span),
    /// A policy that is no threshold on the age.
    Custom(Chosen<NewPolicy>),
}

#[derive(Clone, Copy)]
pub enum Recipe {
    /// A threshold on the age, which the analysis covers.
    Analyzed(fn(values: &[f64]) -> Waiting),
    /// Any other rule.
    Custom(NewPolicy),
}

/// Makes one flow's policy from its parameters, and from random numbers that are that flow's own.
pub type NewPolicy = fn(values: &[f64], draws: Stream) -> Box<dyn Policy>;

/// Decides how long to wait after an ACK. Each flow has a policy of its own, which may keep
/// state.
#[deny(missing_docs)]
pub trait Policy: Send {
    /// When to sample next, now that the sample taken at `sampled_at` has been acknowledged.
    /// A time that has passed means at once.
    fn next_sample(&mut self, now: Time, sampled_at: Time) -> Time;
}

/// Waits until the age reaches a threshold, which is optimal for IIR (Theorem 1).
pub(crate) struct Threshold(pub Span);

impl Policy for Threshold {
    fn next_sample(&mut self, _now: Time, sampled_at: Time) -> Time {
        sampled_at + self.0
    }
}

//! Sampling policies: how long to wait after an ACK.
//!
//! Only a policy that asks to [watch](Policy::watches_signal) sees the signal. The sampling times of
//! any other tell the receiver nothing about its value.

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

    /// Whether the sender is to ask [`Policy::look`] in place of [`Policy::next_sample`].
    fn watches_signal(&self) -> bool {
        false
    }

    /// Asked after each ACK, and again at each time that it answers with. A time that is not after
    /// `view.now` means "sample now", and a later one "wake me then".
    fn look(&mut self, view: &View) -> Time {
        self.next_sample(view.now, view.sampled_at)
    }
}

/// What a sender knows while it waits.
#[deny(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// The time.
    pub now: Time,
    /// When the last sample, which has been acknowledged, was taken.
    pub sampled_at: Time,
    /// The signal now.
    pub value: f64,
    /// What the receiver holds now if it follows that sample: its quantized value, decayed.
    pub estimate: f64,
}

impl View {
    #[doc(hidden)]
    pub fn new(now: Time, sampled_at: Time, value: f64, estimate: f64) -> View {
        View { now, sampled_at, value, estimate }
    }
}

/// Samples once the signal has left the receiver's estimate by a threshold.
pub(crate) struct ErrorThreshold {
    pub threshold: f64,
    pub look_every: Span,
    pub max_silence: Option<Span>,
}

impl Policy for ErrorThreshold {
    fn next_sample(&mut self, _now: Time, sampled_at: Time) -> Time {
        self.max_silence.map_or(Time::MAX, |silence| sampled_at + silence)
    }

    fn watches_signal(&self) -> bool {
        true
    }

    fn look(&mut self, view: &View) -> Time {
        if (view.value - view.estimate).abs() >= self.threshold {
            return view.now;
        }
        view.now.next_multiple(self.look_every).min(self.next_sample(view.now, view.sampled_at))
    }
}

/// Waits until the age reaches a threshold, which is optimal for IIR (Theorem 1).
pub(crate) struct Threshold(pub Span);

impl Policy for Threshold {
    fn next_sample(&mut self, _now: Time, sampled_at: Time) -> Time {
        sampled_at + self.0
    }
}

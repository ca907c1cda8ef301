//! The contract of a scheduler that a program supplies.
#![deny(missing_docs)]

use crate::time::{Span, Time};

/// Decides who sends next on a shared channel. It may keep state.
pub trait Scheduler: Send {
    /// The place in `sensors` of the one whose turn starts `now`. There is at least one; any that
    /// cannot send yet are left out.
    fn next_turn(&mut self, now: Time, sensors: &[Candidate]) -> usize;
}

impl<F: FnMut(Time, &[Candidate]) -> usize + Send> Scheduler for F {
    fn next_turn(&mut self, now: Time, sensors: &[Candidate]) -> usize {
        self(now, sensors)
    }
}

/// What a scheduler knows of a sensor: its settings, and what the feedback has told.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// Its number, from 0.
    pub flow: u32,
    /// The age of its newest sample that was acknowledged, or whose answer is not due yet.
    pub age: Span,
    /// As the scenario gives it.
    pub weight: f64,
    /// The chance that a turn delivers a sample, under the starting conditions.
    pub success: f64,
}

impl Candidate {
    #[doc(hidden)]
    pub fn new(flow: u32, age: Span, weight: f64, success: f64) -> Candidate {
        Candidate { flow, age, weight, success }
    }
}

//! The recursion itself, for bits that come in the order of their samples.

use std::sync::Arc;

use super::Evidence;
use super::density::Density;
use super::grid::Grid;
use crate::code::Bits;
use crate::estimator::Belief;
use crate::time::Time;

/// A fragment: consecutive bits of one message.
#[derive(Clone, Copy, Debug)]
pub(super) struct Heard {
    pub(super) message: u64,
    pub(super) sampled_at: Time,
    pub(super) bits: Bits,
}

#[derive(Clone)]
pub(super) struct Filter<E> {
    grid: Arc<Grid>,
    density: Density,
    evidence: E,
    /// The newest message and its sampling time.
    newest: Option<(u64, Time)>,
}

impl<E: Evidence> Filter<E> {
    pub(super) fn new(grid: Arc<Grid>, evidence: E) -> Filter<E> {
        Filter { density: Density::steady(&grid), grid, evidence, newest: None }
    }

    pub(super) fn newest_message(&self) -> Option<u64> {
        self.newest.map(|(message, _)| message)
    }

    pub(super) fn hear(&mut self, &Heard { message, sampled_at, bits }: &Heard) {
        if let Some((_, before)) = self.newest.filter(|&(newest, _)| newest != message) {
            self.evidence.end_message(&mut self.density);
            self.density.predict(&self.grid, (sampled_at - before).or_zero());
        }
        self.newest = Some((message, sampled_at));
        self.evidence.hear(&self.grid, &mut self.density, message, bits);
    }

    pub(super) fn belief(&self) -> Option<Belief> {
        let (_, sampled_at) = self.newest?;
        let value = self.grid.value(self.evidence.mean(&self.grid, &self.density));
        Some(Belief { sampled_at, value })
    }
}

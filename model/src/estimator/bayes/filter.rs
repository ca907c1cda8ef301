//! The recursion itself, for bits that come in the order of their samples.

use std::sync::Arc;

use multiversion::multiversion;

use super::Evidence;
use super::density::Density;
use super::grid::Grid;
use crate::code::Bits;
use crate::estimator::{Belief, Forecast};
use crate::time::Time;

/// A fragment: consecutive bits of one message.
#[derive(Clone, Copy, Debug)]
pub(super) struct Heard {
    pub(super) message: u64,
    pub(super) sampled_at: Time,
    pub(super) bits: Bits,
    /// On the feedback link, what the sample was compared with.
    pub(super) threshold: f64,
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

    pub(super) fn hear(&mut self, heard: &Heard) {
        hear(self, heard);
    }

    pub(super) fn belief(&self) -> Option<Belief> {
        let (_, sampled_at) = self.newest?;
        Some(Belief { sampled_at, value: self.grid.value(mean(self)) })
    }

    pub(super) fn forecast(&self) -> Option<Forecast> {
        let ((sample, sampled_at), mean) = (self.newest?, mean(self));
        let spread = self.density.variance(&self.grid, mean).sqrt();
        let [mean, spread] = [mean, spread].map(|cells| (cells * self.grid.width) as f32);
        Some(Forecast::new(sample, sampled_at, mean, spread))
    }

    pub(super) fn crossover(&self) -> Option<f64> {
        self.evidence.crossover()
    }
}

// Each of these is compiled for the plain CPU and for AVX2, and chosen at run time.

#[multiversion(targets("x86_64+avx+avx2"))]
fn hear<E: Evidence>(filter: &mut Filter<E>, heard: &Heard) {
    let Filter { grid, density, evidence, newest } = filter;
    let Heard { message, sampled_at, .. } = *heard;
    if let Some((_, before)) = newest.filter(|&(newest, _)| newest != message) {
        evidence.end_message(density);
        density.predict(grid, (sampled_at - before).or_zero());
    }
    *newest = Some((message, sampled_at));
    evidence.hear(grid, density, heard);
}

#[multiversion(targets("x86_64+avx+avx2"))]
fn mean<E: Evidence>(filter: &Filter<E>) -> f64 {
    filter.evidence.mean(&filter.grid, &filter.density)
}

//! Integrals over consecutive stretches of a run.

use std::ops::AddAssign;

use super::Estimate;
use crate::time::{Span, Time};

/// The number of batches behind the interval of a complete run.
const BATCHES: usize = 20;
/// Batches start 2^20 times finer and merge as the run goes, so that a run cut short still has
/// enough of them.
const FINEST_LEVEL: u32 = 20;

/// Integrals over model time of everything that is scored.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Integrals {
    /// The integral of 1. A float, because the sum over flows can outgrow a `Span`.
    pub weight: f64,
    pub age: f64,
    pub squared_error: f64,
    /// The squared error of holding the last value without decay.
    pub held_error: f64,
    pub penalty: f64,
    /// The squared error from overloads of the quantizer that was expected, less what came.
    pub missed_overload: f64,
}

impl AddAssign for Integrals {
    #[inline]
    fn add_assign(&mut self, other: Integrals) {
        self.weight += other.weight;
        self.age += other.age;
        self.squared_error += other.squared_error;
        self.held_error += other.held_error;
        self.penalty += other.penalty;
        self.missed_overload += other.missed_overload;
    }
}

/// Batch means over the scored window of a run.
#[derive(Clone, Debug)]
pub struct Batches {
    start: Time,
    window: Span,
    /// The window is cut into `BATCHES << level` parts.
    level: u32,
    sums: Vec<Integrals>,
    last_ends: Time,
}

impl Batches {
    pub fn new(start: Time, end: Time) -> Batches {
        let window = (end - start).max(Span::TICK);
        Batches { start, window, level: FINEST_LEVEL, sums: Vec::new(), last_ends: start }
    }

    /// Adds a piece that starts at `time`. Times must not decrease.
    #[inline]
    pub fn add(&mut self, time: Time, piece: Integrals) {
        if time >= self.last_ends {
            self.open_batch(time);
        }
        if let Some(last) = self.sums.last_mut() {
            *last += piece;
        }
    }

    fn open_batch(&mut self, time: Time) {
        let window = i128::from(self.window.ticks());
        let offset = i128::from((time - self.start).ticks()).min(window - 1);
        loop {
            let parts = (BATCHES as i128) << self.level;
            let index = offset * parts / window;
            if index < 2 * BATCHES as i128 {
                self.sums.resize(index as usize + 1, Integrals::default());
                let end = ((index + 1) * window + parts - 1) / parts;
                self.last_ends = self.start + Span::from_ticks(end as i64);
                return;
            }
            self.coarsen();
        }
    }

    fn coarsen(&mut self) {
        self.sums = merge_pairs(&self.sums);
        self.level -= 1;
    }

    /// Pools another flow's batches over the same window. Pooling by time, and not flow by flow,
    /// keeps the interval honest when a stall or an event hits all flows at once.
    pub fn pool(&mut self, other: &Batches) {
        let other = self.align_with(other);
        self.sums.iter_mut().zip(other.sums).for_each(|(sum, more)| *sum += more);
    }

    /// The same, counting `factor` times as much when pooled.
    #[must_use]
    pub fn scaled(&self, factor: f64) -> Batches {
        let scale = |sum: &Integrals| Integrals {
            weight: factor * sum.weight,
            age: factor * sum.age,
            squared_error: factor * sum.squared_error,
            held_error: factor * sum.held_error,
            penalty: factor * sum.penalty,
            missed_overload: factor * sum.missed_overload,
        };
        Batches { sums: self.sums.iter().map(scale).collect(), ..*self }
    }

    /// The batches of two runs over the same window, each beside its counterpart.
    pub fn paired(&self, other: &Batches) -> Vec<(Integrals, Integrals)> {
        let mut own = self.clone();
        let other = own.align_with(other);
        own.sums().into_iter().zip(other.sums()).collect()
    }

    /// Cuts these batches and a copy of `other` alike, and returns the copy.
    fn align_with(&mut self, other: &Batches) -> Batches {
        let mut other = other.clone();
        while self.level > other.level {
            self.coarsen();
        }
        while other.level > self.level {
            other.coarsen();
        }
        let count = self.sums.len().max(other.sums.len());
        self.sums.resize(count, Integrals::default());
        other.sums.resize(count, Integrals::default());
        other
    }

    /// The batches that intervals are built from, in order of time.
    pub fn sums(&self) -> Vec<Integrals> {
        if self.sums.len() > 3 * BATCHES / 2 { merge_pairs(&self.sums) } else { self.sums.clone() }
    }

    pub fn total(&self) -> Integrals {
        sum(&self.sums)
    }

    /// The time average of one quantity; `None` until two batches hold something.
    pub fn estimate(&self, quantity: impl Fn(&Integrals) -> f64) -> Option<Estimate> {
        let parts: Vec<_> = self.sums().iter().map(|sum| (quantity(sum), sum.weight)).collect();
        Estimate::of_ratio(&parts)
    }

    /// The same for a squared error. A run that met fewer overloads than usual comes out too low,
    /// and its batches cannot tell, so the interval also reaches up by the error that it missed.
    pub fn estimate_error(&self, error: impl Fn(&Integrals) -> f64) -> Option<Estimate> {
        let (mut estimate, total) = (self.estimate(error)?, self.total());
        estimate.ci95[1] += total.missed_overload.max(0.0) / total.weight;
        Some(estimate)
    }
}

fn sum(pieces: &[Integrals]) -> Integrals {
    let mut total = Integrals::default();
    pieces.iter().for_each(|&piece| total += piece);
    total
}

fn merge_pairs(sums: &[Integrals]) -> Vec<Integrals> {
    sums.chunks(2).map(sum).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled_until(end: i64) -> Batches {
        let mut batches = Batches::new(Time::ZERO, Time::from_ticks(100_000));
        for tick in 0..end {
            let piece = Integrals { weight: 1.0, age: 2.0, ..Integrals::default() };
            batches.add(Time::from_ticks(tick), piece);
        }
        batches
    }

    #[test]
    fn a_complete_run_has_twenty_equal_batches() {
        let sums = filled_until(100_000).sums();
        assert_eq!(sums.iter().map(|sum| sum.weight).collect::<Vec<_>>(), [5000.0; 20]);
    }

    #[test]
    fn a_run_cut_short_still_has_batches_and_pools_with_a_longer_one() {
        let mut short = filled_until(700);
        assert!(short.sums().len() >= 15);
        short.pool(&filled_until(100_000));
        assert_eq!(short.total().weight, 100_700.0);
        assert_eq!(short.estimate(|sum| sum.age).unwrap().mean, 2.0);
    }
}

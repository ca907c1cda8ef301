//! A probability for each cell, and how time and evidence change it.
//!
//! The process moves a density by shrinking it towards the mean and blurring it. Both are done
//! directly for the gap at hand, so jittered sampling times need no table of kernels.

use super::cells::Cells;
use super::grid::Grid;
use super::motion::{Motion, shrink};
use super::vector::{combine, combine_and_sum, sum};
use crate::time::Span;

/// The chance, between two messages, that the signal jumps to anywhere on the grid. No cell is
/// ever ruled out, so about 25 nats of evidence undo a wrong lock or follow a recording's jump.
const JUMP: f32 = 1e-7;
/// The least likelihood of any evidence, even at crossover 0. It is far below a jump's chance.
pub(super) const LEAST_LIKELIHOOD: f32 = 1e-15;
/// Keeps every product above the subnormal numbers, which are slow.
const LEAST_MASS: f32 = 1e-20;
/// A gap that leaves less than this share of a deviation leaves nothing worth keeping.
const FORGOTTEN: f64 = 1e-4;

#[derive(Clone)]
pub(super) struct Density {
    /// Times `scale`, these are the probabilities. Scaling them as they are next read saves a pass.
    weights: Cells,
    scale: f32,
    /// Room for a pass that cannot work in place.
    spare: Cells,
    /// Over the last gap. The next is usually as long.
    motion: Motion,
}

impl Density {
    pub(super) fn steady(grid: &Grid) -> Density {
        let weights = Cells::new(&grid.steady);
        let (spare, motion) = (weights.clone(), Motion::over(Span::ZERO, grid));
        let mut density = Density { weights, scale: 1.0, spare, motion };
        density.allow_jump();
        density
    }

    pub(super) fn cells(&self) -> usize {
        self.weights.len()
    }

    #[inline(always)]
    pub(super) fn mass(&self, cell: usize) -> f32 {
        self.weights[cell] * self.scale
    }

    /// Lets `gap` pass.
    #[inline(always)]
    pub(super) fn predict(&mut self, grid: &Grid, gap: Span) {
        if gap != self.motion.gap {
            self.motion = Motion::over(gap, grid);
        }
        let (jump, scale) = (self.jump(), std::mem::replace(&mut self.scale, 1.0));
        if self.motion.pull > 1.0 - FORGOTTEN {
            self.weights.copy_from_slice(&grid.steady);
            return self.allow_jump();
        }
        let (mut from, mut to) = (&mut self.weights, &mut self.spare);
        shrink(from, scale, to, grid, self.motion.pull as f32);
        let Some((last, others)) = self.motion.blurs.split_last() else {
            std::mem::swap(from, to);
            return self.allow_jump();
        };
        for pass in others {
            (from, to) = (to, from);
            pass.apply(from, to, |mass| mass);
        }
        last.apply(to, from, |mass| mass + jump);
        if others.len() % 2 == 1 {
            std::mem::swap(from, to);
        }
    }

    /// Bayes' rule. A cell's likelihood is `then(first(its entry in table))`, from
    /// [`LEAST_LIKELIHOOD`] to 1. A CPU gets through two short chains of steps sooner than one long.
    /// Returns the likelihood over all cells.
    #[inline(always)]
    pub(super) fn weigh(
        &mut self,
        table: &[f32],
        first: impl Fn(f32) -> f32,
        then: impl Fn(f32) -> f32,
    ) -> f32 {
        let scale = self.scale;
        if scale != 1.0 {
            self.weights.iter_mut().for_each(|weight| *weight *= scale);
        }
        combine(&mut self.spare, [table], |[entry]| first(entry));
        let weighed = |mass: f32, halfway: f32| at_least(mass * then(halfway), LEAST_MASS);
        let likelihood = combine_and_sum(&mut self.weights, &self.spare, weighed);
        self.scale = 1.0 / likelihood;
        likelihood
    }

    /// The mean position.
    #[inline(always)]
    pub(super) fn mean(&self, grid: &Grid) -> f64 {
        let scale = self.scale;
        sum([&self.weights, &grid.centres], |[weight, centre]| weight * scale * centre).into()
    }

    /// In cells squared, about the position `mean`.
    pub(super) fn variance(&self, grid: &Grid, mean: f64) -> f64 {
        let (scale, mean) = (self.scale, mean as f32);
        let square =
            |[weight, centre]: [f32; 2]| weight * scale * (centre - mean) * (centre - mean);
        sum([&self.weights, &grid.centres], square).into()
    }

    /// What each cell gains by jumps.
    #[inline(always)]
    fn jump(&self) -> f32 {
        JUMP / self.weights.len() as f32
    }

    fn allow_jump(&mut self) {
        let jump = self.jump();
        self.weights.iter_mut().for_each(|mass| *mass += jump);
    }
}

/// `f32::max` without its care for NaN, which costs three instructions more.
#[inline(always)]
pub(super) fn at_least(value: f32, least: f32) -> f32 {
    if value > least { value } else { least }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::Process;

    #[test]
    fn prediction_follows_the_process_over_any_gap() {
        let process = Process { theta: 0.01, sigma: 1.0, mean: 3.0 };
        let grid = Grid::new(process, 0.05, 40.0);
        let start = grid.centres.len() * 2 / 3;
        for gap in [0.013, 0.05, 0.0517, 1.0, 30.0, 400.0, 1e9].map(Span::from_units) {
            let mut density = Density::steady(&grid);
            density.weights.fill(0.0);
            density.weights[start] = 1.0;
            density.predict(&grid, gap);
            let expected = process.predict(grid.value(grid.centres[start].into()), gap);
            let mean = grid.value(density.mean(&grid));
            let square = |(&mass, &centre): (&f32, &f32)| {
                f64::from(mass) * (grid.value(centre.into()) - mean).powi(2)
            };
            let variance: f64 = density.weights.iter().zip(grid.centres.iter()).map(square).sum();
            assert!((mean - expected).abs() < 1e-3, "after {gap}: {mean} for {expected}");
            assert!((variance / process.spread(gap) - 1.0).abs() < 0.02, "after {gap}: {variance}");
        }
    }
}

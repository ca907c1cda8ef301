//! A probability for each cell, and how time and evidence change it.
//!
//! The process moves a density by shrinking it towards the mean and blurring it. Both are done
//! directly for the gap at hand, so jittered sampling times need no table of kernels.

use super::grid::{Grid, LANES};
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
    masses: Vec<f32>,
}

impl Density {
    pub(super) fn steady(grid: &Grid) -> Density {
        let mut density = Density { masses: grid.steady.clone() };
        density.allow_jump();
        density
    }

    pub(super) fn masses(&self) -> &[f32] {
        &self.masses
    }

    /// Lets `gap` pass.
    pub(super) fn predict(&mut self, grid: &Grid, gap: Span) {
        let pull = -libm::expm1(-grid.process.theta * gap.units());
        if pull > 1.0 - FORGOTTEN {
            *self = Density::steady(grid);
            return;
        }
        let mut spare = vec![0.0; self.masses.len()];
        shrink(&self.masses, &mut spare, &grid.centres, pull as f32);
        std::mem::swap(&mut self.masses, &mut spare);
        // A pass that moves a sixth each way has a Gaussian's kurtosis. After four, the density
        // is smooth enough for twice the stride, so the passes grow only as the gap's logarithm.
        let variance = grid.process.spread(gap) / grid.width / grid.width;
        let (mut left, mut passes) = (variance, 0);
        while left > 1e-3 * variance {
            let stride = 1_usize << (passes / 4);
            let square = (stride * stride) as f64;
            let added = if left < 0.4 * square { left } else { square / 3.0 };
            blur(&self.masses, &mut spare, stride, (added / square / 2.0) as f32);
            std::mem::swap(&mut self.masses, &mut spare);
            (left, passes) = (left - added, passes + 1);
        }
        self.allow_jump();
    }

    /// Bayes' rule, given each cell's likelihood, from [`LEAST_LIKELIHOOD`] to 1.
    #[inline]
    pub(super) fn weigh(&mut self, likelihoods: impl Iterator<Item = f32>) {
        for (mass, likelihood) in self.masses.iter_mut().zip(likelihoods) {
            *mass = at_least(*mass * likelihood, LEAST_MASS);
        }
        let scale = 1.0 / sum_of_products(&self.masses, &self.masses, |mass, _| mass);
        self.masses.iter_mut().for_each(|mass| *mass *= scale);
    }

    /// The mean position.
    pub(super) fn mean(&self, grid: &Grid) -> f64 {
        sum_of_products(&self.masses, &grid.centres, |mass, centre| mass * centre).into()
    }

    fn allow_jump(&mut self) {
        let share = JUMP / self.masses.len() as f32;
        self.masses.iter_mut().for_each(|mass| *mass += share);
    }
}

/// `f32::max` without its care for NaN, which costs three instructions more.
#[inline]
pub(super) fn at_least(value: f32, least: f32) -> f32 {
    if value > least { value } else { least }
}

#[inline]
fn sum_of_products(left: &[f32], right: &[f32], product: impl Fn(f32, f32) -> f32) -> f32 {
    let mut sums = [0.0; LANES];
    for (left, right) in left.as_chunks::<LANES>().0.iter().zip(right.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += product(left[lane], right[lane]);
        }
    }
    sums.iter().sum()
}

/// Moves each cell's mass the share `pull` of its way to the mean, splitting it between the two
/// cells where it lands. `to` starts as zeros.
fn shrink(from: &[f32], to: &mut [f32], centres: &[f32], pull: f32) {
    let (last, half) = (from.len() - 1, from.len() / 2);
    if pull * centres[last] > 1.0 {
        for (mass, centre) in from.iter().zip(centres) {
            let place = centre * (1.0 - pull) + centres[last];
            let cell = (place as usize).min(last - 1);
            let upper = mass * (place - cell as f32);
            to[cell] += mass - upper;
            to[cell + 1] += upper;
        }
        return;
    }
    // The usual case, in a form that vectorizes: nothing moves further than the next cell.
    let moved = |(mass, centre): (&f32, &f32)| mass * centre.abs() * pull;
    let leaving = || from.iter().zip(centres).map(moved);
    for ((to, mass), leaving) in to.iter_mut().zip(from).zip(leaving()) {
        *to = mass - leaving;
    }
    to[1..=half].iter_mut().zip(leaving()).for_each(|(to, arriving)| *to += arriving);
    let above = from[half..].iter().zip(&centres[half..]).map(moved);
    to[half - 1..].iter_mut().zip(above).for_each(|(to, arriving)| *to += arriving);
}

/// Moves `share` of each cell's mass `stride` cells each way. What would leave the grid stays.
fn blur(from: &[f32], to: &mut [f32], stride: usize, share: f32) {
    let (cells, kept) = (from.len(), 1.0 - 2.0 * share);
    let neighbours = from.iter().zip(&from[2 * stride..]);
    for ((to, mass), (below, above)) in to[stride..].iter_mut().zip(&from[stride..]).zip(neighbours)
    {
        *to = kept * mass + share * (below + above);
    }
    for (low, high) in (0..stride).zip(cells - stride..) {
        to[low] = (kept + share) * from[low] + share * from[low + stride];
        to[high] = (kept + share) * from[high] + share * from[high - stride];
    }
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
            let mut density = Density { masses: vec![0.0; grid.centres.len()] };
            density.masses[start] = 1.0;
            density.predict(&grid, gap);
            let expected = process.predict(grid.value(grid.centres[start].into()), gap);
            let mean = grid.value(density.mean(&grid));
            let square = |(&mass, &centre): (&f32, &f32)| {
                f64::from(mass) * (grid.value(centre.into()) - mean).powi(2)
            };
            let variance: f64 = density.masses.iter().zip(&grid.centres).map(square).sum();
            assert!((mean - expected).abs() < 1e-3, "after {gap}: {mean} for {expected}");
            assert!((variance / process.spread(gap) - 1.0).abs() < 0.02, "after {gap}: {variance}");
        }
    }
}

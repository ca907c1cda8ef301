//! The minimum mean square error quantizer of a unit Gaussian.

use std::sync::OnceLock;

use super::{Levels, MAX_BITS};
use crate::stats::gaussian::{density, upper_tail};

#[derive(Debug)]
pub struct LloydMax {
    levels: Vec<f64>,
    /// The mean square error on a unit Gaussian.
    pub distortion: f64,
}

impl LloydMax {
    /// The quantizer for 1 to [`MAX_BITS`] bits, computed on first use.
    pub fn with_bits(bits: u32) -> &'static LloydMax {
        static CACHE: [OnceLock<LloydMax>; MAX_BITS as usize] =
            [const { OnceLock::new() }; MAX_BITS as usize];
        CACHE[bits as usize - 1].get_or_init(|| LloydMax::solve(1 << (bits - 1)))
    }

    pub fn scaled(&self, mean: f64, deviation: f64) -> Levels {
        Levels::new(self.levels.iter().map(|level| mean + deviation * level).collect())
    }

    /// Newton's method on the positive half. Lloyd's own iteration needs millions of rounds at 12
    /// bits, where this needs about five.
    fn solve(count: usize) -> LloydMax {
        let mut half = companded(count);
        for _ in 0..12 {
            let step = newton_step(&half);
            half.iter_mut().zip(step).for_each(|(level, change)| *level += change);
        }
        let kept: f64 =
            cells(&half).map(|cell| 2.0 * cell.mass * cell.centroid * cell.centroid).sum();
        let levels = half.iter().rev().map(|level| -level).chain(half.iter().copied()).collect();
        LloydMax { levels, distortion: 1.0 - kept }
    }
}

/// The asymptotically best levels: equally likely under a Gaussian of variance 3.
fn companded(count: usize) -> Vec<f64> {
    let mut x = 0.0;
    let level = |index: usize| {
        let tail = 0.5 - (index as f64 + 0.5) / (2 * count) as f64;
        for _ in 0..6 {
            x += (upper_tail(x) - tail) / density(x);
        }
        x * 3_f64.sqrt()
    };
    (0..count).map(level).collect()
}

struct Cell {
    mass: f64,
    centroid: f64,
    /// How the centroid moves with the neighbouring level below and above.
    pulls: [f64; 2],
}

fn cells(half: &[f64]) -> impl Iterator<Item = Cell> {
    (0..half.len()).map(|index| {
        let low = index.checked_sub(1).map(|below| (half[below] + half[index]) / 2.0);
        let high = half.get(index + 1).map(|above| (half[index] + above) / 2.0);
        let mass = low.map_or(0.5, upper_tail) - high.map_or(0.0, upper_tail);
        let centroid = (density(low.unwrap_or(0.0)) - high.map_or(0.0, density)) / mass;
        let pull = |edge: f64| density(edge) * (edge - centroid).abs() / (2.0 * mass);
        Cell { mass, centroid, pulls: [low.map_or(0.0, pull), high.map_or(0.0, pull)] }
    })
}

/// Solves the tridiagonal system that moves every level on to its centroid.
fn newton_step(half: &[f64]) -> Vec<f64> {
    let mut rows: Vec<(f64, f64)> = Vec::with_capacity(half.len());
    for (cell, level) in cells(half).zip(half) {
        let [below, above] = cell.pulls;
        let (coupling, offset) = rows.last().copied().unwrap_or_default();
        let pivot = 1.0 - below - above - below * coupling;
        rows.push((above / pivot, (cell.centroid - level + below * offset) / pivot));
    }
    let mut step = vec![0.0; half.len()];
    let mut next = 0.0;
    for (change, (coupling, offset)) in step.iter_mut().zip(rows).rev() {
        next = offset + coupling * next;
        *change = next;
    }
    step
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distortion_matches_the_reference_values() {
        let reference = [
            0.363380,
            0.117482,
            0.0345478,
            0.00950101,
            0.00250467,
            0.000644240,
            0.000163478,
            0.0000411851,
        ];
        for (bits, expected) in (1..).zip(reference) {
            let distortion = LloydMax::with_bits(bits).distortion;
            assert!((distortion / expected - 1.0).abs() < 5e-6, "{bits} bits: {distortion}");
        }
    }

    #[test]
    fn twelve_bits_converge_to_just_under_the_high_resolution_limit() {
        let quantizer = LloydMax::with_bits(12);
        let half = &quantizer.levels[2048..];
        assert!(cells(half).zip(half).all(|(cell, level)| (cell.centroid - level).abs() < 1e-9));
        let limit = 3_f64.sqrt() * std::f64::consts::PI / 2.0 / 4_f64.powi(12);
        assert!((0.999..1.0).contains(&(quantizer.distortion / limit)));
    }
}

//! The evidence of a wrapped quantizer: each bit weighs the density by a square wave.

use std::sync::Arc;

use super::Evidence;
use super::density::{Density, LEAST_LIKELIHOOD, at_least};
use super::grid::Grid;
use crate::code::Bits;
use crate::quantizer::{SquareWave, Wrapped};

/// Adding and subtracting this rounds to a whole number, with instructions that every CPU has.
const ROUNDER: f32 = 12_582_912.0;

#[derive(Clone)]
pub(super) struct Waves {
    pub(super) quantizer: Arc<Wrapped>,
    pub(super) crossover: f64,
    pub(super) flow: u32,
}

impl Evidence for Waves {
    #[inline(always)]
    fn hear(&mut self, grid: &Grid, density: &mut Density, message: u64, bits: Bits) {
        for (offset, position) in bits.positions().enumerate() {
            let wave = self.quantizer.wave(self.flow, message, position);
            weigh(grid, density, wave, bits.packed >> offset & 1 == 1, self.crossover as f32);
        }
    }

    #[inline(always)]
    fn mean(&self, grid: &Grid, density: &Density) -> f64 {
        density.mean(grid)
    }
}

#[inline(always)]
fn weigh(grid: &Grid, density: &mut Density, wave: SquareWave, bit: bool, crossover: f32) {
    let cycles_per_cell = (grid.width / wave.period) as f32;
    if cycles_per_cell > 0.5 {
        // Both values of the bit occur in every cell.
        return;
    }
    // Counted from the middle of the half period that gives this bit.
    let at_mean = grid.process.mean / wave.period + wave.phase - if bit { 0.75 } else { 0.25 };
    let at_mean = (at_mean - at_mean.floor()) as f32;
    let cells_per_cycle = (1.0 / cycles_per_cell).min(1e30);
    let (least, contrast) = (crossover.max(LEAST_LIKELIHOOD), 1.0 - 2.0 * crossover);
    // How far a cell's centre lies inside a half period that gives the bit, in cells.
    let depth = |centre: f32| {
        let cycles = at_mean + centre * cycles_per_cell;
        let distance = (cycles - (cycles + ROUNDER - ROUNDER)).abs();
        (0.25 - distance) * cells_per_cycle
    };
    density.weigh(&grid.centres, depth, |depth| {
        let agreeing = at_least(0.5 + depth, 0.0);
        least + contrast * if agreeing < 1.0 { agreeing } else { 1.0 }
    });
}

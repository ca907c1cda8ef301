//! The evidence of a wrapped quantizer: each bit weighs the density by a square wave.

use std::sync::Arc;

use super::Evidence;
use super::density::{Density, LEAST_LIKELIHOOD, at_least};
use super::grid::Grid;
use crate::code::Bits;
use crate::quantizer::Wrapped;

/// Adding and subtracting this rounds to a whole number, with instructions that every CPU has.
const ROUNDER: f32 = 12_582_912.0;

/// One of the quantizer's periods, measured against the grid.
#[derive(Clone, Copy)]
struct Period {
    cycles_per_cell: f32,
    cells_per_cycle: f32,
    /// From zero to the process's mean.
    cycles_to_mean: f64,
}

/// What all flows share.
pub(super) struct WaveTable {
    quantizer: Wrapped,
    periods: Vec<Period>,
    /// The likelihood where the wave gives the other bit, and how much more where it gives this one.
    least: f32,
    contrast: f32,
}

impl WaveTable {
    pub(super) fn new(quantizer: &Wrapped, crossover: f64, grid: &Grid) -> WaveTable {
        let measure = |period: &f64| {
            let cycles_per_cell = (grid.width / period) as f32;
            let cells_per_cycle = (1.0 / cycles_per_cell).min(1e30);
            Period { cycles_per_cell, cells_per_cycle, cycles_to_mean: grid.process.mean / period }
        };
        let crossover = crossover as f32;
        WaveTable {
            quantizer: quantizer.clone(),
            periods: quantizer.periods().iter().map(measure).collect(),
            least: crossover.max(LEAST_LIKELIHOOD),
            contrast: 1.0 - 2.0 * crossover,
        }
    }

    #[inline(always)]
    fn weigh(&self, grid: &Grid, density: &mut Density, place: usize, phase: f64, bit: bool) {
        let Period { cycles_per_cell, cells_per_cycle, cycles_to_mean } = self.periods[place];
        if cycles_per_cell > 0.5 {
            // Both values of the bit occur in every cell.
            return;
        }
        // Counted from the middle of the half period that gives this bit.
        let at_mean = cycles_to_mean + phase - if bit { 0.75 } else { 0.25 };
        let at_mean = (at_mean - at_mean.floor()) as f32;
        let (least, contrast) = (self.least, self.contrast);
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
}

#[derive(Clone)]
pub(super) struct Waves {
    pub(super) table: Arc<WaveTable>,
    pub(super) flow: u32,
}

impl Evidence for Waves {
    #[inline(always)]
    fn hear(&mut self, grid: &Grid, density: &mut Density, message: u64, bits: Bits) {
        for (offset, position) in bits.positions().enumerate() {
            let (place, phase) = self.table.quantizer.place_and_phase(self.flow, message, position);
            self.table.weigh(grid, density, place, phase, bits.packed >> offset & 1 == 1);
        }
    }

    #[inline(always)]
    fn mean(&self, grid: &Grid, density: &Density) -> f64 {
        density.mean(grid)
    }
}

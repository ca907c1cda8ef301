//! The evidence of a wrapped quantizer: each bit weighs the density by a square wave.

use std::sync::Arc;

use super::Evidence;
use super::crossover::Crossover;
use super::density::Density;
use super::filter::Heard;
use super::grid::Grid;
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
}

impl WaveTable {
    pub(super) fn new(quantizer: &Wrapped, grid: &Grid) -> WaveTable {
        let measure = |period: &f64| {
            let cycles_per_cell = (grid.width / period) as f32;
            let cells_per_cycle = (1.0 / cycles_per_cell).min(1e30);
            Period { cycles_per_cell, cells_per_cycle, cycles_to_mean: grid.process.mean / period }
        };
        WaveTable {
            quantizer: quantizer.clone(),
            periods: quantizer.periods().iter().map(measure).collect(),
        }
    }
}

#[derive(Clone)]
pub(super) struct Waves {
    pub(super) table: Arc<WaveTable>,
    pub(super) flow: u32,
    pub(super) crossover: Crossover,
}

impl Waves {
    #[inline(always)]
    fn weigh(&mut self, grid: &Grid, density: &mut Density, place: usize, phase: f64, bit: bool) {
        let Period { cycles_per_cell, cells_per_cycle, cycles_to_mean } = self.table.periods[place];
        if cycles_per_cell > 0.5 {
            // Both values of the bit occur in every cell.
            return;
        }
        // Counted from the middle of the half period that gives this bit.
        let at_mean = cycles_to_mean + phase - if bit { 0.75 } else { 0.25 };
        let at_mean = (at_mean - at_mean.floor()) as f32;
        self.crossover.weigh(&grid.centres, density, |centre| {
            let cycles = at_mean + centre * cycles_per_cell;
            let distance = (cycles - (cycles + ROUNDER - ROUNDER)).abs();
            (0.25 - distance) * cells_per_cycle
        });
    }
}

impl Evidence for Waves {
    #[inline(always)]
    fn hear(&mut self, grid: &Grid, density: &mut Density, &Heard { message, bits, .. }: &Heard) {
        for (offset, position) in bits.positions().enumerate() {
            let (place, phase) = self.table.quantizer.place_and_phase(self.flow, message, position);
            self.weigh(grid, density, place, phase, bits.packed >> offset & 1 == 1);
        }
    }

    #[inline(always)]
    fn mean(&self, grid: &Grid, density: &Density) -> f64 {
        density.mean(grid)
    }

    fn crossover(&self) -> Option<f64> {
        self.crossover.learnt()
    }
}

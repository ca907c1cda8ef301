//! The cells on which the filter keeps its posterior.

use super::cells::Cells;
use super::vector::LANES;
use crate::design::Design;
use crate::quantizer::Quantizer;
use crate::signal::Process;
use crate::stats::gaussian::upper_tail;

/// Bounds a flow's memory at 16 KiB and a message's cost at tens of microseconds.
const MAX_CELLS: usize = 4096;
/// In standard deviations either side of the mean. The process is outside for 4e-8 of the time.
const REACH: f64 = 5.5;

/// Equal cells around the mean. A position counts cells from the mean, which keeps the filter's
/// single-precision arithmetic clear of the signal's scale.
pub(super) struct Grid {
    pub(super) process: Process,
    /// The width of a cell, in the signal's units.
    pub(super) width: f64,
    /// The position of each cell's centre.
    pub(super) centres: Cells,
    /// How far each centre is from the mean.
    pub(super) distances: Cells,
    /// The probability of each cell in the steady state.
    pub(super) steady: Vec<f32>,
}

impl Grid {
    pub(super) fn for_design(design: &Design) -> Grid {
        let process = design.process;
        let deviation = process.variance().sqrt();
        // About as far as the signal moves during the shortest message: finer cells gain nothing.
        let step = process.spread(design.bit_time * design.crc.message_bits).sqrt();
        let (width, farthest) = match &design.quantizer {
            Quantizer::Wrapped(wrapped) => {
                let shortest = wrapped.periods().iter().copied().fold(f64::INFINITY, f64::min);
                ((1.25 * step).min(shortest / 12.0), 0.0)
            }
            Quantizer::Levels(quantizer) => {
                let levels = quantizer.levels();
                let gaps = levels.windows(2).map(|pair| pair[1] - pair[0]);
                let closest = gaps.fold(f64::INFINITY, f64::min);
                // Levels trained on a recording may lie where the process never goes.
                let distances = levels.iter().map(|level| (level - process.mean).abs());
                ((0.7 * step).max(closest / 16.0), distances.fold(0.0, f64::max))
            }
        };
        Grid::new(process, width.min(deviation / 8.0), farthest.max(REACH * deviation))
    }

    pub(super) fn for_comparisons(design: &Design) -> Grid {
        let (process, deviation) = (design.process, design.process.variance().sqrt());
        let step = process.spread(design.bit_time).sqrt();
        Grid::new(process, (0.8 * step).min(deviation / 8.0), REACH * deviation)
    }

    pub(super) fn new(process: Process, width: f64, reach: f64) -> Grid {
        let width = width.max(2.0 * reach / MAX_CELLS as f64);
        let cells = ((2.0 * reach / width).ceil() as usize).min(MAX_CELLS).next_multiple_of(LANES);
        let centre = |cell: usize| cell as f32 - (cells - 1) as f32 / 2.0;
        let centres: Vec<f32> = (0..cells).map(centre).collect();
        let beyond =
            |position: f32| upper_tail(f64::from(position) * width / process.variance().sqrt());
        let mass = |centre: &f32| (beyond(centre.abs() - 0.5) - beyond(centre.abs() + 0.5)) as f32;
        let distances: Vec<f32> = centres.iter().map(|centre| centre.abs()).collect();
        Grid {
            process,
            width,
            steady: centres.iter().map(mass).collect(),
            centres: Cells::new(&centres),
            distances: Cells::new(&distances),
        }
    }

    pub(super) fn position(&self, value: f64) -> f64 {
        (value - self.process.mean) / self.width
    }

    pub(super) fn value(&self, position: f64) -> f64 {
        self.process.mean + position * self.width
    }
}

//! The posterior mean given every bit heard, whether or not its word was accepted.
//!
//! The posterior at the newest sampling time is kept on a grid that spans the signal's whole
//! range. Nothing is pruned, so no outage or wrong lock can lose the true value for good.

mod cells;
mod density;
mod filter;
mod grid;
mod history;
mod motion;
#[cfg(test)]
mod tests;
mod vector;
mod waves;
mod words;

use std::sync::Arc;

use self::density::Density;
use self::filter::{Filter, Heard};
use self::grid::Grid;
use self::history::History;
use self::waves::{WaveTable, Waves};
use self::words::{Codebook, Words};
use super::{Belief, Estimator, Factory};
use crate::code::Bits;
use crate::design::Design;
use crate::quantizer::Quantizer;
use crate::time::Time;

/// What one kind of quantizer's bits say about the sample that they came from.
trait Evidence: Clone + Send + 'static {
    /// Weighs the density by the bits, or holds them until the message ends.
    fn hear(&mut self, grid: &Grid, density: &mut Density, message: u64, bits: Bits);

    fn end_message(&mut self, _density: &mut Density) {}

    /// The posterior mean, as a position on the grid.
    fn mean(&self, grid: &Grid, density: &Density) -> f64;
}

pub(super) fn factory(design: &Arc<Design>) -> Factory {
    on_grid(design, Grid::for_design(design))
}

fn on_grid(design: &Arc<Design>, grid: Grid) -> Factory {
    let grid = Arc::new(grid);
    match &design.quantizer {
        Quantizer::Levels(levels) => {
            let codebook = Arc::new(Codebook::new(design.clone(), levels, &grid));
            Box::new(move |_| Bayes::boxed(&grid, Words::new(codebook.clone())))
        }
        Quantizer::Wrapped(wrapped) => {
            let table = Arc::new(WaveTable::new(wrapped, design.crossover, &grid));
            Box::new(move |flow| Bayes::boxed(&grid, Waves { table: table.clone(), flow }))
        }
    }
}

struct Bayes<E> {
    history: History<E>,
    changed: bool,
}

impl<E: Evidence> Bayes<E> {
    fn boxed(grid: &Arc<Grid>, evidence: E) -> Box<dyn Estimator> {
        let history = History::new(Filter::new(grid.clone(), evidence));
        Box::new(Bayes { history, changed: false })
    }
}

impl<E: Evidence> Estimator for Bayes<E> {
    fn hear(&mut self, message: u64, sampled_at: Time, bits: Bits) {
        // These bits are no repeat, so it does no harm if others of their message are forgotten.
        if Some(message) >= self.history.last_forgotten() {
            self.changed |= self.history.add(Heard { message, sampled_at, bits });
        }
    }

    fn hear_late(&mut self, message: u64, sampled_at: Time, bits: Bits) -> bool {
        let used = Some(message) > self.history.last_forgotten()
            && self.history.add(Heard { message, sampled_at, bits });
        self.changed |= used;
        used
    }

    fn revise(&mut self) -> Option<Belief> {
        std::mem::take(&mut self.changed).then(|| self.history.catch_up().belief())?
    }
}

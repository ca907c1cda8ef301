//! The posterior mean given every bit heard, whether or not its word was accepted.
//!
//! The posterior at the newest sampling time is kept on a grid that spans the signal's whole
//! range. Nothing is pruned, so no outage or wrong lock can lose the true value for good.

mod cells;
mod comparisons;
mod crossover;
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

use self::comparisons::{Answering, Comparisons};
use self::crossover::Crossover;
use self::density::Density;
use self::filter::{Filter, Heard};
use self::grid::Grid;
use self::history::History;
use self::waves::{WaveTable, Waves};
use self::words::{Codebook, Words};
use super::{Belief, Estimator, Factory};
use crate::code::Bits;
use crate::design::Design;
use crate::quantizer::{Quantizer, Wrapped};
use crate::time::Time;

/// What one kind of quantizer's bits say about the sample that they came from.
trait Evidence: Clone + Send + 'static {
    /// Weighs the density by the bits, or holds them until the message ends.
    fn hear(&mut self, grid: &Grid, density: &mut Density, heard: &Heard);

    fn end_message(&mut self, _density: &mut Density) {}

    /// The posterior mean, as a position on the grid.
    fn mean(&self, grid: &Grid, density: &Density) -> f64;

    fn crossover(&self) -> Option<f64> {
        None
    }
}

pub(super) fn factory(design: &Arc<Design>) -> Factory {
    on_grid(design, Grid::for_design(design))
}

/// For the wrapped quantizer, or with `offsets` for the feedback one.
pub(crate) fn of_single_bits(design: &Design, offsets: Option<Vec<f64>>, learns: bool) -> Factory {
    let crossover = Crossover::new(design.crossover, learns);
    let Some(offsets) = offsets else {
        let Quantizer::Wrapped(wrapped) = &design.quantizer else {
            unreachable!("only a wrapped quantizer is allowed to learn")
        };
        return of_waves(wrapped, Arc::new(Grid::for_design(design)), crossover);
    };
    let (grid, process) = (Arc::new(Grid::for_comparisons(design)), design.process);
    Box::new(move |_| {
        let bayes = Bayes::new(&grid, Comparisons(crossover.clone()));
        Box::new(Answering { bayes, process, offsets: offsets.clone(), sent: Default::default() })
    })
}

fn of_waves(wrapped: &Wrapped, grid: Arc<Grid>, crossover: Crossover) -> Factory {
    let table = Arc::new(WaveTable::new(wrapped, &grid));
    Box::new(move |flow| {
        let waves = Waves { table: table.clone(), flow, crossover: crossover.clone() };
        Box::new(Bayes::new(&grid, waves))
    })
}

fn on_grid(design: &Arc<Design>, grid: Grid) -> Factory {
    let grid = Arc::new(grid);
    match &design.quantizer {
        Quantizer::Levels(levels) => {
            let codebook = Arc::new(Codebook::new(design.clone(), levels, &grid));
            Box::new(move |_| Box::new(Bayes::new(&grid, Words::new(codebook.clone()))))
        }
        Quantizer::Wrapped(wrapped) => {
            of_waves(wrapped, grid, Crossover::new(design.crossover, false))
        }
    }
}

struct Bayes<E> {
    history: History<E>,
    changed: bool,
}

impl<E: Evidence> Bayes<E> {
    fn new(grid: &Arc<Grid>, evidence: E) -> Bayes<E> {
        Bayes { history: History::new(Filter::new(grid.clone(), evidence)), changed: false }
    }

    fn add_if_recent(&mut self, heard: Heard) -> bool {
        let used = Some(heard.message) > self.history.last_forgotten() && self.history.add(heard);
        self.changed |= used;
        used
    }
}

impl<E: Evidence> Estimator for Bayes<E> {
    fn hear(&mut self, message: u64, sampled_at: Time, bits: Bits) {
        // These bits are no repeat, so it does no harm if others of their message are forgotten.
        if Some(message) >= self.history.last_forgotten() {
            self.changed |= self.history.add(Heard { message, sampled_at, bits, threshold: 0.0 });
        }
    }

    fn hear_late(&mut self, message: u64, sampled_at: Time, bits: Bits) -> bool {
        self.add_if_recent(Heard { message, sampled_at, bits, threshold: 0.0 })
    }

    fn crossover(&self) -> Option<f64> {
        self.history.filter().crossover()
    }

    fn revise(&mut self) -> Option<Belief> {
        std::mem::take(&mut self.changed).then(|| self.history.catch_up().belief())?
    }
}

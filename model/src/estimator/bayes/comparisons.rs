//! The feedback link's estimator: each bit says on which side of a threshold its sample lay.

use std::collections::VecDeque;

use super::crossover::Crossover;
use super::density::Density;
use super::filter::Heard;
use super::grid::Grid;
use super::{Bayes, Evidence};
use crate::code::Bits;
use crate::estimator::{Belief, Estimator, Forecast};
use crate::signal::Process;
use crate::time::Time;

#[derive(Clone)]
pub(super) struct Comparisons(pub(super) Crossover);

impl Evidence for Comparisons {
    #[inline(always)]
    fn hear(&mut self, grid: &Grid, density: &mut Density, heard: &Heard) {
        let side = if heard.bits.packed & 1 == 1 { 1.0 } else { -1.0 };
        let edge = grid.position(heard.threshold) as f32;
        self.0.weigh(&grid.centres, density, |centre| side * (centre - edge));
    }

    #[inline(always)]
    fn mean(&self, grid: &Grid, density: &Density) -> f64 {
        density.mean(grid)
    }

    fn crossover(&self) -> Option<f64> {
        self.0.learnt()
    }
}

/// Remembers the forecasts that it has sent back, to know each bit's threshold.
pub(super) struct Answering {
    pub(super) bayes: Bayes<Comparisons>,
    pub(super) process: Process,
    pub(super) offsets: Vec<f64>,
    pub(super) sent: VecDeque<Forecast>,
}

impl Answering {
    /// `None` if the header names a forecast that was never sent, or too long ago.
    fn read(&self, message: u64, sampled_at: Time, bits: Bits) -> Option<Heard> {
        let (sample, ago) = (message >> Forecast::HEADER_BITS, message & Forecast::NONE);
        let forecast = if ago == Forecast::NONE {
            Forecast::prior(&self.process)
        } else {
            let made = sample.checked_sub(ago)?;
            self.sent[self.sent.binary_search_by_key(&made, |sent| sent.sample).ok()?]
        };
        let threshold = forecast.threshold(&self.process, &self.offsets, sample, sampled_at);
        Some(Heard { message: sample, sampled_at, bits, threshold })
    }
}

impl Estimator for Answering {
    fn hear(&mut self, message: u64, sampled_at: Time, bits: Bits) {
        self.hear_late(message, sampled_at, bits);
    }

    fn hear_late(&mut self, message: u64, sampled_at: Time, bits: Bits) -> bool {
        self.read(message, sampled_at, bits).is_some_and(|heard| self.bayes.add_if_recent(heard))
    }

    fn revise(&mut self) -> Option<Belief> {
        self.bayes.revise()
    }

    fn forecast(&mut self) -> Option<Forecast> {
        let forecast = self.bayes.history.catch_up().forecast()?;
        // A header tells forecasts apart by their newest sample.
        if self.sent.back().is_some_and(|last| last.sample >= forecast.sample) {
            return None;
        }
        let is_stale = |old: &mut Forecast| old.sample + 2 * Forecast::NONE < forecast.sample;
        while self.sent.pop_front_if(is_stale).is_some() {}
        self.sent.push_back(forecast);
        Some(forecast)
    }

    fn crossover(&self) -> Option<f64> {
        self.bayes.crossover()
    }
}

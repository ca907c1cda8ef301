//! One point of a figure: a link at its best (l, n), by analysis and by simulation.

use std::ops::ControlFlow;
use std::sync::Arc;

use anyhow::{Context, Result};
use aoilab_engine::experiment::ScenarioFile;
use aoilab_engine::simulation::Simulation;
use aoilab_model::analysis::mse_at;
use aoilab_model::design::Setup;
use aoilab_model::scenario::{Override, Penalty, Scenario, Scheme};
use aoilab_model::stats::Estimate;
use aoilab_model::time::Span;

use crate::optimize::{Best, Search};

/// What the paper varies. Everything else is as in its tracking example.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Case {
    pub theta: f64,
    pub crossover: f64,
    pub beta: Span,
    pub scheme: Scheme,
    pub enhanced: bool,
    /// l, unless it is to be optimized too.
    pub bits: Option<u32>,
}

/// The two ways to count a quantizer's error, in the order of [`mse_at`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distortion {
    Paper,
    LloydMax,
}

pub struct Solved {
    pub case: Case,
    pub best: Best,
    /// For each [`Distortion`], the integral of the error and the time, batch by batch.
    batches: Option<[Vec<(f64, f64)>; 2]>,
}

pub fn scheme_label(scheme: Scheme) -> &'static str {
    if scheme == Scheme::Iir { "IIR" } else { "FR" }
}

impl Case {
    pub fn overrides(&self) -> Vec<Override> {
        vec![
            Override::new("source.theta", self.theta),
            Override::new("channel.crossover", self.crossover),
            Override::new("receiver.processing_time", self.beta.units()),
            Override::new("protocol.scheme", scheme_label(self.scheme).to_lowercase()),
            Override::new("protocol.enhanced", self.enhanced),
        ]
    }

    pub fn scenario(&self) -> Result<Scenario> {
        Ok(ScenarioFile::example().resolve(&self.overrides())?.scenario)
    }

    pub fn solve(self) -> Result<Solved> {
        let search = match self.bits {
            Some(bits) => Search { min_bits: bits, max_bits: bits, ..Search::default() },
            None => Search::default(),
        };
        let best = search.best(&self.scenario()?).with_context(|| format!("{self:?}"))?;
        Ok(Solved { case: self, best, batches: None })
    }
}

impl Solved {
    /// The settings that run this very link.
    pub fn overrides(&self, duration: Span, seed: u32) -> Vec<Override> {
        let mut overrides = self.case.overrides();
        overrides.extend([
            Override::new("quantizer.bits", self.best.bits),
            Override::new("code.length", self.best.length),
            Override::new("duration", duration.units()),
            Override::new("seed", seed),
        ]);
        overrides
    }

    /// Simulates both distortions in one run. No real quantizer has the paper's, so that MSE is
    /// the paper's formula applied to the measured ages. The other is the measured error.
    pub fn simulate(&mut self, duration: Span, seed: u32) -> Result<()> {
        let mut scenario =
            ScenarioFile::example().resolve(&self.overrides(duration, seed))?.scenario;
        scenario.protocol.penalty = Penalty::OfAge(scenario.staleness());
        let setup = Arc::new(Setup::new(scenario, None, self.best.theory.threshold));
        let sums = Simulation::of(&setup).run(None, |_| ControlFlow::Continue(())).batches.sums();
        let by_formula = sums.iter().map(|sum| {
            (sum.weight * mse_at(&setup.scenario, sum.penalty / sum.weight)[0], sum.weight)
        });
        let measured = sums.iter().map(|sum| (sum.squared_error, sum.weight));
        self.batches = Some([by_formula.collect(), measured.collect()]);
        Ok(())
    }

    pub fn mse(&self, distortion: Distortion) -> f64 {
        [self.best.theory.mse_paper, self.best.theory.mse][distortion as usize]
    }

    pub fn simulated(&self, distortion: Distortion) -> Option<Estimate> {
        Estimate::of_ratio(&self.batches.as_ref()?[distortion as usize])
    }

    /// The share of `plain`'s MSE that this link saves, by the paper's formula.
    pub fn gain_over(&self, plain: &Solved) -> f64 {
        1.0 - self.mse(Distortion::Paper) / plain.mse(Distortion::Paper)
    }

    /// The same from the two simulations, whose batches cover the same stretches of time.
    pub fn simulated_gain_over(&self, plain: &Solved) -> Option<Estimate> {
        let ([own, _], [other, _]) = (self.batches.as_ref()?, plain.batches.as_ref()?);
        let saved = own.iter().zip(other).map(|(own, other)| (other.0 - own.0, other.0));
        Estimate::of_ratio(&saved.collect::<Vec<_>>())
    }
}

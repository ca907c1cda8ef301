//! Successive elimination: many links run briefly, and the best quarter runs four times as long.
//!
//! Within a round all links meet the same signal. The winner's score is biased low, because it was
//! picked as a minimum, so only runs on seeds that the race never used are reported.

use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result};
use aoilab_engine::experiment::ScenarioFile;
use aoilab_engine::interrupt::Interrupt;
use aoilab_model::scenario::{MAX_DURATION, Override, Scenario};
use rayon::prelude::*;

use super::space::Candidate;
use crate::optimize::Objective;

const FINALISTS: usize = 3;
const KEPT_ONE_IN: usize = 4;
const FRESH_SEEDS: u64 = 10;
/// Well past the number of rounds, each of which takes the next seed after the scenario's.
const FIRST_FRESH_SEED: u64 = 101;
/// The bit times that one round spends over all its links, at an effort of 1.
const ROUND_BUDGET: f64 = 6e6;
const SHORTEST_TRIAL: f64 = 2000.0;
/// With more links than this, a pilot run for each would cost more than the round.
const MOST_PILOTS: usize = 24;
const MOST_REPEATS: f64 = 256.0;

/// The means of one run.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub mse: f64,
    pub age: f64,
    pub penalty: f64,
}

impl Trial {
    pub fn score(&self, objective: Objective) -> f64 {
        if objective == Objective::Penalty { self.penalty } else { self.mse }
    }
}

pub(super) struct Race<'a> {
    pub file: &'a ScenarioFile,
    pub scenario: &'a Scenario,
    pub objective: Objective,
    pub effort: f64,
    /// Called with the share of the work that is done.
    pub progress: &'a (dyn Fn(f64) + Sync),
}

/// The finalists in the race's order, each with one trial for each of `seeds`.
pub(super) struct Outcome {
    pub finalists: Vec<(Candidate, Vec<Trial>)>,
    pub seeds: Vec<u64>,
    /// The settings that give a run on a fresh seed its length.
    pub extent: Vec<Override>,
}

impl Race<'_> {
    pub fn run(&self, mut candidates: Vec<Candidate>) -> Result<Outcome> {
        let survivors = |count: usize| count.div_ceil(KEPT_ONE_IN).max(FINALISTS);
        let next = |&count: &usize| Some(survivors(count)).filter(|&count| count > FINALISTS);
        let rounds = std::iter::successors(Some(candidates.len()), next).count();
        let report =
            |stage: usize, part| (self.progress)((stage as f64 + part) / (rounds + 1) as f64);
        for round in 0..rounds {
            let mut shared = self.extent(candidates.len());
            if candidates.len() > MOST_PILOTS && self.scenario.fixed_threshold().is_none() {
                shared.push(Override::new("protocol.waiting", "zero"));
            }
            let seed = [self.seed(1 + round as u64)];
            let trials = self.trials(&candidates, &shared, &seed, &|part| report(round, part))?;
            let scores = trials.iter().map(|trial| trial.score(self.objective));
            let mut ranked: Vec<_> = scores.zip(candidates).collect();
            ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
            ranked.truncate(survivors(ranked.len()));
            candidates = ranked.into_iter().map(|(_, candidate)| candidate).collect();
        }
        let seeds: Vec<_> = (0..FRESH_SEEDS).map(|k| self.seed(FIRST_FRESH_SEED + k)).collect();
        let extent = self.extent(FINALISTS * seeds.len());
        let trials = self.trials(&candidates, &extent, &seeds, &|part| report(rounds, part))?;
        let finalists =
            candidates.into_iter().zip(trials.chunks(seeds.len()).map(Vec::from)).collect();
        Ok(Outcome { finalists, seeds, extent })
    }

    fn seed(&self, offset: u64) -> u64 {
        (self.scenario.seed + offset) & i64::MAX as u64
    }

    /// The length of each of `runs` runs that share one round's budget.
    fn extent(&self, runs: usize) -> Vec<Override> {
        let Scenario { channel, receiver, source, events, duration, .. } = self.scenario;
        // With a slow decoder, the same number of updates takes more time.
        let pace = channel.bit_time.max(receiver.processing_time / 4).units();
        let units = (self.effort * ROUND_BUDGET / runs as f64).max(SHORTEST_TRIAL).round() * pace;
        if source.trace.is_some() || !events.is_empty() {
            // A recording or events fix the run's length, so more work means more flows.
            let repeats = (units / duration.units()).clamp(1.0, MOST_REPEATS);
            return vec![Override::new("flows", repeats as i64)];
        }
        let units = units.min(MAX_DURATION);
        let warmup = Override::new("warmup", units / 8.0);
        vec![Override::new("duration", units), warmup, Override::new("flows", 1)]
    }

    /// For each candidate, a trial on each seed.
    fn trials(
        &self,
        candidates: &[Candidate],
        shared: &[Override],
        seeds: &[u64],
        report: &(dyn Fn(f64) + Sync),
    ) -> Result<Vec<Trial>> {
        let (done, all) = (AtomicUsize::new(0), candidates.len() * seeds.len());
        let trial = |run: usize| {
            let seed = [Override::new("seed", seeds[run % seeds.len()] as i64)];
            let settings = [&candidates[run / seeds.len()], shared, &seed].concat();
            let summary = self.file.prepare(&settings)?.simulate(&Interrupt::never()).summary;
            report((done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / all as f64);
            let means = [summary.mse, summary.age, summary.penalty].map(|e| e.map(|e| e.mean));
            let trial = || Some(Trial { mse: means[0]?, age: means[1]?, penalty: means[2]? });
            trial().context("a trial scored nothing; check `aoilab simulate` on this scenario")
        };
        (0..all).into_par_iter().with_max_len(1).map(trial).collect()
    }
}

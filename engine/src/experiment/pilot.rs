//! The optimal threshold where the delay has no formula: Theorem 1 on a simulated delay law.

use std::sync::Arc;

use aoilab_model::analysis::{Epochs, Law};
use aoilab_model::design::Setup;
use aoilab_model::estimator::LATEST;
use aoilab_model::signal::Truth;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::Effects;

use crate::link::Link;

const DELIVERIES: usize = 20_000;
const FEWEST_DELIVERIES: usize = 100;
/// Counted in decoder operations, so that the largest codes take about as long as the smallest.
const MAX_WORK: u64 = 1 << 29;
const MAX_STEPS: u64 = 3_000_000;
const ATOMS: usize = 500;
/// The threshold belongs to the link, so it does not change with the scenario's seed.
const SEED: u64 = u64::MAX;

/// Runs the link without waiting, in its starting conditions. `None` if it delivers too little.
pub(super) fn best_threshold(setup: &Setup) -> Option<Span> {
    let mut trial = setup.clone();
    trial.scenario.seed = SEED;
    trial.scenario.events.clear();
    trial.truth = Truth::synthetic(setup.scenario.source.process, SEED);
    trial.threshold = Span::ZERO;
    // The estimator has no say in the timing of IIR.
    trial.scenario.receiver.estimator = LATEST.with(Vec::new());
    let mut link = Link::factory(&Arc::new(trial))(0);
    let mut effects = Effects::default();
    let horizon = Time::from_ticks(i64::MAX / 2);
    for _ in 0..MAX_STEPS.min(MAX_WORK >> setup.design.code.dimension()) {
        if effects.updates.len() >= DELIVERIES || !link.step(horizon, &mut effects) {
            break;
        }
    }
    let updates = effects.updates;
    if updates.len() < FEWEST_DELIVERIES {
        return None;
    }
    let delays = updates.iter().map(|update| update.at - update.sampled_at).collect();
    let gaps = updates.windows(2).map(|pair| pair[1].sampled_at - pair[0].sampled_at).collect();
    let epochs =
        Epochs { delay: Law::empirical(delays, ATOMS), spacing: Law::empirical(gaps, ATOMS) };
    epochs.best_threshold(&setup.scenario.penalty_curve()).ok()
}

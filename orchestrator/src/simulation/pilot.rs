//! The optimal threshold where the delay has no formula: Theorem 1 on a simulated delay law.

use std::sync::Arc;

use aoilab_model::analysis::{Epochs, Law};
use aoilab_model::design::Setup;
use aoilab_model::estimator::LATEST;
use aoilab_model::scenario::CodeKind;
use aoilab_model::signal::Truth;
use aoilab_model::time::{Span, Time};
use aoilab_runtime::role::Effects;

use super::Link;

const DELIVERIES: usize = 20_000;
const FEWEST_DELIVERIES: usize = 100;
/// Counted in decoder operations, so that the largest codes take about as long as the smallest.
const MAX_WORK: u64 = 1 << 29;
const MAX_STEPS: u64 = 3_000_000;
const ATOMS: usize = 500;
/// The threshold belongs to the link, so it does not change with the scenario's seed.
const SEED: u64 = u64::MAX;

/// Runs the link without waiting, in its starting conditions. `None` if it delivers too little.
pub(crate) fn best_threshold(setup: &Setup) -> Option<Span> {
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
    // The paper's code redraws a whole word's noise for each bit, so a long wait costs its square.
    let redraws = setup.scenario.code.kind == CodeKind::Paper;
    let (mut waited, mut redrawn) = (0, 0);
    for _ in 0..MAX_STEPS.min(MAX_WORK >> setup.design.code.dimension()) {
        let delivered = effects.updates.len();
        if delivered >= DELIVERIES || redrawn > MAX_WORK || !link.step(horizon, &mut effects) {
            break;
        }
        waited = if redraws && effects.updates.len() == delivered { waited + 1 } else { 0 };
        redrawn += waited;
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

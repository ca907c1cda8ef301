//! Trial runs of a link in its starting conditions, for choosing its threshold.

use aoilab_model::estimator::LATEST;
use aoilab_model::fleet::SensorKind;
use aoilab_model::penalty::AgePenalty;
use aoilab_model::signal::Truth;
use aoilab_model::stats::Estimate;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Effects, Slack, Update};

use crate::link::Link;

/// Counted in decoder operations, so that the largest codes take about as long as the smallest.
const MAX_WORK: u64 = 1 << 29;
const MAX_STEPS: u64 = 3_000_000;
/// The threshold belongs to the link, so it does not change with the scenario's seed.
const SEED: u64 = u64::MAX;
const BATCHES: i64 = 20;

/// The updates of one flow up to `until`, or the first `most` of them.
pub(super) fn updates(kind: &SensorKind, threshold: Span, until: Time, most: usize) -> Vec<Update> {
    let (setup, trial) = (
        &kind.setup,
        kind.with(|trial| {
            trial.scenario.seed = SEED;
            trial.scenario.events.clear();
            trial.truth = Truth::synthetic(trial.scenario.source.process, SEED);
            trial.threshold = threshold;
            // The estimator has no say in the timing of IIR.
            trial.scenario.receiver.estimator = LATEST.with(Vec::new());
        }),
    );
    let mut link = Link::factory_of(&trial, Slack::NONE)(0);
    let mut effects = Effects::default();
    for _ in 0..MAX_STEPS.min(MAX_WORK >> setup.design.code.dimension()) {
        if effects.updates.len() >= most || !link.step(until, &mut effects) {
            break;
        }
    }
    effects.updates
}

/// A trial's mean penalty in equal stretches of time. Outages come at the same times in every
/// trial, so they cancel in a difference.
pub(super) struct Penalties(Vec<f64>);

impl Penalties {
    pub fn of(updates: &[Update], penalty: &dyn AgePenalty, until: Time) -> Penalties {
        let length = until.elapsed() / BATCHES;
        let mut updates = updates.iter().peekable();
        let (mut now, mut sampled_at) = (Time::ZERO, Time::ZERO);
        let batch = |number: i64| {
            let (end, mut area) = (Time::ZERO + length * number, 0.0);
            while now < end {
                let update = updates.next_if(|update| update.at <= end);
                let next = update.map_or(end, |update| update.at);
                area += penalty.integral(next - sampled_at) - penalty.integral(now - sampled_at);
                (now, sampled_at) = (next, update.map_or(sampled_at, |update| update.sampled_at));
            }
            area / length.units()
        };
        Penalties((1..=BATCHES).map(batch).collect())
    }

    pub fn mean(&self) -> f64 {
        self.0.iter().sum::<f64>() / BATCHES as f64
    }

    /// By how many standard errors this trial did worse than `other`.
    pub fn excess_over(&self, other: &Penalties) -> f64 {
        let pairs = self.0.iter().zip(&other.0).map(|(own, other)| (own - other, 1.0));
        let Some(Estimate { mean, ci95: [low, high] }) =
            Estimate::of_ratio(&pairs.collect::<Vec<_>>())
        else {
            // A penalty past the range of a float cannot show that waiting helps.
            return f64::INFINITY;
        };
        let standard_error = (mean - low).min(high - mean) / 2.0;
        mean / standard_error.max(f64::MIN_POSITIVE)
    }
}

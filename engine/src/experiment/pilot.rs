//! The optimal threshold where the delay has no formula: Theorem 1 on a simulated delay law.
//!
//! The theorem takes each delay to be independent of the wait before it. Outages and bursts come by
//! the clock, so that waiting leaves fewer samples to share them, and the theorem waits too long.
//! On an impaired link its threshold therefore has to stand up in trials.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use aoilab_model::analysis::{Epochs, Law};
use aoilab_model::fleet::SensorKind;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::Update;

use super::trial::{self, Penalties};

const DELIVERIES: usize = 20_000;
const FEWEST_DELIVERIES: usize = 100;
const ATOMS: usize = 500;
/// The lower thresholds that are tried, at equal ratios.
const RIVALS: u32 = 5;
/// The share of zero wait's penalty within which a trial cannot tell a threshold from it.
const TIE: f64 = 0.002;
const REMEMBERED: usize = 256;

/// The latest thresholds found, by settings, so that the repetitions of a sweep share their trials.
#[derive(Default)]
pub(super) struct Pilots(Mutex<VecDeque<(toml::Table, Option<Span>)>>);

impl Pilots {
    /// `None` if the link delivers too little.
    pub fn best_threshold(&self, kind: &SensorKind, settings: &toml::Table) -> Option<Span> {
        let mut link = settings.clone();
        link.remove("seed");
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&(_, threshold)) = known().iter().find(|(other, _)| *other == link) {
            return threshold;
        }
        let threshold = best_threshold(kind);
        let mut known = known();
        known.push_front((link, threshold));
        known.truncate(REMEMBERED);
        threshold
    }
}

fn best_threshold(kind: &SensorKind) -> Option<Span> {
    let updates = trial::updates(kind, Span::ZERO, Time::from_ticks(i64::MAX / 2), DELIVERIES);
    if updates.len() < FEWEST_DELIVERIES {
        return None;
    }
    let delays = updates.iter().map(|update| update.at - update.sampled_at).collect();
    let gaps: Vec<_> =
        updates.windows(2).map(|pair| pair[1].sampled_at - pair[0].sampled_at).collect();
    let shortest = *gaps.iter().min()?;
    let epochs =
        Epochs { delay: Law::empirical(delays, ATOMS), spacing: Law::empirical(gaps, ATOMS) };
    let threshold = epochs.best_threshold(&kind.setup.scenario.penalty_curve()).ok()?;
    if threshold <= shortest || !is_impaired(kind) {
        return Some(threshold);
    }
    tried(kind, threshold, shortest, &updates)
}

/// The theorem's threshold if trials bear it out, and else the best of the lower ones, or zero.
/// No threshold up to `shortest` makes the sender wait.
fn tried(kind: &SensorKind, theorem: Span, shortest: Span, unwaited: &[Update]) -> Option<Span> {
    let (penalty, until) = (kind.setup.scenario.penalty_curve(), unwaited.last()?.at);
    let trial = |threshold| {
        Penalties::of(&trial::updates(kind, threshold, until, usize::MAX), &penalty, until)
    };
    let (zero, own) = (Penalties::of(unwaited, &penalty, until), trial(theorem));
    let conditions = kind.setup.scenario.channel.conditions;
    let has_memory =
        kind.link.is_some() || conditions.has_outages() || conditions.burst_enter > 0.0;
    // Other impairments strike frame by frame, so it takes strong evidence to overrule the theorem.
    if !has_memory && own.excess_over(&zero) < 3.0 {
        return Some(theorem);
    }
    let rival = |step: u32| {
        let power = f64::from(step) / f64::from(RIVALS + 1);
        let threshold = shortest.scaled(libm::pow(theorem.ratio(shortest), power));
        (threshold, trial(threshold))
    };
    let (lower, best) = (1..=RIVALS).map(rival).min_by(|a, b| a.1.mean().total_cmp(&b.1.mean()))?;
    Some(if own.mean() <= (1.0 + TIE) * zero.mean() && own.excess_over(&best) < 2.0 {
        theorem
    } else if best.excess_over(&zero) < -1.0 {
        lower
    } else {
        Span::ZERO
    })
}

fn is_impaired(kind: &SensorKind) -> bool {
    kind.setup.scenario.channel.conditions.impaired() || kind.link.is_some()
}

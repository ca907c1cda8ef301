//! Trial runs for sampling on error: the best threshold, and what each threshold costs and brings.

use std::ops::ControlFlow;

use aoilab_model::analysis::{best_error_threshold, mse_at};
use aoilab_model::fleet::{Fleet, SensorKind};
use aoilab_model::scenario::{Clock, Pace, Queue, Sampling};
use aoilab_model::signal::Truth;
use aoilab_model::stats::Estimate;
use aoilab_model::time::Span;
use aoilab_proto::role::Count;
use rayon::prelude::*;

use crate::results::Tally;
use crate::simulation::Simulation;

/// The threshold belongs to the link, so it does not change with the scenario's seed.
const SEED: u64 = u64::MAX;
const TRIAL_DELAYS: u32 = 40_000;
/// Bounds the looks at the signal in one trial.
const MAX_LOOKS: u32 = 2_000_000;
/// In deviations of the error that the delay and the quantizer leave.
const THRESHOLDS: [f64; 9] = [0.0, 0.3, 0.55, 0.8, 1.05, 1.3, 1.6, 2.0, 3.0];
const TRADEOFF_THRESHOLDS: [f64; 9] = [0.0, 0.7, 1.4, 2.0, 3.0, 4.5, 7.0, 11.0, 18.0];

/// One flow in the starting conditions. A recording is tried on itself.
fn trial_of(kind: &SensorKind, look_every: Span) -> SensorKind {
    let mut trial = kind.with(|setup| {
        let scenario = &mut setup.scenario;
        let wanted = match setup.truth {
            Truth::Recorded(_) => scenario.duration,
            Truth::Synthetic(..) => {
                setup.truth = Truth::synthetic(scenario.source.process, SEED);
                scenario.first_delay() * TRIAL_DELAYS
            }
        };
        scenario.duration = wanted.min(look_every * MAX_LOOKS).min(Span::from_units(4e9));
        (scenario.seed, scenario.flows, scenario.warmup) = (SEED, 1, scenario.duration / 50);
        scenario.events.clear();
    });
    trial.flows = 0..1;
    trial
}

fn run(kind: SensorKind) -> Tally {
    Simulation::of_fleet(Fleet::new(vec![kind]).into()).run(None, |_| ControlFlow::Continue(()))
}

fn at_thresholds(trial: &SensorKind, multiples: &[f64]) -> Vec<(f64, Tally)> {
    let scenario = &trial.setup.scenario;
    let coarseness = mse_at(scenario, 0.0)[1];
    let unit = (scenario.source.process.spread(scenario.first_delay()) + coarseness).sqrt();
    let tried = |multiple: &f64| {
        let mut kind = trial.clone();
        kind.set_error_threshold(multiple * unit);
        (multiple * unit, run(kind))
    };
    multiples.par_iter().map(tried).collect()
}

/// Gives a kind that samples on error its best threshold, unless it has one.
pub(super) fn settle_threshold(kind: &mut SensorKind) {
    let Sampling::OnError(rule) = kind.extras.sampling else { return };
    let mut start = kind.setup.scenario.clone();
    start.events.clear();
    let is_covered = start.source.trace.is_none() && kind.extras.beyond_analysis().is_none();
    let by_formula = || best_error_threshold(&start, rule).ok().filter(|_| is_covered);
    let threshold = rule.threshold.or_else(by_formula).unwrap_or_else(|| {
        let error = |tally: &Tally| tally.mse().map_or(f64::INFINITY, |mse| mse.mean);
        let tried = at_thresholds(&trial_of(kind, rule.look_every), &THRESHOLDS);
        tried.iter().min_by(|a, b| error(&a.1).total_cmp(&error(&b.1))).map_or(0.0, |best| best.0)
    });
    kind.set_error_threshold(threshold);
}

/// For a recording: the error against the rate of samples, on error and periodic at the same rates.
pub(super) fn tradeoff_csv(kind: &SensorKind) -> Option<String> {
    let (Sampling::OnError(rule), Truth::Recorded(_)) = (kind.extras.sampling, &kind.setup.truth)
    else {
        return None;
    };
    let trial = trial_of(kind, rule.look_every);
    let duration = trial.setup.scenario.duration;
    let row = |name: &str, threshold: String, tally: &Tally| {
        let Estimate { mean, ci95: [low, high] } = tally.mse()?;
        let rate = tally.counts[Count::Samples] as f64 / duration.units();
        Some(format!("{name},{threshold},{rate:?},{mean:?},{low:?},{high:?}\n"))
    };
    let rows = |(threshold, on_error): &(f64, Tally)| {
        let mut periodic = trial.clone();
        let period = duration / on_error.counts[Count::Samples].max(1) as i64;
        periodic.extras.sampling =
            Sampling::Clock(Clock::new(Pace::Periodic(period), Queue::Newest));
        let periodic = row("periodic", String::new(), &run(periodic));
        Some(row("error", format!("{threshold:?}"), on_error)? + &periodic?)
    };
    let rows: String =
        at_thresholds(&trial, &TRADEOFF_THRESHOLDS).par_iter().filter_map(rows).collect();
    Some(format!("sampling,threshold,rate,mse,mse_low,mse_high\n{rows}"))
}

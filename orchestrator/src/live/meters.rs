//! The orchestrator's metrics: age and error over all flows, and the first flow's signal.

use aoilab_engine::prepared::Prepared;
use aoilab_model::analysis::Theory;
use aoilab_model::stats::{Estimate, Integrals};
use aoilab_model::time::Span;
use aoilab_receiver::scorer::Scored;
use aoilab_runtime::exporter::{counter, gauge};
use metrics::{Counter, Gauge};

use crate::results::{FlowTally, RunResult, Status, Twin, Verdict};

/// All flows at one instant.
#[derive(Default)]
pub(super) struct Standing {
    /// Summed over the flows, since the warm-up.
    pub integrals: Integrals,
    flows: f64,
    age: f64,
    oldest: Span,
    squared_error: f64,
    signal: f64,
    estimate: f64,
}

impl Standing {
    pub fn of(flows: &[FlowTally]) -> Standing {
        let mut all = Standing { flows: flows.len() as f64, ..Standing::default() };
        // Backwards, to end on the first flow's signal.
        for (point, integrals) in flows.iter().rev().map(FlowTally::standing) {
            all.integrals += integrals;
            all.age += point.age.units() / all.flows;
            all.oldest = all.oldest.max(point.age);
            all.squared_error += (point.signal - point.estimate).powi(2) / all.flows;
            (all.signal, all.estimate) = (point.signal, point.estimate);
        }
        all
    }
}

pub(super) struct Meters {
    running: Gauge,
    /// Gauges that only rise, since the exporter's counters are whole numbers.
    scored_time: Gauge,
    age_integral: Gauge,
    squared_error_integral: Gauge,
    age: Gauge,
    oldest: Gauge,
    peak_age: Gauge,
    squared_error: Gauge,
    signal: Gauge,
    estimate: Gauge,
    delivered: Counter,
    wrong: Counter,
}

const RUNS: &str = "aoilab_runs_total";
const LAST_AGE: &str = "aoilab_last_age";
const LAST_MSE: &str = "aoilab_last_squared_error";
const NETWORK_EFFECT: &str = "aoilab_network_age_ratio";

impl Meters {
    pub fn new() -> Meters {
        metrics::describe_counter!(RUNS, "Runs that have ended, by status.");
        metrics::describe_gauge!(LAST_AGE, "The last run's mean age at each step, or NaN.");
        metrics::describe_gauge!(LAST_MSE, "The last run's MSE at each step, or NaN.");
        metrics::describe_gauge!(
            NETWORK_EFFECT,
            "The share by which the network raised the last run's age, or would have, or NaN."
        );
        for status in ["complete", "interrupted", "failed"] {
            metrics::counter!(RUNS, "status" => status).increment(0);
        }
        Meters {
            running: gauge("aoilab_running", "1 during a run, else 0."),
            scored_time: gauge("aoilab_scored_time", "Model time scored, over all flows and runs."),
            age_integral: gauge("aoilab_age_integral", "The age, integrated over that time."),
            squared_error_integral: gauge(
                "aoilab_squared_error_integral",
                "The squared error, integrated over that time.",
            ),
            age: gauge("aoilab_age", "The age now, in model units, averaged over the flows."),
            oldest: gauge("aoilab_age_oldest", "The highest age of any flow now."),
            peak_age: gauge("aoilab_age_peak", "The highest age that the latest updates ended."),
            squared_error: gauge(
                "aoilab_squared_error",
                "The squared error now, averaged over the flows.",
            ),
            signal: gauge("aoilab_signal", "The first flow's signal now."),
            estimate: gauge("aoilab_estimate", "The receiver's estimate of that signal."),
            delivered: counter("aoilab_delivered_total", "Updates of the estimate."),
            wrong: counter("aoilab_wrong_total", "Updates from a word other than the one sent."),
        }
    }

    pub fn start(&self, experiment: &Prepared) {
        self.running.set(1);
        let scenario = experiment.scenario();
        show_theory(experiment.theory());
        let fleet = &experiment.fleet;
        let gap =
            fleet.round().or(fleet.kinds[0].clock_gap()).unwrap_or(experiment.setup.threshold);
        let constants = [
            (
                "aoilab_age_nominal",
                "The peak age of this link when every word arrives at the first attempt.",
                (scenario.least_spacing().max(gap) + scenario.first_delay()).units(),
            ),
            ("aoilab_speed", "Model units per second.", scenario.live.speed.0),
            ("aoilab_flows", "Independent links in this run.", scenario.flows.into()),
        ];
        constants.into_iter().for_each(|(name, help, value)| gauge(name, help).set(value));
    }

    /// For a run that has left its scenario.
    pub fn forget_theory(&self) {
        show_theory(None);
    }

    pub fn count(&self, update: &Scored) {
        self.delivered.increment(1);
        self.wrong.increment(update.wrong.into());
    }

    pub fn show(&self, now: &Standing, before: &Standing, peak_age: Option<Span>) {
        self.scored_time.increment(now.integrals.weight - before.integrals.weight);
        self.age_integral.increment(now.integrals.age - before.integrals.age);
        let added_error = now.integrals.squared_error - before.integrals.squared_error;
        self.squared_error_integral.increment(added_error);
        self.age.set(now.age);
        self.oldest.set(now.oldest.units());
        peak_age.inspect(|peak| self.peak_age.set(peak.units()));
        self.squared_error.set(now.squared_error);
        self.signal.set(now.signal);
        self.estimate.set(now.estimate);
    }

    /// A run with no result never started.
    pub fn end(&self, result: Option<&RunResult>) {
        self.running.set(0);
        let status = match result.map(|result| result.summary.status) {
            Some(Status::Complete) => "complete",
            Some(Status::Interrupted) => "interrupted",
            Some(Status::Failed) | None => "failed",
        };
        metrics::counter!(RUNS, "status" => status).increment(1);
        if status != "complete" {
            // Left at their last values, these would show a healthy link.
            let Meters { age, oldest, peak_age, squared_error, signal, estimate, .. } = self;
            for gauge in [age, oldest, peak_age, squared_error, signal, estimate] {
                gauge.set(f64::NAN);
            }
        }
        result.into_iter().for_each(show_result);
    }
}

fn show_theory(theory: Option<Theory>) {
    let of = |value: fn(Theory) -> f64| theory.map_or(f64::NAN, value);
    gauge("aoilab_age_theory", "The mean age by analysis, or NaN.").set(of(|t| t.age));
    gauge("aoilab_squared_error_theory", "The MSE by analysis, or NaN.").set(of(|t| t.mse));
    gauge("aoilab_squared_error_paper", "The paper's MSE, or NaN.").set(of(|t| t.mse_paper));
}

fn show_result(RunResult { summary, network, .. }: &RunResult) {
    let mean = |estimate: Option<Estimate>| estimate.map_or(f64::NAN, |estimate| estimate.mean);
    if let Some(timing) = &summary.timing {
        gauge("aoilab_degraded", "1 if the last run's verdict was degraded, else 0.")
            .set(u8::from(timing.verdict == Verdict::Degraded));
        gauge("aoilab_age_excess_ratio", "The last run's age over its twin's, minus one.")
            .set(mean(timing.excess_age));
    }
    let network = network.clone().unwrap_or_default();
    let live = Twin { mse: summary.mse, age: summary.age, penalty: summary.penalty };
    for (step, of) in [("model", summary.twin), ("network", network.twin), ("live", Some(live))] {
        metrics::gauge!(LAST_AGE, "step" => step).set(mean(of.and_then(|of| of.age)));
        metrics::gauge!(LAST_MSE, "step" => step).set(mean(of.and_then(|of| of.mse)));
    }
    for (effect, share) in [("added", network.added_age), ("hidden", network.hidden_age)] {
        metrics::gauge!(NETWORK_EFFECT, "effect" => effect).set(mean(share));
    }
}

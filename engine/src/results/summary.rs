//! The document that `--json` prints and `summary.json` holds. Keys are only ever added.

use std::collections::BTreeMap;

use aoilab_model::analysis::{Capacity, Theory};
use aoilab_model::scenario::Change;
use aoilab_model::stats::Estimate;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Count, Rate};
use serde::{Deserialize, Serialize};

use super::{Clocks, Tally, Timing, Twin, trust};
use crate::experiment::Experiment;

/// The version of the layout of stored results.
pub const FORMAT: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub format: u32,
    /// The version of aoilab that made the result.
    pub version: String,
    pub scenario: String,
    pub scheme: String,
    pub seed: u64,
    pub flows: u32,
    pub status: Status,
    /// Why the run is not complete.
    pub cause: Option<String>,
    pub duration: Span,
    /// How far the run got.
    pub reached: Time,
    /// Each estimate is `None` if the run ended before enough was scored.
    pub mse: Option<Estimate>,
    pub age: Option<Estimate>,
    pub penalty: Option<Estimate>,
    /// The MSE of holding the last value instead of letting it decay.
    pub held_mse: Option<Estimate>,
    /// The highest age before any scored update.
    pub max_peak_age: Span,
    /// Whether the intervals cover as often as they claim. If not, a warning says why.
    pub intervals_trusted: bool,
    pub threshold: Span,
    pub counts: BTreeMap<String, u64>,
    /// For each random effect that was switched on.
    pub rates: BTreeMap<String, RateSummary>,
    pub events: Vec<EventSummary>,
    pub theory: Option<Theory>,
    pub capacity: Capacity,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trace: Option<TraceSummary>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub twin: Option<Twin>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timing: Option<Timing>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub clocks: Option<Clocks>,
    pub warnings: Vec<String>,
    pub per_flow: Vec<FlowSummary>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Complete,
    Interrupted,
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RateSummary {
    /// Averaged over the run, if events changed it.
    pub requested: f64,
    pub achieved: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EventSummary {
    pub at: Time,
    /// Whether an operator made the change during the run.
    pub manual: bool,
    pub settings: BTreeMap<String, f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TraceSummary {
    /// The roots of `mse` and `held_mse`, which are in the signal's own units.
    pub rms_error: Option<Estimate>,
    pub held_rms_error: Option<Estimate>,
    /// What the analysis expects of this link for the Ornstein-Uhlenbeck process that it assumes.
    pub ou_prediction: Option<Theory>,
    /// The share of samples outside the quantizer's range.
    pub overload_rate: f64,
    /// The share of the time after the warm-up that was scored, long gaps being left out.
    pub scored_share: f64,
    /// What was read from the file, and what was skipped.
    pub read: serde_json::Value,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FlowSummary {
    pub flow: u32,
    pub mse: Option<Estimate>,
    pub age: Option<Estimate>,
    pub delivered: u64,
    pub wrong: u64,
}

impl EventSummary {
    pub fn new(at: Time, change: &Change, manual: bool) -> EventSummary {
        let settings = change.settings().map(|(name, value)| (name.to_owned(), value)).collect();
        EventSummary { at, manual, settings }
    }
}

impl Summary {
    pub fn new(experiment: &Experiment, tally: &Tally, status: Status) -> Summary {
        let (scenario, threshold) = (experiment.scenario(), experiment.setup.threshold);
        let deliveries = tally.deliveries;
        let counts = tally.counts.named().chain([
            ("delivered", deliveries.all),
            ("wrong", deliveries.wrong),
            ("unheard_samples", tally.counts.unheard_samples()),
        ]);
        let rate = |rate: Rate| {
            let share = Some(tally.counts[rate]).filter(|share| share.requested > 0.0)?;
            let (requested, achieved) =
                (share.requested / share.trials, share.achieved / share.trials);
            Some((rate.key().to_owned(), RateSummary { requested, achieved }))
        };
        let events = scenario.events.iter().filter(|event| event.at <= tally.reached);
        let doubts = trust::doubts(experiment, tally).into_iter().map(|doubt| doubt.text);
        Summary {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            scenario: experiment.name.clone(),
            scheme: scenario.scheme_name().to_owned(),
            seed: scenario.seed,
            flows: scenario.flows,
            status,
            cause: (status == Status::Interrupted).then(|| "stopped by a signal".to_owned()),
            duration: scenario.duration,
            reached: tally.reached,
            mse: tally.mse(),
            age: tally.age(),
            penalty: tally.penalty(),
            held_mse: tally.held_mse(),
            max_peak_age: deliveries.highest_peak,
            intervals_trusted: doubts.len() == 0,
            threshold,
            counts: counts.map(|(key, count)| (key.to_owned(), count)).collect(),
            rates: Rate::ALL.into_iter().filter_map(rate).collect(),
            events: events.map(|event| EventSummary::new(event.at, &event.change, false)).collect(),
            theory: experiment.theory(),
            capacity: Capacity::of(scenario, threshold),
            trace: trace_summary(experiment, tally),
            twin: None,
            timing: None,
            clocks: None,
            warnings: experiment.warnings.iter().cloned().chain(doubts).collect(),
            per_flow: tally.per_flow.clone(),
        }
    }

    pub fn count(&self, key: &str) -> u64 {
        self.counts.get(key).copied().unwrap_or_default()
    }

    /// Marks the run as failed, keeping the first cause if there already was one.
    pub fn fail(&mut self, cause: impl ToString) {
        if self.status != Status::Failed {
            (self.status, self.cause) = (Status::Failed, Some(cause.to_string()));
        }
    }
}

fn trace_summary(experiment: &Experiment, tally: &Tally) -> Option<TraceSummary> {
    let scenario = experiment.scenario();
    let window = (tally.reached.elapsed() - scenario.warmup).max(Span::TICK);
    let share = tally.batches.total().weight / window.units() / tally.per_flow.len().max(1) as f64;
    let root = |Estimate { mean, ci95 }| Estimate { mean: mean.sqrt(), ci95: ci95.map(f64::sqrt) };
    Some(TraceSummary {
        read: serde_json::json!(experiment.trace.as_ref()?.account()),
        rms_error: tally.mse().map(root),
        held_rms_error: tally.held_mse().map(root),
        ou_prediction: experiment.analysis.ok(),
        overload_rate: tally.counts[Count::Overloads] as f64
            / tally.counts[Count::Samples].max(1) as f64,
        scored_share: share.min(1.0),
    })
}

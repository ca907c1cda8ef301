//! What is kept of one run, and how the runs of a point are pooled.

use aoilab_engine::results::trust::{TRUSTED_REVERSIONS, trusted_deliveries};
use aoilab_engine::results::{Summary, Verdict};
use aoilab_model::analysis::{Capacity, Theory};
use aoilab_model::scenario::Scenario;
use aoilab_model::stats::Estimate;
use aoilab_model::time::Span;
use serde::{Deserialize, Serialize};

use super::plan::Task;
use super::stored::{Fidelity, Point};

/// From this many runs on, the interval comes from the scatter of their means.
const ENOUGH_FOR_SCATTER: usize = 10;

/// One line of `runs.jsonl`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run {
    #[serde(flatten)]
    pub task: Task,
    #[serde(flatten)]
    pub outcome: Outcome,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Outcome {
    pub seed: Option<u64>,
    /// Why the point has no answer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub skipped: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    note: Option<String>,
    mse: Option<Estimate>,
    age: Option<Estimate>,
    penalty: Option<Estimate>,
    held_mse: Option<Estimate>,
    /// The run's length as a share of what trustworthy intervals need.
    evidence: Option<f64>,
    delivered: u64,
    wrong: u64,
    theory: Option<Theory>,
    threshold: Option<Span>,
    floor: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    live: Option<Box<Fidelity>>,
}

impl Outcome {
    pub fn skipped(why: impl ToString) -> Outcome {
        Outcome { skipped: Some(why.to_string()), ..Outcome::default() }
    }

    pub fn analysed(scenario: &Scenario, theory: Theory) -> Outcome {
        Outcome {
            theory: Some(theory),
            threshold: Some(theory.threshold),
            floor: Capacity::of(scenario, theory.threshold).floor,
            ..Outcome::default()
        }
    }

    pub fn measured(scenario: &Scenario, summary: &Summary, notes: &[String]) -> Outcome {
        let live = summary.timing.as_ref().map(|timing| Fidelity {
            twin_mse: summary.twin.and_then(|twin| twin.mse),
            twin_age: summary.twin.and_then(|twin| twin.age),
            excess_age: timing.excess_age,
            degraded: u32::from(timing.verdict == Verdict::Degraded),
        });
        Outcome {
            seed: Some(summary.seed),
            skipped: None,
            note: (!notes.is_empty()).then(|| notes.join(" ")),
            mse: summary.mse,
            age: summary.age,
            penalty: summary.penalty,
            held_mse: summary.held_mse,
            evidence: Some(evidence(scenario, summary)),
            delivered: summary.count("delivered"),
            wrong: summary.count("wrong"),
            theory: summary.theory,
            threshold: Some(summary.threshold),
            floor: summary.capacity.floor,
            live: live.map(Box::new),
        }
    }
}

/// Runs that are too short by themselves add up, unless they all replay one recording.
fn evidence(scenario: &Scenario, summary: &Summary) -> f64 {
    if summary.intervals_trusted || summary.trace.is_some() {
        return f64::from(summary.intervals_trusted);
    }
    let scored = scenario.duration - scenario.warmup;
    let reversions = scored.units() * f64::from(scenario.flows) * scenario.source.process.theta;
    let deliveries = summary.count("delivered") as f64 * scored.ratio(scenario.duration);
    let needed = trusted_deliveries(scenario, summary.threshold);
    (reversions / TRUSTED_REVERSIONS).min(deliveries / needed).min(1.0_f64.next_down())
}

/// The values of a point, from its runs in order. `same_signal` if they replay a recording.
pub(super) fn pool(runs: &[&Outcome], same_signal: bool) -> Point {
    let Some(first) = runs.first() else { return Point::default() };
    let signed = |of: &dyn Fn(&Outcome) -> Option<Estimate>| {
        let estimates: Option<Vec<_>> = runs.iter().map(|run| of(run)).collect();
        combine(&estimates?, same_signal)
    };
    let average =
        |of: &dyn Fn(&Outcome) -> Option<Estimate>| signed(of).map(Estimate::non_negative);
    let live = first.live.is_some().then(|| Fidelity {
        twin_mse: average(&|run| run.live.as_ref()?.twin_mse),
        twin_age: average(&|run| run.live.as_ref()?.twin_age),
        excess_age: signed(&|run| run.live.as_ref()?.excess_age),
        degraded: runs.iter().filter_map(|run| run.live.as_ref()).map(|live| live.degraded).sum(),
    });
    let evidence: Option<f64> = runs.iter().map(|run| run.evidence).sum();
    Point {
        note: first.note.clone(),
        runs: runs.iter().filter(|run| run.seed.is_some()).count() as u32,
        mse: average(&|run| run.mse),
        age: average(&|run| run.age),
        penalty: average(&|run| run.penalty),
        held_mse: average(&|run| run.held_mse),
        intervals_trusted: evidence.map(|evidence| evidence >= 1.0),
        delivered: runs.iter().map(|run| run.delivered).sum(),
        wrong: runs.iter().map(|run| run.wrong).sum(),
        theory: first.theory,
        threshold: first.threshold,
        floor: first.floor,
        live,
        ..Point::default()
    }
}

/// The mean of equally long runs.
fn combine(runs: &[Estimate], same_signal: bool) -> Option<Estimate> {
    if let [only] = runs {
        return Some(*only);
    }
    if runs.len() >= ENOUGH_FOR_SCATTER && !same_signal {
        return Estimate::of_ratio(&runs.iter().map(|run| (run.mean, 1.0)).collect::<Vec<_>>());
    }
    let count = runs.len() as f64;
    let mean = runs.iter().map(|run| run.mean).sum::<f64>() / count;
    // Independent errors add in squares. Those of one recording may all point the same way.
    let reach = |end: usize| {
        let reaches = runs.iter().map(|run| (run.ci95[end] - run.mean).abs() / count);
        if same_signal { reaches.sum() } else { reaches.map(|x| x * x).sum::<f64>().sqrt() }
    };
    Some(Estimate { mean, ci95: [mean - reach(0), mean + reach(1)] })
}

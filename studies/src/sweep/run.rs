//! What is kept of one run, and how the runs of a point are pooled.

use aoilab_engine::experiment::Experiment;
use aoilab_engine::prepared::Prepared;
use aoilab_engine::results::trust::{self, Cause, Doubt, Evidence};
use aoilab_engine::results::{RunResult, Summary, Tally, Verdict, WeightedMeans};
use aoilab_model::analysis::sharing::Weighted;
use aoilab_model::analysis::{Capacity, Theory};
use aoilab_model::scenario::{Penalty, Scenario, Whole};
use aoilab_model::stats::Estimate;
use aoilab_model::time::Span;
use serde::{Deserialize, Serialize};

use super::plan::Task;
use super::stored::{Fidelity, Point};
use super::weighted::Weights;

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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    trust: Option<Box<Evidence>>,
    delivered: u64,
    wrong: u64,
    theory: Option<Theory>,
    threshold: Option<Span>,
    floor: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    live: Option<Box<Fidelity>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    weights: Option<Box<Weights>>,
}

impl Outcome {
    pub fn skipped(why: impl ToString) -> Outcome {
        Outcome { skipped: Some(why.to_string()), ..Outcome::default() }
    }

    pub fn analysed(scenario: &Scenario, theory: Theory, notes: &[String]) -> Outcome {
        Outcome {
            note: joined(notes),
            theory: Some(theory),
            threshold: Some(theory.threshold),
            floor: Capacity::of(scenario, theory.threshold).floor,
            ..Outcome::default()
        }
    }

    /// `tally` is that of the run in virtual time, which for a live run is its twin.
    pub fn measured(experiment: &Experiment, summary: &Summary, tally: &Tally) -> Outcome {
        let trust = match summary.timing {
            Some(_) => Evidence::of_live(experiment, summary, tally),
            None => Evidence::of(experiment, tally),
        };
        let live = summary.timing.as_ref().map(|timing| Fidelity {
            twin_mse: summary.twin.and_then(|twin| twin.mse),
            twin_age: summary.twin.and_then(|twin| twin.age),
            excess_age: timing.excess_age,
            degraded: u32::from(timing.verdict == Verdict::Degraded),
        });
        Outcome {
            seed: Some(summary.seed),
            skipped: None,
            note: joined(&experiment.warnings),
            mse: summary.mse,
            age: summary.age,
            penalty: summary.penalty,
            held_mse: summary.held_mse,
            evidence: Some(trust::sufficiency(experiment, tally)),
            trust: Some(Box::new(trust)),
            delivered: summary.count("delivered"),
            wrong: summary.count("wrong"),
            theory: summary.theory,
            threshold: Some(summary.threshold),
            floor: summary.capacity.floor,
            live: live.map(Box::new),
            weights: None,
        }
    }

    pub(super) fn analysed_whole(whole: &Whole, notes: &[String]) -> Outcome {
        let (weighted, theory) = whole.is_weighted().then(|| Weighted::in_full(whole)).unzip();
        let theory = match theory.unwrap_or_else(|| Theory::of_whole(whole)) {
            Ok(theory) => theory,
            Err(why) => return Outcome::skipped(why),
        };
        let weights = weighted.map(|it| {
            let is_mse = whole.scenario().protocol.penalty == Penalty::Mse;
            Weights::analysed(it, if is_mse { it.weighted_mse } else { it.weighted_age }).into()
        });
        let floor = whole.capacity(theory.threshold).floor;
        Outcome { weights, floor, ..Outcome::analysed(whole.scenario(), theory, notes) }
    }

    pub(super) fn of_result(prepared: &Prepared, result: &RunResult, tally: &Tally) -> Outcome {
        let mut outcome = Outcome::measured(prepared, &result.summary, tally);
        let of_sensors = trust::sensor_sufficiency(&prepared.whole, result);
        outcome.evidence = outcome.evidence.map(|evidence| evidence.min(of_sensors));
        let (means, weighted_theory) = (result.weighted, result.weighted_theory);
        outcome.weights = weighted_theory.map(|_| Weights { means, weighted_theory }.into());
        outcome
    }
}

pub(super) fn joined(notes: &[String]) -> Option<String> {
    (!notes.is_empty()).then(|| notes.join(" "))
}

/// A point, and why its intervals are not trusted.
#[derive(Default)]
pub(super) struct Pooled {
    pub point: Point,
    pub weights: Weights,
    /// Whether its runs are too short even together.
    pub is_short: bool,
    pub doubts: Vec<Doubt>,
}

/// The values of a point, from its runs in order. `same_signal` if they replay a recording.
pub(super) fn pool(runs: &[&Outcome], same_signal: bool) -> Pooled {
    let Some(first) = runs.first() else { return Pooled::default() };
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
    let mut point = Point {
        note: first.note.clone(),
        runs: runs.iter().filter(|run| run.seed.is_some()).count() as u32,
        mse: average(&|run| run.mse),
        age: average(&|run| run.age),
        penalty: average(&|run| run.penalty),
        held_mse: average(&|run| run.held_mse),
        delivered: runs.iter().map(|run| run.delivered).sum(),
        wrong: runs.iter().map(|run| run.wrong).sum(),
        theory: first.theory,
        threshold: first.threshold,
        floor: first.floor,
        live,
        ..Point::default()
    };
    let mut trusts = runs.iter().filter_map(|run| run.trust.as_deref());
    let doubts = trusts.next().cloned().map_or_else(Vec::new, |mut all| {
        trusts.for_each(|more| all.pool(more));
        all.doubts([point.mse, point.age, point.penalty])
    });
    point.intervals_trusted = evidence.map(|evidence| evidence >= 1.0 && doubts.is_empty());
    let is_silent = doubts.iter().any(|doubt| doubt.cause == Cause::Silence);
    let is_short = !is_silent && evidence.is_some_and(|evidence| evidence < 1.0);
    let means = WeightedMeans::new(
        average(&|run| run.weights.as_ref()?.means.weighted_age),
        average(&|run| run.weights.as_ref()?.means.weighted_mse),
        average(&|run| run.weights.as_ref()?.means.weighted_penalty),
    );
    let weighted_theory = first.weights.as_ref().and_then(|weights| weights.weighted_theory);
    Pooled { point, weights: Weights { means, weighted_theory }, is_short, doubts }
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

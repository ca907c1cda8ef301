//! The runs that are done, and what follows from them alone: the runs still to do, and the result.
//!
//! Nothing here depends on the order in which runs ended, which is why threads, shards and
//! interruptions do not change the numbers.

use std::collections::BTreeMap;

use aoilab_engine::results::Status;
use aoilab_engine::results::trust::Cause;

use super::plan::{Plan, Task};
use super::run::{Outcome, Pooled, Run, joined, pool};
use super::stored::{Point, Precision, State, Sweep};
use super::text;
use super::weighted::FullSweep;

/// One round multiplies a point's runs by at most this, as one outlier can inflate an interval.
const MAX_GROWTH: f64 = 2.0;

#[derive(Default)]
pub struct Finished(BTreeMap<Task, Outcome>);

impl Finished {
    pub fn add(&mut self, run: Run) {
        self.0.insert(run.task, run.outcome);
    }

    pub fn append(&mut self, mut other: Finished) {
        self.0.append(&mut other.0);
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn runs(&self) -> impl Iterator<Item = Run> {
        self.0.iter().map(|(&task, outcome)| Run { task, outcome: outcome.clone() })
    }

    /// The runs that the plan's shard is known to need. With a precision, more may follow them.
    pub fn pending(&self, plan: &Plan) -> Vec<Task> {
        let of_point = |(rank, point)| {
            let tasks =
                (0..self.wanted(plan, point)).map(move |repetition| Task { point, repetition });
            tasks.filter(move |task| plan.owns(rank, *task) && !self.0.contains_key(task))
        };
        plan.valid_points().enumerate().flat_map(of_point).collect()
    }

    /// The finished ones among the first `count` runs of a point.
    fn first(&self, point: usize, count: u32) -> Vec<&Outcome> {
        let task = |repetition| Task { point, repetition };
        self.0.range(task(0)..task(count)).map(|(_, outcome)| outcome).collect()
    }

    /// A guess at how many runs a point will need after those that are pending.
    pub fn further(&self, plan: &Plan, point: usize) -> u32 {
        let (wanted, likely) = self.runs_needed(plan, point);
        likely.saturating_sub(wanted)
    }

    fn wanted(&self, plan: &Plan, point: usize) -> u32 {
        self.runs_needed(plan, point).0
    }

    /// How many runs a point is known to need, and how many it is likely to.
    fn runs_needed(&self, plan: &Plan, point: usize) -> (u32, u32) {
        let (mut count, mut likely) = (plan.grid.repetitions, 0);
        let Some(precision) = plan.grid.precision else { return (count, count) };
        while count < precision.max_repetitions {
            let runs = self.first(point, count);
            if runs.len() < count as usize || runs[0].skipped.is_some() {
                break;
            }
            let Some(growth) = growth(&pool(&runs, plan.recorded), precision) else { break };
            let grown = |factor: f64| (f64::from(count) * factor).ceil() as u32;
            [count, likely] = [growth.min(MAX_GROWTH), growth]
                .map(|factor| grown(factor).min(precision.max_repetitions));
        }
        (count, likely)
    }

    fn point(&self, plan: &Plan, index: usize) -> Pooled {
        let settings = plan.grid.settings(index);
        let wanted = self.wanted(plan, index);
        let runs = self.first(index, wanted);
        let why = plan.skipped.get(&index).or(runs.first().and_then(|run| run.skipped.as_ref()));
        if why.is_some() {
            let point =
                Point { settings, state: State::Skipped, note: why.cloned(), ..Point::default() };
            return Pooled { point, ..Pooled::default() };
        }
        let state = if runs.len() == wanted as usize { State::Complete } else { State::Unfinished };
        let mut pooled = pool(&runs, plan.recorded);
        let shortfall = plan.grid.precision.and_then(|precision| growth(&pooled, precision));
        let point = &mut pooled.point;
        (point.settings, point.state) = (settings, state);
        if state == State::Complete && shortfall.is_some() {
            let note = "The precision was not reached; raise --max-repetitions or the duration.";
            point.note =
                Some(point.note.take().map_or(note.to_owned(), |more| format!("{note} {more}")));
        }
        pooled
    }

    /// The result so far. `cause` is why it is not complete, if that is so.
    pub(super) fn full_result(
        &self,
        plan: &Plan,
        status: Status,
        cause: Option<String>,
    ) -> FullSweep {
        let pooled: Vec<_> = (0..plan.grid.points()).map(|index| self.point(plan, index)).collect();
        let mut sweep = Sweep {
            format: plan.format,
            version: plan.version.clone(),
            scenario: plan.scenario.clone(),
            method: plan.grid.method,
            status,
            cause,
            shard: plan.shard,
            axes: plan.grid.axes.clone(),
            repetitions: plan.grid.repetitions,
            precision: plan.grid.precision,
            points: pooled.iter().map(|pooled| pooled.point.clone()).collect(),
            warnings: Vec::new(),
        };
        sweep.warnings = text::warnings(&sweep, &pooled, plan.recorded);
        let weighted = pooled.iter().map(|pooled| pooled.weights).collect();
        // Only now, as the warnings gather notes by their text and doubts by their cause.
        for (point, Pooled { doubts, .. }) in sweep.points.iter_mut().zip(pooled) {
            let doubts = doubts.into_iter().map(|doubt| doubt.text);
            point.note = joined(&Vec::from_iter(point.note.take().into_iter().chain(doubts)));
        }
        FullSweep { sweep, weighted }
    }
}

/// By what factor a point's runs should grow; `None` if it has enough.
fn growth(Pooled { point, doubts, .. }: &Pooled, precision: Precision) -> Option<f64> {
    if doubts.iter().any(|doubt| doubt.cause == Cause::Silence) {
        return None;
    }
    let excess = [point.mse, point.age, point.penalty].into_iter().flatten().map(|estimate| {
        estimate.half_width() / (precision.half_width * estimate.mean).max(f64::MIN_POSITIVE)
    });
    let excess = excess.fold(0.0, f64::max);
    // Short runs miss rare errors, so their intervals can be narrow and wrong.
    let may_gain_trust = point.intervals_trusted != Some(true)
        && doubts.iter().all(|doubt| doubt.cause.yields_to_repetitions());
    let least = match may_gain_trust {
        false if excess <= 1.0 => return None,
        false => 1.2,
        true => MAX_GROWTH,
    };
    Some((1.1 * excess * excess).max(least))
}

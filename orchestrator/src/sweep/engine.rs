//! Carries out a plan, on the threads of the current rayon pool.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, anyhow};
use aoilab_model::analysis::Theory;
use aoilab_model::scenario::{Override, ScenarioError};
use rayon::prelude::*;

use super::folder::Folder;
use super::ledger::Ledger;
use super::meter::Meter;
use super::plan::Task;
use super::run::{Outcome, Run};
use super::stored::{Method, Sweep};
use super::survey::Survey;
use crate::experiment::Experiment;
use crate::interrupt::Interrupt;
use crate::results::{Status, Summary};
use crate::simulation::Simulation;

/// Runs one experiment live, and reports how much of it is done, from 0 to 1.
pub type LiveRunner<'a> =
    &'a (dyn Fn(&Experiment, &mut dyn FnMut(f64)) -> Result<Summary> + Sync + 'a);

/// A sweep under way.
pub struct Engine<'a> {
    survey: &'a Survey,
    ledger: Ledger,
    folder: Option<Folder>,
}

impl<'a> Engine<'a> {
    /// Keeps the results in memory only.
    pub fn new(survey: &'a Survey) -> Engine<'a> {
        Engine { survey, ledger: Ledger::default(), folder: None }
    }

    /// Stores the results in `path`, and takes up the runs that are there already.
    pub fn storing_in(survey: &'a Survey, path: &Path, force: bool) -> Result<Engine<'a>> {
        survey.check_spared(path)?;
        let (folder, ledger) =
            Folder::open(path, &survey.plan, force, |path| survey.store_scenario(path))?;
        Ok(Engine { survey, ledger, folder: Some(folder) })
    }

    pub fn runs_done(&self) -> usize {
        self.ledger.count()
    }

    /// Does the runs that are left. If one fails, the result says so and holds the others.
    pub fn run(&mut self, interrupt: &Interrupt, live: Option<LiveRunner>) -> Sweep {
        let plan = &self.survey.plan;
        let (mut status, mut cause) = (Status::Complete, None);
        let mut meter = Meter::new();
        loop {
            let tasks = self.ledger.pending(plan);
            if tasks.is_empty() {
                break;
            }
            if interrupt.is_raised() {
                (status, cause) = (Status::Interrupted, Some("stopped by a signal".to_owned()));
                break;
            }
            meter.expect(tasks.chunk_by(|a, b| a.point == b.point).map(|tasks| {
                let point = tasks[0].point;
                let runs = tasks.len() + self.ledger.further(plan, point) as usize;
                (runs, self.survey.outlines[point].cost)
            }));
            if let Err(error) = self.round(tasks, &meter, interrupt, live) {
                (status, cause) = (Status::Failed, Some(format!("{error:#}")));
                break;
            }
        }
        drop(meter);
        let mut sweep = self.ledger.result(plan, status, cause);
        if let Some(folder) = &mut self.folder
            && let Err(error) = folder.finish(&sweep, &self.ledger)
            && status != Status::Failed
        {
            (sweep.status, sweep.cause) = (Status::Failed, Some(format!("{error:#}")));
        }
        sweep
    }

    fn round(
        &mut self,
        mut tasks: Vec<Task>,
        meter: &Meter,
        interrupt: &Interrupt,
        live: Option<LiveRunner>,
    ) -> Result<()> {
        let survey = self.survey;
        let cost = |task: &Task| survey.outlines[task.point].cost;
        // The longest first, so that no core is left alone with one at the end. Otherwise each
        // point in turn, so that a drift of the host does not look like an effect of a setting.
        tasks.sort_by(|a, b| cost(b).total_cmp(&cost(a)).then(a.repetition.cmp(&b.repetition)));
        let failed = AtomicBool::new(false);
        let stopped = || interrupt.is_raised() || failed.load(Ordering::Relaxed);
        let books = Mutex::new((&mut self.ledger, &mut self.folder));
        let perform = |task: Task| {
            let mut share = meter.start(cost(&task));
            let answer = answer(survey, task, live, &stopped, &mut |done| share.reach(done));
            let at = || format!("at {}", survey.plan.grid.describe(task.point));
            let Some(outcome) = answer.with_context(at)? else { return Ok(()) };
            share.finish();
            let run = Run { task, outcome };
            let (ledger, folder) = &mut *books.lock().unwrap_or_else(PoisonError::into_inner);
            let recorded = folder.as_mut().map_or(Ok(()), |folder| folder.record(&run));
            ledger.add(run);
            recorded
        };
        let mut tasks = tasks.into_iter().take_while(|_| !stopped());
        if survey.plan.grid.method == Method::Live {
            return tasks.try_for_each(perform);
        }
        let fail = |_: &anyhow::Error| failed.store(true, Ordering::Relaxed);
        tasks.par_bridge().try_for_each(|task| perform(task).inspect_err(fail))
    }
}

/// `None` if the run was stopped before its end.
fn answer(
    survey: &Survey,
    task: Task,
    live: Option<LiveRunner>,
    stopped: &dyn Fn() -> bool,
    progress: &mut dyn FnMut(f64),
) -> Result<Option<Outcome>> {
    let (file, method) = (survey.file_at(task.point), survey.plan.grid.method);
    if method == Method::Theory {
        let scenario = file.resolve(&[])?.scenario;
        let analysed = |theory| Outcome::analysed(&scenario, theory);
        return Ok(Some(Theory::of(&scenario).map_or_else(Outcome::skipped, analysed)));
    }
    // Repetition r has the same seed at every point: common random numbers.
    let seed = (survey.outlines[task.point].seed + u64::from(task.repetition)) as i64 & i64::MAX;
    let experiment = match file.experiment(&[Override::new("seed", seed)]) {
        Ok(experiment) => experiment,
        Err(error) => {
            return Ok(Some(Outcome::skipped(error.downcast::<ScenarioError>()?.problem)));
        }
    };
    let summary = if method == Method::Live {
        live.context("a live sweep needs a way to run experiments")?(&experiment, progress)?
    } else {
        let tally = Simulation::of(&experiment.setup).run(None, |checkpoint| {
            progress(checkpoint.done);
            if stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let status = if tally.is_complete() { Status::Complete } else { Status::Interrupted };
        Summary::new(&experiment, &tally, status)
    };
    match summary.status {
        Status::Complete => {
            Ok(Some(Outcome::measured(experiment.scenario(), &summary, &experiment.warnings)))
        }
        Status::Interrupted if stopped() => Ok(None),
        Status::Interrupted | Status::Failed => Err(anyhow!(summary.cause.unwrap_or_default())),
    }
}

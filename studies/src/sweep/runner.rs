//! Carries out a plan, on the threads of the current rayon pool.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use aoilab_engine::interrupt::Interrupt;
use aoilab_engine::results::Status;
use rayon::prelude::*;

use super::answer::{Means, RunLive, answer};
use super::folder::Folder;
use super::ledger::Ledger;
use super::meter::Meter;
use super::plan::Task;
use super::run::Run;
use super::stored::{Method, Sweep};
use super::survey::Survey;

/// A sweep under way.
pub struct Runner<'a> {
    survey: &'a Survey,
    ledger: Ledger,
    folder: Option<Folder>,
}

impl<'a> Runner<'a> {
    /// Keeps the results in memory only.
    pub fn new(survey: &'a Survey) -> Runner<'a> {
        Runner { survey, ledger: Ledger::default(), folder: None }
    }

    /// Stores the results in `path`, and takes up the runs that are there already.
    pub fn storing_in(survey: &'a Survey, path: &Path, force: bool) -> Result<Runner<'a>> {
        survey.check_spared(path)?;
        let (folder, ledger) =
            Folder::open(path, &survey.plan, force, |path| survey.store_scenario(path))?;
        Ok(Runner { survey, ledger, folder: Some(folder) })
    }

    pub fn runs_done(&self) -> usize {
        self.ledger.count()
    }

    /// Does the runs that are left. If one fails, the result says so and holds the others.
    pub fn run(&mut self, live: RunLive, interrupt: &Interrupt) -> Sweep {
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
            if let Err(error) = self.round(tasks, &meter, live, interrupt) {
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
        live: RunLive,
        interrupt: &Interrupt,
    ) -> Result<()> {
        let survey = self.survey;
        let cost = |task: &Task| survey.outlines[task.point].cost;
        // The longest first, so that no core is left alone with one at the end. Otherwise each
        // point in turn, so that a drift of the host does not look like an effect of a setting.
        tasks.sort_by(|a, b| cost(b).total_cmp(&cost(a)).then(a.repetition.cmp(&b.repetition)));
        let failed = AtomicBool::new(false);
        let stopped = || interrupt.is_raised() || failed.load(Ordering::Relaxed);
        let books = Mutex::new((&mut self.ledger, &mut self.folder));
        let perform = |task: Task, means: Means| {
            let mut share = meter.start(cost(&task));
            let answer = answer(survey, task, means, &stopped, &mut share);
            let at = || survey.plan.grid.describe(task.point);
            let Some(outcome) = answer.with_context(at)? else { return Ok(()) };
            share.finish();
            let run = Run { task, outcome };
            let (ledger, folder) = &mut *books.lock().unwrap_or_else(PoisonError::into_inner);
            let recorded = folder.as_mut().map_or(Ok(()), |folder| folder.record(&run));
            ledger.add(run);
            recorded
        };
        let mut tasks = tasks.into_iter().take_while(|_| !stopped());
        let in_parallel = |task, means| {
            perform(task, means).inspect_err(|_| failed.store(true, Ordering::Relaxed))
        };
        match survey.plan.grid.method {
            Method::Theory => tasks.par_bridge().try_for_each(|t| in_parallel(t, Means::Theory)),
            Method::Simulate => {
                tasks.par_bridge().try_for_each(|task| in_parallel(task, Means::VirtualTime))
            }
            Method::Live => tasks.try_for_each(|task| perform(task, Means::Live(live))),
        }
    }
}

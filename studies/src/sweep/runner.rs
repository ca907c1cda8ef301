//! Carries out a plan, on the threads of the current rayon pool.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use aoilab_engine::interrupt::Interrupt;
use aoilab_engine::results::Status;
use rayon::prelude::*;

use super::answer::{Backend, RunLive, answer};
use super::finished::Finished;
use super::folder::Folder;
use super::plan::Task;
use super::progress::SweepProgress;
use super::run::Run;
use super::stored::Method;
use super::survey::Survey;
use super::weighted::FullSweep;

/// A sweep under way.
pub struct Runner<'a> {
    survey: &'a Survey,
    finished: Finished,
    folder: Option<Folder>,
    shows_progress: bool,
}

impl<'a> Runner<'a> {
    /// Keeps the results in memory only.
    pub fn new(survey: &'a Survey) -> Runner<'a> {
        Runner { survey, finished: Finished::default(), folder: None, shows_progress: true }
    }

    /// Stores the results in `path`, and keeps the runs that are there already.
    pub fn storing_in(survey: &'a Survey, path: &Path, force: bool) -> Result<Runner<'a>> {
        survey.check_spared(path)?;
        let (folder, finished) =
            Folder::open(path, &survey.plan, force, |path| survey.store_scenario(path))?;
        Ok(Runner { survey, finished, folder: Some(folder), shows_progress: true })
    }

    /// The same, with nothing written to stderr.
    #[must_use]
    pub fn quiet(self) -> Runner<'a> {
        Runner { shows_progress: false, ..self }
    }

    pub fn runs_done(&self) -> usize {
        self.finished.count()
    }

    /// Does the runs that are left. If one fails, the result says so and holds the others.
    pub fn run(&mut self, live: RunLive, interrupt: &Interrupt) -> FullSweep {
        let plan = &self.survey.plan;
        let (mut status, mut cause) = (Status::Complete, None);
        let mut progress = SweepProgress::new(self.shows_progress);
        loop {
            let tasks = self.finished.pending(plan);
            if tasks.is_empty() {
                break;
            }
            if interrupt.is_raised() {
                (status, cause) = (Status::Interrupted, Some("stopped by a signal".to_owned()));
                break;
            }
            progress.expect(tasks.chunk_by(|a, b| a.point == b.point).map(|tasks| {
                let point = tasks[0].point;
                let runs = tasks.len() + self.finished.further(plan, point) as usize;
                (runs, self.survey.outlines[point].cost)
            }));
            if let Err(error) = self.round(tasks, &progress, live, interrupt) {
                (status, cause) = (Status::Failed, Some(format!("{error:#}")));
                break;
            }
        }
        drop(progress);
        let mut sweep = self.finished.full_result(plan, status, cause);
        if let Some(folder) = &mut self.folder
            && let Err(error) = folder.finish(&sweep, &self.finished)
            && status != Status::Failed
        {
            (sweep.sweep.status, sweep.sweep.cause) = (Status::Failed, Some(format!("{error:#}")));
        }
        sweep
    }

    fn round(
        &mut self,
        mut tasks: Vec<Task>,
        progress: &SweepProgress,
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
        let records = Mutex::new((&mut self.finished, &mut self.folder));
        let perform = |task: Task, backend: Backend| {
            let mut run_progress = progress.start(cost(&task));
            let answer = answer(survey, task, backend, &stopped, &mut run_progress);
            let at = || survey.plan.grid.describe(task.point);
            let Some(outcome) = answer.with_context(at)? else { return Ok(()) };
            run_progress.finish();
            let run = Run { task, outcome };
            let (finished, folder) = &mut *records.lock().unwrap_or_else(PoisonError::into_inner);
            let recorded = folder.as_mut().map_or(Ok(()), |folder| folder.record(&run));
            finished.add(run);
            recorded
        };
        let mut tasks = tasks.into_iter().take_while(|_| !stopped());
        let in_parallel = |task, backend| {
            perform(task, backend).inspect_err(|_| failed.store(true, Ordering::Relaxed))
        };
        match survey.plan.grid.method {
            Method::Theory => tasks.par_bridge().try_for_each(|t| in_parallel(t, Backend::Theory)),
            Method::Simulate => {
                tasks.par_bridge().try_for_each(|task| in_parallel(task, Backend::VirtualTime))
            }
            Method::Live => tasks.try_for_each(|task| perform(task, Backend::Live(live))),
        }
    }
}

//! One run of a sweep, by each method.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use aoilab_engine::prepared::Prepared;
use aoilab_engine::results::{RunResult, Status, Tally};
use aoilab_model::scenario::{Override, ScenarioError};

use super::plan::Task;
use super::progress::RunProgress;
use super::run::Outcome;
use super::survey::Survey;

const LIVE_PROGRESS_EVERY: Duration = Duration::from_millis(500);

/// Runs one experiment live, until it ends or the sweep is interrupted.
pub type RunLive<'a> = &'a mut dyn FnMut(&Prepared) -> Result<RunResult>;

pub(super) enum Backend<'a> {
    Theory,
    VirtualTime,
    Live(RunLive<'a>),
}

/// `None` if the run was stopped before its end.
pub(super) fn answer(
    survey: &Survey,
    task: Task,
    backend: Backend,
    stopped: &dyn Fn() -> bool,
    progress: &mut RunProgress,
) -> Result<Option<Outcome>> {
    let file = survey.file_at(task.point);
    if let Backend::Theory = backend {
        let whole = file.resolve_whole(&[])?;
        return Ok(Some(Outcome::analysed_whole(&whole, &file.warnings(&whole))));
    }
    // Repetition r has the same seed at every point: common random numbers.
    let seed = (survey.outlines[task.point].seed + u64::from(task.repetition)) as i64 & i64::MAX;
    let experiment = match file.prepare(&[Override::new("seed", seed)]) {
        Ok(experiment) => experiment,
        Err(error) => {
            return Ok(Some(Outcome::skipped(error.downcast::<ScenarioError>()?.problem)));
        }
    };
    let (result, tally) = match backend {
        // A summary does not tell how its run started, so the twin is asked.
        Backend::Live(run) => {
            (run_live(&experiment, run, progress)?, simulate(&experiment, stopped, &mut |_| ()))
        }
        _ => {
            let tally = simulate(&experiment, stopped, &mut |done| progress.reach(done));
            (experiment.result(&tally), tally)
        }
    };
    match result.summary.status {
        Status::Complete if tally.is_complete() => {
            Ok(Some(Outcome::of_result(&experiment, &result, &tally)))
        }
        _ if stopped() => Ok(None),
        _ => Err(anyhow!(result.summary.cause.unwrap_or_default())),
    }
}

fn simulate(
    experiment: &Prepared,
    stopped: &dyn Fn() -> bool,
    reach: &mut dyn FnMut(f64),
) -> Tally {
    experiment.simulation().run(None, |checkpoint| {
        reach(checkpoint.done);
        if stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })
}

fn run_live(experiment: &Prepared, run: RunLive, progress: &mut RunProgress) -> Result<RunResult> {
    let scenario = experiment.scenario();
    let (length, started) = (scenario.live.speed.to_wall(scenario.duration), Instant::now());
    thread::scope(|scope| {
        let (_running, ended) = mpsc::sync_channel::<()>(0);
        scope.spawn(move || {
            while ended.recv_timeout(LIVE_PROGRESS_EVERY) == Err(RecvTimeoutError::Timeout) {
                progress.reach(started.elapsed().div_duration_f64(length).min(1.0));
            }
        });
        run(experiment)
    })
}

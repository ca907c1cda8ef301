//! A run in virtual time that is written to a folder as it goes.

use std::ops::ControlFlow;
use std::path::Path;

use anyhow::Result;

use crate::experiment::Experiment;
use crate::interrupt::Interrupt;
use crate::results::store::Store;
use crate::results::{Status, Summary};
use crate::simulation::Simulation;

/// `out` is the folder, if any, and whether to replace a result there. `progress` is called with
/// the share that is done. An error means that the run never started.
pub fn simulate_into(
    experiment: &Experiment,
    out: Option<(&Path, bool)>,
    interrupt: &Interrupt,
    progress: impl Fn(f64),
) -> Result<Summary> {
    let create = |(folder, force)| Store::create(folder, force, experiment);
    let (mut store, mut recorder) = out.map(create).transpose()?.unzip();
    let mut saved = Ok(());
    let tally = Simulation::of(&experiment.setup).run(recorder.as_mut(), |mut checkpoint| {
        progress(checkpoint.done);
        if let Some((store, recorder)) = store.as_mut().zip(checkpoint.recorder.take()) {
            saved = store.keep_up(experiment, || checkpoint.tally(), recorder);
        }
        if interrupt.is_raised() || saved.is_err() {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    });
    let status = if tally.is_complete() { Status::Complete } else { Status::Interrupted };
    let mut summary = Summary::new(experiment, &tally, status);
    if let Err(error) = saved {
        summary.fail(format!("{error:#}"));
    }
    if let Some((store, recorder)) = store.zip(recorder) {
        store.finish(&mut summary, recorder, &[]);
    }
    Ok(summary)
}

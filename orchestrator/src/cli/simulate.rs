use std::ops::ControlFlow;

use anyhow::Result;

use super::common::{OutputArgs, ScenarioArgs};
use crate::interrupt::Interrupt;
use crate::progress::Progress;
use crate::results::store::Store;
use crate::results::{Status, Summary};
use crate::simulation::Simulation;

/// Run a scenario in virtual time, with perfect timers
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    output: OutputArgs,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let experiment = self.scenario.load()?.experiment(&[])?;
        let interrupt = Interrupt::catch()?;
        let create = |folder| Store::create(folder, self.output.force, &experiment);
        let (mut store, mut recorder) = self.output.out.as_deref().map(create).transpose()?.unzip();
        let progress = Progress::new("simulating");
        let mut saved = Ok(());
        let tally = Simulation::of(&experiment.setup).run(recorder.as_mut(), |mut checkpoint| {
            progress.show(checkpoint.done, "");
            if let Some((store, recorder)) = store.as_mut().zip(checkpoint.recorder.take()) {
                saved = store.keep_up(&experiment, || checkpoint.tally(), recorder);
            }
            if interrupt.is_raised() || saved.is_err() {
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        });
        drop(progress);
        let status = if tally.is_complete() { Status::Complete } else { Status::Interrupted };
        let mut summary = Summary::new(&experiment, &tally, status);
        if let Err(error) = saved {
            summary.fail(format!("{error:#}"));
        }
        if let Some((store, recorder)) = store.zip(recorder) {
            store.finish(&mut summary, recorder, &[]);
        }
        self.output.conclude(&summary.into(), &experiment)
    }
}

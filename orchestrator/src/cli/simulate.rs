use std::ops::ControlFlow;

use anyhow::Result;

use super::common::{OutputArgs, ScenarioArgs};
use crate::experiment::Experiment;
use crate::interrupt::Interrupt;
use crate::progress::Progress;
use crate::results::store::Store;
use crate::results::{Status, Summary};
use crate::simulation::{Checkpoint, Simulation};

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
        let tally = Simulation::of(&experiment.setup).run(recorder.as_mut(), |checkpoint| {
            progress.show(checkpoint.done, "");
            if let Some(store) = &mut store {
                saved = save(store, &experiment, checkpoint);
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
        self.output.conclude(&summary, &experiment)
    }
}

fn save(store: &mut Store, experiment: &Experiment, checkpoint: Checkpoint) -> Result<()> {
    let tally = store.checkpoint_is_due().then(|| checkpoint.tally());
    match (checkpoint.recorder, tally) {
        (Some(recorder), Some(tally)) => store.checkpoint(experiment, &tally, recorder),
        (Some(recorder), None) => recorder.check(),
        (None, _) => Ok(()),
    }
}

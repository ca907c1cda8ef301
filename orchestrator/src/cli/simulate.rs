use anyhow::Result;

use super::common::{OutputArgs, ScenarioArgs};
use crate::interrupt::Interrupt;
use crate::progress::Progress;
use crate::results::Status;

/// Run a scenario in virtual time: on a simulated clock, as fast as the CPU allows
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    output: OutputArgs,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let experiment = self.scenario.load()?.prepare(&[])?;
        let interrupt = Interrupt::catch()?;
        let out = self.output.out.as_deref().map(|folder| (folder, self.output.force));
        let progress = Progress::new("simulating");
        let result = experiment.simulate_into(out, &interrupt, |done| progress.show(done, ""))?;
        drop(progress);
        self.output.conclude(&result, &experiment)
    }
}

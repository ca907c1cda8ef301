use anyhow::Result;
use aoilab_engine::analysis::Document;

use super::common::{OutputArgs, ScenarioArgs, print};
use crate::report;
use crate::results::Status;

/// Compute a scenario's long-run MSE and age from formulas
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    output: OutputArgs,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let file = self.scenario.load()?;
        let experiment = file.prepare(&[])?;
        let document = Document::new(&file, &experiment)?;
        if let Some(folder) = &self.output.out {
            let _lock = document.store(folder, self.output.force, &experiment)?;
            report::draw(folder)?;
        }
        print(self.output.json, &document, document.text(&experiment))?;
        Ok(Status::Complete)
    }
}

use anyhow::Result;
use aoilab_model::scenario::Override;
use aoilab_runtime::exporter::MetricsOptions;

use super::common::print;
use crate::calibrate::calibrate;
use crate::error::bad_input;
use crate::interrupt::Interrupt;
use crate::live::{NodeArgs, Testbed};
use crate::results::Status;

/// Measure this host's timers, and find how fast and with how many flows it can run live
#[derive(clap::Args)]
pub(super) struct Args {
    /// Change a key of [live] other than the speed, such as live.transport=tcp (repeatable)
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Override>,
    /// Print one JSON document instead of text
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let mut keys = self.set.iter().map(|setting| setting.key.as_str());
        if let Some(key) = keys.find(|&key| !key.starts_with("live.") || key == "live.speed") {
            return Err(bad_input(format!(
                "--set {key}: calibrate chooses that itself; it takes keys such as live.transport"
            )));
        }
        let mut testbed = Testbed::new(&NodeArgs::default(), MetricsOptions::NONE)?;
        let Some(found) = calibrate(&mut testbed, &self.set, &Interrupt::catch()?)? else {
            return Ok(Status::Interrupted);
        };
        print(self.json, &found, &found)?;
        Ok(Status::Complete)
    }
}

use std::path::PathBuf;

use anyhow::Result;
use aoilab_model::scenario::EXAMPLE;

use super::common::tell;
use crate::error::bad_input;
use crate::results::Status;

/// Write a commented scenario (a signal and a link) to start from
#[derive(clap::Args)]
pub(super) struct Args {
    /// Where to write it
    #[arg(default_value = "scenario.toml")]
    file: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let file = self.file.display();
        if self.file.exists() && !self.force {
            return Err(bad_input(format!(
                "{file}: already exists; name another file, or pass --force"
            )));
        }
        std::fs::write(&self.file, EXAMPLE).map_err(|error| {
            bad_input(format!("{file}: {error}; name a file that can be written"))
        })?;
        tell(format_args!("Wrote {file}. Try: aoilab run {file}"));
        Ok(Status::Complete)
    }
}

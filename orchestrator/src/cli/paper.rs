use std::path::PathBuf;

use anyhow::Result;

use super::common::{print, tell};
use crate::paper::Paper;
use crate::results::Status;
use crate::results::store::files;

/// Compute every numerical figure of the paper, beside what it published
#[derive(clap::Args)]
pub(super) struct Args {
    /// Store the page, the plots and the numbers in this folder
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace a result that is already in that folder
    #[arg(long)]
    force: bool,
    /// Print one JSON document instead of text
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let paper = Paper::reproduce(&self.out, self.force)?;
        print(self.json, &paper, &paper)?;
        tell(format_args!("Report: {}", self.out.join(files::REPORT).display()));
        Ok(Status::Complete)
    }
}

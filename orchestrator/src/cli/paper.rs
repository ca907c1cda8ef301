use std::path::PathBuf;

use anyhow::Result;

use super::common::{print, tell};
use super::figure::FigureArgs;
use crate::paper::Paper;
use crate::results::Status;
use crate::results::store::files;

/// Reproduce the figures of the paper "Sample, Quantize and Encode", beside its published values
#[derive(clap::Args)]
pub(super) struct Args {
    /// Store the page, the plots and the numbers in this folder
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace a result that is already in that folder, and the file of --plot
    #[arg(long)]
    force: bool,
    /// Print one JSON document instead of text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    figure: FigureArgs,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let request = self.figure.request(self.force)?;
        let paper = Paper::reproduce(&self.out, self.force)?;
        print(self.json, &paper, &paper)?;
        tell(format_args!("Report: {}", self.out.join(files::REPORT).display()));
        if let Some(request) = request {
            tell(format_args!("Figure: {}", request.save_from(&paper.page(&self.out)?)?.display()));
        }
        Ok(Status::Complete)
    }
}

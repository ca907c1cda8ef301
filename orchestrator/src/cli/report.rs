use std::path::{Path, PathBuf};

use anyhow::Result;

use super::common::print;
use super::figure::FigureArgs;
use crate::report;
use crate::results::Status;
use crate::results::store::{self, files};

const COMPARISON: &str = "comparison";

/// Redraw the report of a stored result, or compare several
#[derive(clap::Args)]
pub(super) struct Args {
    /// Folders that theory, simulate, run, sweep or age wrote with --out
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// Write report.html and plots/ into this folder [default: the result's own, or ./comparison]
    #[arg(long, value_name = "DIR", conflicts_with = "plot")]
    out: Option<PathBuf>,
    /// Replace a report that is already in that folder, or the file of --plot
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    figure: FigureArgs,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let request = self.figure.request(self.force)?;
        let (page, own) = match &self.folders[..] {
            [folder] => (report::page_of(folder)?, Some(folder.as_path())),
            folders => (report::comparison(folders)?, None),
        };
        if let Some(request) = request {
            print(false, &(), format_args!("{}\n", request.save_from(&page)?.display()))?;
            return Ok(Status::Complete);
        }
        let folder = self.out.as_deref().or(own).unwrap_or(Path::new(COMPARISON));
        let claim = || store::claim(folder, &[files::REPORT, files::PLOTS], self.force);
        let _lock = (own != Some(folder)).then(claim).transpose()?;
        page.save(folder)?;
        print(false, &(), format_args!("{}\n", folder.join(files::REPORT).display()))?;
        Ok(Status::Complete)
    }
}

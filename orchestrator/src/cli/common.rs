//! Arguments and output that several commands share.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use aoilab_model::scenario::Override;
use serde::Serialize;

use crate::experiment::{Experiment, ScenarioFile};
use crate::results::store::files;
use crate::results::text::ResultText;
use crate::results::{RunResult, Status};

#[derive(clap::Args)]
pub(super) struct ScenarioArgs {
    /// A scenario file; `aoilab init` writes one
    pub scenario: PathBuf,
    /// Change one key, such as protocol.scheme=fr (repeatable)
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<Override>,
}

impl ScenarioArgs {
    pub fn load(&self) -> Result<ScenarioFile> {
        Ok(ScenarioFile::load(&self.scenario)?.with(&self.set))
    }
}

#[derive(clap::Args)]
pub(super) struct OutputArgs {
    /// Print one JSON document instead of text
    #[arg(long)]
    pub json: bool,
    /// Store the result in this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace a result that is already in that folder
    #[arg(long, requires = "out")]
    pub force: bool,
}

impl OutputArgs {
    /// Prints the summary of a run that has ended, draws its report, and returns its status.
    pub fn conclude(&self, result: &RunResult, experiment: &Experiment) -> Result<Status> {
        let summary = &result.summary;
        print(self.json, result, ResultText(result, experiment.scenario()))?;
        if let (Status::Failed, Some(cause)) = (summary.status, &summary.cause) {
            tell(format_args!("error: {cause}"));
        }
        if let Some(folder) = &self.out {
            tell(format_args!("Stored in {}", folder.display()));
            announce_report(aoilab_report::draw_result(folder, result), folder, summary.status)?;
        }
        Ok(summary.status)
    }
}

/// A report that could not be drawn fails a command only if all else went well.
pub(super) fn announce_report(drawn: Result<()>, folder: &Path, status: Status) -> Result<()> {
    match drawn {
        Ok(()) => tell(format_args!("Report: {}", folder.join(files::REPORT).display())),
        Err(error) if status == Status::Complete => anyhow::bail!("{error:#}"),
        Err(error) => tell(format_args!("warning: {error:#}")),
    }
    Ok(())
}

/// Prints a command's answer on stdout, as JSON or as text.
pub(super) fn print(json: bool, document: &impl Serialize, text: impl Display) -> Result<()> {
    let output =
        if json { serde_json::to_string_pretty(document)? + "\n" } else { text.to_string() };
    match std::io::stdout().write_all(output.as_bytes()) {
        // The reader, such as `head`, has seen all that it wants.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to stdout"),
    }
}

/// Writes a line on stderr. Unlike `eprintln!`, it does not panic if stderr is gone.
pub(super) fn tell(line: impl Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

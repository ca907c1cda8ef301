//! A result's folder: claiming it, writing it as the run goes, and reading it back.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use aoilab_model::scenario::Event;
use aoilab_model::stats::Estimate;

use super::{FORMAT, FlowSummary, Recorder, RunResult, Status, Summary, Tally};
use crate::error::bad_input;
use crate::experiment::Experiment;
pub use crate::files;

/// Disk space that is held back, so that the summary can be written when the disk is full.
const RESERVE: &str = ".reserve";
const CHECKPOINT_EVERY: Duration = Duration::from_secs(5);
const MAX_SUMMARY_BYTES: u64 = 1 << 27;

pub struct Store {
    folder: PathBuf,
    last_checkpoint: Instant,
    /// Keeps other runs out of the folder.
    _lock: File,
}

impl Store {
    /// Fails as [`Store::create`] would for a result that is in the way, but changes nothing.
    pub fn check_free(folder: &Path, force: bool) -> Result<()> {
        check_free(folder, &files::OF_A_RESULT, force)
    }

    pub fn create(
        folder: &Path,
        force: bool,
        experiment: &Experiment,
    ) -> Result<(Store, Recorder)> {
        let lock = claim_for(folder, force, experiment)?;
        let mut store =
            Store { folder: folder.to_owned(), last_checkpoint: Instant::now(), _lock: lock };
        let scenario = experiment.scenario();
        store.write(RESERVE, vec![b' '; (1 << 16) + 512 * scenario.flows as usize])?;
        let mut recorder = Recorder::create(folder, &experiment.setup)?;
        store.checkpoint(experiment, &Tally::new(scenario), &mut recorder)?;
        Ok((store, recorder))
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Saves the run so far if that is due, and fails once anything could not be written.
    pub fn keep_up(
        &mut self,
        experiment: &Experiment,
        tally: impl FnOnce() -> Tally,
        recorder: &mut Recorder,
    ) -> Result<()> {
        if self.last_checkpoint.elapsed() < CHECKPOINT_EVERY {
            return recorder.check();
        }
        self.checkpoint(experiment, &tally(), recorder)
    }

    /// Saves what there is so far, for the case that the process is killed.
    fn checkpoint(
        &mut self,
        experiment: &Experiment,
        tally: &Tally,
        recorder: &mut Recorder,
    ) -> Result<()> {
        let mut summary = Summary::new(experiment, tally, Status::Interrupted);
        summary.cause = Some("the run is still going, or its orchestrator was killed".to_owned());
        recorder.flush()?;
        self.write(files::HISTORY, recorder.history_csv())?;
        self.write(files::SUMMARY, serde_json::to_string_pretty(&summary)? + "\n")?;
        self.last_checkpoint = Instant::now();
        Ok(())
    }

    /// Writes the rest, with any `further` files. If that fails, so does the run in `summary`.
    pub fn finish(&self, summary: &mut Summary, recorder: Recorder, further: &[(&str, String)]) {
        let mut result = RunResult::from(summary.clone());
        self.finish_result(&mut result, recorder, further);
        *summary = result.summary;
    }

    /// As [`Store::finish`], with the sections that a summary lacks.
    pub fn finish_result(
        &self,
        result: &mut RunResult,
        mut recorder: Recorder,
        further: &[(&str, String)],
    ) {
        let summary = &mut result.summary;
        let flushed = recorder.flush();
        let released = fs::remove_file(self.folder.join(RESERVE)).map_err(Into::into);
        let tables = [(files::HISTORY, recorder.history_csv()), (files::FLOWS, flows_csv(summary))];
        let observed: Vec<_> = recorder.observed().collect();
        let written = tables
            .iter()
            .chain(further)
            .chain(&observed)
            .try_for_each(|(name, text)| self.write(name, text));
        if let Err(error) = flushed.and(released).and(written) {
            summary.fail(format!("{error:#}"));
        }
        if let Err(error) = self.save_result(result) {
            result.summary.fail(format!("{error:#}"));
        }
    }

    pub fn save(&self, summary: &Summary) -> Result<()> {
        self.save_result(&summary.clone().into())
    }

    pub fn save_result(&self, result: &RunResult) -> Result<()> {
        self.write(files::SUMMARY, serde_json::to_string_pretty(result)? + "\n")
    }

    /// Adds an operator's changes to the stored scenario, so that it repeats the run.
    pub fn add_events(&self, events: &[Event]) -> Result<()> {
        if events.is_empty() {
            return Ok(());
        }
        let path = self.folder.join(files::SCENARIO);
        let stored = fs::read_to_string(&path);
        let mut settings =
            stored.with_context(|| format!("cannot read {}", path.display()))?.parse()?;
        events.iter().for_each(|event| event.add_to(&mut settings));
        write_whole(&path, toml::to_string(&settings)?)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        write_whole(&self.folder.join(name), contents)
    }
}

/// Replaces a file in one step, so that it is never seen half written.
pub fn write_whole(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let draft = path.with_added_extension("part");
    let written = fs::write(&draft, contents).and_then(|()| fs::rename(&draft, path));
    if written.is_err() {
        // It may not exist, and the first error is the one to report.
        let _ = fs::remove_file(&draft);
    }
    written.with_context(|| format!("cannot write {}", path.display()))
}

/// Claims `folder` for one experiment, and writes what it takes to repeat that.
pub fn claim_for(folder: &Path, force: bool, experiment: &Experiment) -> Result<File> {
    experiment.trace.iter().try_for_each(|trace| trace.check_spared(folder))?;
    let lock = claim(folder, &files::OF_A_RESULT, force)?;
    let mut settings = experiment.settings.clone();
    if let Some(trace) = &experiment.trace {
        let stored = trace.store(folder, &mut settings);
        stored.with_context(|| format!("cannot copy the recording to {}", folder.display()))?;
    }
    write_whole(&folder.join(files::SCENARIO), toml::to_string(&settings)?)?;
    Ok(lock)
}

/// Makes `folder` ready for the given files and locks it. With `force`, it removes old ones.
pub fn claim(folder: &Path, names: &[&str], force: bool) -> Result<File> {
    let refuse = |problem: String| bad_input(format!("--out {}: {problem}", folder.display()));
    let lock = fs::create_dir_all(folder).and_then(|()| super::folder_lock::lock(folder));
    let lock = lock.map_err(|error| match error.kind() {
        std::io::ErrorKind::WouldBlock => {
            refuse("another aoilab is writing there; name another folder".to_owned())
        }
        _ => refuse(format!("{error}; name a folder that can be written")),
    })?;
    clear(folder, names, force)?;
    Ok(lock)
}

/// Makes way for the given files in a folder that has been claimed.
pub fn clear(folder: &Path, names: &[&str], force: bool) -> Result<()> {
    let refuse = |problem: String| bad_input(format!("--out {}: {problem}", folder.display()));
    check_free(folder, names, force)?;
    for path in names.iter().map(|name| folder.join(name)).filter(|path| path.exists()) {
        let removed = if path.is_dir() { remove_plots(&path) } else { fs::remove_file(&path) };
        removed.map_err(|error| refuse(format!("cannot remove {}: {error}", path.display())))?;
    }
    Ok(())
}

/// Leaves whatever else the user keeps there.
fn remove_plots(folder: &Path) -> std::io::Result<()> {
    fs::read_dir(folder)?.try_for_each(|entry| {
        let path = entry?.path();
        if path.extension().is_some_and(|kind| kind == "svg") {
            let twins = ["pdf", "csv"].map(|kind| path.with_extension(kind));
            twins.iter().filter(|twin| twin.is_file()).try_for_each(fs::remove_file)?;
            fs::remove_file(path)
        } else {
            Ok(())
        }
    })
}

fn check_free(folder: &Path, names: &[&str], force: bool) -> Result<()> {
    match names.iter().find(|name| !force && folder.join(name).exists()) {
        Some(name) => Err(bad_input(format!(
            "--out {}: already holds {name}; name another folder, or pass --force to replace it",
            folder.display()
        ))),
        None => Ok(()),
    }
}

pub fn read_summary(folder: &Path) -> Result<Summary> {
    Ok(read_result(folder)?.summary)
}

pub fn read_result(folder: &Path) -> Result<RunResult> {
    let path = folder.join(files::SUMMARY);
    let refuse = |problem: String| bad_input(format!("{}: {problem}", path.display()));
    let unreadable = |error| refuse(format!("{error}; name a folder that was written with --out"));
    let metadata = fs::metadata(&path).map_err(unreadable)?;
    if !metadata.is_file() || metadata.len() > MAX_SUMMARY_BYTES {
        return Err(refuse("is not a file of at most 128 MiB, so it is no summary".to_owned()));
    }
    let damaged = |error| refuse(format!("is not a run's summary, or is damaged: {error}"));
    let bytes = fs::read(&path).map_err(unreadable)?;
    let document: serde_json::Value = serde_json::from_slice(&bytes).map_err(damaged)?;
    match document["format"].as_u64() {
        Some(format) if format > FORMAT.into() => Err(refuse(format!(
            "has format {format}, and this aoilab reads up to {FORMAT}; upgrade aoilab"
        ))),
        _ => serde_json::from_value(document).map_err(damaged),
    }
}

fn flows_csv(summary: &Summary) -> String {
    let cells = |estimate: Option<Estimate>| {
        estimate.map_or(",,".to_owned(), |Estimate { mean, ci95: [low, high] }| {
            format!("{mean:?},{low:?},{high:?}")
        })
    };
    let row = |&FlowSummary { flow, mse, age, delivered, wrong }: &FlowSummary| {
        format!("{flow},{},{},{delivered},{wrong}\n", cells(mse), cells(age))
    };
    let rows: String = summary.per_flow.iter().map(row).collect();
    format!("flow,mse,mse_low,mse_high,age,age_low,age_high,delivered,wrong\n{rows}")
}

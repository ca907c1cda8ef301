//! A sweep's folder. Each run is appended to a journal as it ends, so a kill loses only the runs
//! under way.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use aoilab_engine::error::bad_input;
use aoilab_engine::results::store::{self, files, write_whole};

use super::finished::Finished;
use super::plan::Plan;
use super::run::Run;
use super::stored::files::{PLAN, RUNS, SWEEP, TABLE};
use super::stored::{Shard, read_document};
use super::table;
use super::weighted::FullSweep;

const SYNC_EVERY: Duration = Duration::from_secs(5);

pub struct Folder {
    path: PathBuf,
    journal: File,
    last_sync: Instant,
    /// Keeps other sweeps from writing to the folder.
    _lock: File,
}

impl Shard {
    /// Where in a sweep's folder this shard is stored.
    pub fn folder_name(self) -> String {
        format!("shard-{}-of-{}", self.number, self.count)
    }
}

impl Folder {
    /// Resumes the sweep that is in `path`, or else starts one there.
    pub(super) fn open(
        path: &Path,
        plan: &Plan,
        force: bool,
        write_scenario: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<(Folder, Finished)> {
        let lock = store::claim(path, &[], false)?;
        let finished = if !force && path.join(PLAN).exists() {
            let stored = read_plan(path)?;
            let other_part = || (stored.shard != plan.shard).then(|| "it is a shard".to_owned());
            if let Some(difference) = stored.difference(plan).or_else(other_part) {
                return Err(bad_input(format!(
                    "--out {}: holds another sweep: {difference}; name another folder, or pass \
                     --force to replace it",
                    path.display()
                )));
            }
            read_journal(path)?
        } else {
            store::clear(path, &files::OF_A_RESULT, force)?;
            write_whole(&path.join(PLAN), serde_json::to_string_pretty(plan)? + "\n")?;
            Finished::default()
        };
        if !path.join(files::SCENARIO).exists() {
            write_scenario(path)?;
        }
        // This also drops a line that a kill cut short.
        let journal = rewrite_journal(path, &finished)?;
        Ok((
            Folder { path: path.to_owned(), journal, last_sync: Instant::now(), _lock: lock },
            finished,
        ))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn record(&mut self, run: &Run) -> Result<()> {
        let mut written = self.journal.write_all((serde_json::to_string(run)? + "\n").as_bytes());
        if self.last_sync.elapsed() >= SYNC_EVERY {
            written = written.and_then(|()| self.journal.sync_data());
            self.last_sync = Instant::now();
        }
        written.with_context(|| format!("cannot write {}", self.path.join(RUNS).display()))
    }

    /// Stores the result, and puts the journal in order.
    pub(super) fn finish(&mut self, sweep: &FullSweep, finished: &Finished) -> Result<()> {
        write_whole(&self.path.join(TABLE), table::full_csv(sweep)?)?;
        write_whole(&self.path.join(SWEEP), serde_json::to_string_pretty(sweep)? + "\n")?;
        self.journal = rewrite_journal(&self.path, finished)?;
        Ok(())
    }
}

pub(super) fn read_plan(folder: &Path) -> Result<Plan> {
    let path = folder.join(PLAN);
    Some(read_document(&path)?).filter(Plan::is_sound).ok_or_else(|| {
        bad_input(format!("{}: is damaged; run that sweep again with --force", path.display()))
    })
}

/// A line that cannot be read counts as a run still to do.
pub(super) fn read_journal(folder: &Path) -> Result<Finished> {
    let (path, mut finished) = (folder.join(RUNS), Finished::default());
    let unreadable = || format!("cannot read {}", path.display());
    let file = match File::open(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(finished),
        file => file.with_context(unreadable)?,
    };
    for line in BufReader::new(file).split(b'\n') {
        if let Ok(run) = serde_json::from_slice(&line.with_context(unreadable)?) {
            finished.add(run);
        }
    }
    Ok(finished)
}

/// Replaces the journal in one step, and returns it ready for more lines.
fn rewrite_journal(folder: &Path, finished: &Finished) -> Result<File> {
    let path = folder.join(RUNS);
    let draft = path.with_added_extension("part");
    let write = || -> Result<File> {
        let mut writer = BufWriter::new(File::create(&draft)?);
        for run in finished.runs() {
            serde_json::to_writer(&mut writer, &run)?;
            writer.write_all(b"\n")?;
        }
        let file = writer.into_inner()?;
        file.sync_data()?;
        fs::rename(&draft, &path)?;
        Ok(file)
    };
    // The draft may not exist, and the first error is the one to report.
    let written = write().inspect_err(|_| drop(fs::remove_file(&draft)));
    written.with_context(|| format!("cannot write {}", path.display()))
}

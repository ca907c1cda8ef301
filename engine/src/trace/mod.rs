//! Recorded signals as the source of a scenario.

mod cautions;
#[doc(hidden)]
pub mod replay;

use std::collections::HashMap;
use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use aoilab_model::scenario::{Draft, Scenario, TraceFile, TraceOptions};
use aoilab_model::signal::Recording;
use aoilab_model::time::{Span, Time};
use aoilab_recording::{
    Account, Column, Extract, Fit, FitError, Log, ReadError, copy_options, in_words, write_copy,
};

use crate::error::bad_input;
use crate::files;

/// A recording file, read once for all the experiments that use it.
pub struct Trace {
    path: PathBuf,
    account: Account,
    other_rows: u64,
    merged_sensors: Option<ReadError>,
    slowdown: u32,
    /// A scenario that states the whole process can do without.
    fit: Result<Fit, FitError>,
    /// With the default `max_gap`.
    recording: Arc<Recording>,
    with_other_gaps: Mutex<HashMap<Span, Arc<Recording>>>,
}

impl Trace {
    /// Reads the file at `path` with the options in `file`, and fits a process to it.
    pub fn read(path: &Path, file: &TraceFile) -> Result<Trace> {
        Trace::read_with(path, &file.clone().into())
    }

    /// As [`Trace::read`], with every option.
    pub fn read_with(path: &Path, options: &TraceOptions) -> Result<Trace> {
        let Extract { log: Log { readings, account }, other_rows, merged_sensors, .. } =
            aoilab_recording::extract(path, options).map_err(bad_input)?;
        let fit = Fit::of(&readings);
        let recording = Recording::new(readings, account.max_gap()).expect("a log is in order");
        let (path, recording) = (path.to_owned(), Arc::new(recording));
        Ok(Trace {
            path,
            account,
            other_rows,
            merged_sensors,
            slowdown: options.slowdown.unwrap_or(1),
            fit,
            recording,
            with_other_gaps: Mutex::default(),
        })
    }

    /// Reads the file that `draft` names, relative to `folder`.
    pub fn load(draft: &Draft, file: &TraceFile, folder: &Path) -> Result<Trace> {
        Trace::load_with(draft, &file.clone().into(), folder)
    }

    /// As [`Trace::load`], with every option.
    pub fn load_with(draft: &Draft, options: &TraceOptions, folder: &Path) -> Result<Trace> {
        let file = &options.file;
        let path = folder.join(&file.path);
        if let Ok(false) = path.try_exists() {
            let accents = ", and check that its accents are encoded as in the file's own name";
            let accents = if file.path.is_ascii() { "" } else { accents };
            let problem = format!(
                "there is no file {}; give its path from the scenario's folder{accents}",
                path.display()
            );
            return Err(draft.error("source.path", problem).into());
        }
        Trace::read_with(&path, options)
    }

    /// What was read and what was skipped.
    pub fn account(&self) -> &Account {
        &self.account
    }

    /// How many rows did not meet the conditions.
    pub fn other_rows(&self) -> u64 {
        self.other_rows
    }

    /// Refuses readings that are of several sensors. A scenario only warns of that.
    pub fn check_one_sensor(&self) -> Result<()> {
        self.merged_sensors.clone().map_or(Ok(()), |error| Err(bad_input(error)))
    }

    pub fn fit(&self) -> Result<&Fit> {
        self.fit.as_ref().map_err(|error| bad_input(format!("{}: {error}", self.path.display())))
    }

    /// Gives the keys that default to something in the recording their values.
    pub fn fill_defaults(&self, draft: &mut Draft) -> Result<()> {
        draft.default_to("duration", self.account.span.units());
        draft.default_to("source.max_gap", self.account.max_gap().units());
        let keys = ["source.theta", "source.sigma", "source.mean"];
        if !keys.iter().all(|key| draft.has(key)) {
            let fit = self.fit()?;
            for (key, value) in keys.into_iter().zip([fit.theta, fit.sigma, fit.mean]) {
                draft.default_to(key, value);
            }
        }
        Ok(())
    }

    /// The truth for a resolved scenario.
    pub fn recording(&self, draft: &Draft, scenario: &Scenario) -> Result<Arc<Recording>> {
        let span = self.account.span;
        // A scenario holds floats, which cannot name every tick of a long recording.
        if scenario.duration > span.max(Span::from_units(span.units())) {
            let problem = format!(
                "is longer than the recording, which lasts {span} seconds; use at most that, or \
                 remove the key to replay it all"
            );
            return Err(draft.error("duration", problem).into());
        }
        let recording =
            self.with_max_gap(scenario.source.trace.as_ref().map(|trace| trace.max_gap));
        let mut time = Time::ZERO + scenario.warmup;
        while time < scenario.end() {
            let stretch = recording.stretch(time);
            if stretch.known {
                return Ok(recording);
            }
            time = stretch.end;
        }
        let problem = format!(
            "nothing would be scored, because from the warm-up to the run's end the readings are \
             further apart than this (median step {}, longest {}); raise it, lengthen the run, or \
             remove stray readings from the start of the file",
            in_words(self.account.median_step),
            in_words(self.account.longest_step)
        );
        Err(draft.error("source.max_gap", problem).into())
    }

    /// The readings, with steps longer than `asked`, or than the default, left unscored.
    #[doc(hidden)]
    pub fn with_max_gap(&self, asked: Option<Span>) -> Arc<Recording> {
        let default = self.account.max_gap();
        let Some(max_gap) = asked.filter(|&gap| gap != Span::from_units(default.units())) else {
            return self.recording.clone();
        };
        let copy = || Recording::new(self.recording.readings().to_vec(), max_gap);
        let mut others = self.with_other_gaps.lock().unwrap_or_else(PoisonError::into_inner);
        others.entry(max_gap).or_insert_with(|| copy().expect("a log is in order").into()).clone()
    }

    /// Whether `path` is the very file that was read.
    pub fn is_at(&self, path: &Path) -> bool {
        matches!((path.canonicalize(), self.path.canonicalize()), (Ok(a), Ok(b)) if a == b)
    }

    /// Refuses a result's folder in which the copy would replace the user's own file.
    pub fn check_spared(&self, folder: &Path) -> Result<()> {
        let is_earlier_copy = folder.join(files::SUMMARY).exists()
            && self.account.value_column == Column { number: 2, name: Some("value".to_owned()) };
        if self.is_at(&folder.join(files::RECORDING)) && !is_earlier_copy {
            return Err(bad_input(format!(
                "--out {}: the result's {} would replace the recording itself; name another folder",
                folder.display(),
                files::RECORDING
            )));
        }
        Ok(())
    }

    /// Writes a clean copy into a result's folder as `recording.csv`, and points `settings` at it.
    pub fn store(&self, folder: &Path, settings: &mut toml::Table) -> std::io::Result<()> {
        let copy = BufWriter::new(File::create(folder.join(files::RECORDING))?);
        write_copy(self.recording.readings(), copy)?;
        if let Some(source) = settings.get_mut("source").and_then(toml::Value::as_table_mut) {
            let applied = ["date_order", "encoding", "where", "step", "sheet", "slowdown"];
            source.retain(|key, _| !applied.contains(&key));
            // What looks like a code for a missing value has been judged once already.
            let own = [("path", files::RECORDING), ("missing", "none")];
            for (key, value) in own.into_iter().chain(copy_options()) {
                source.insert(key.to_owned(), value.into());
            }
        }
        Ok(())
    }
}

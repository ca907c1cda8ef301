//! Recorded signals as the source of a scenario.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use aoilab_model::scenario::{Draft, Scenario, TraceFile};
use aoilab_model::signal::Recording;

/// A recording file, read once for all the experiments that use it.
pub struct Trace {}

impl Trace {
    /// Reads the file that `draft` names, relative to `folder`.
    pub fn load(draft: &Draft, _file: &TraceFile, _folder: &Path) -> Result<Trace> {
        Err(draft.error("source.kind", "recordings cannot be read yet").into())
    }

    /// Gives the keys that default to something in the recording their values.
    pub fn fill_defaults(&self, _draft: &mut Draft) {}

    /// The truth for a resolved scenario.
    pub fn recording(&self, draft: &Draft, _scenario: &Scenario) -> Result<Arc<Recording>> {
        Err(draft.error("source.kind", "recordings cannot be read yet").into())
    }

    /// What was read and what was skipped, for the summary.
    pub fn account(&self) -> serde_json::Value {
        serde_json::Value::Null
    }

    /// Writes a clean copy into a result's folder as `recording.csv`, and points `settings` at it.
    pub fn store(&self, _folder: &Path, _settings: &mut toml::Table) -> std::io::Result<()> {
        Ok(())
    }
}

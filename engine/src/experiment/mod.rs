//! From a scenario file and overrides to everything that a run needs.

mod pilot;
mod trial;
mod warnings;

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use aoilab_model::analysis::{AnalysisError, Theory};
use aoilab_model::design::Setup;
use aoilab_model::estimator::LATEST;
use aoilab_model::registry::{self, Registry};
use aoilab_model::scenario::{
    Change, Draft, MAX_FILE_BYTES, Override, Resolved, Scenario, TraceOptions,
};
use aoilab_model::time::{Span, Time};

use self::pilot::Pilots;
use crate::error::bad_input;
use crate::trace::Trace;

/// A scenario as written, from which many experiments can be made.
#[derive(Clone)]
pub struct ScenarioFile {
    name: String,
    draft: Draft,
    folder: PathBuf,
    traces: Arc<Mutex<HashMap<TraceOptions, Arc<Trace>>>>,
    pilots: Arc<Pilots>,
}

/// One valid scenario, ready to run.
#[derive(Clone)]
pub struct Experiment {
    /// The scenario file's name.
    pub name: String,
    pub setup: Arc<Setup>,
    /// Every setting, with the defaults written out.
    pub settings: toml::Table,
    pub trace: Option<Arc<Trace>>,
    /// The analysis of the link for an Ornstein-Uhlenbeck signal, or why there is none.
    pub analysis: Result<Theory, AnalysisError>,
    pub warnings: Vec<String>,
}

impl ScenarioFile {
    pub fn load(path: &Path) -> Result<ScenarioFile> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| {
                let path = path.display();
                bad_input(format!(
                    "{path}: {error}; name a scenario file, or make one with `aoilab init`"
                ))
            })?;
        let draft = Draft::parse(&path.display().to_string(), &bytes)?;
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        Ok(ScenarioFile { name, draft, folder, traces: Arc::default(), pilots: Arc::default() })
    }

    /// The paper's tracking example.
    pub fn example() -> ScenarioFile {
        let (name, draft) = ("tracking.toml".to_owned(), Draft::example());
        ScenarioFile {
            name,
            draft,
            folder: PathBuf::new(),
            traces: Arc::default(),
            pilots: Arc::default(),
        }
    }

    /// A scenario that is in no file. The path of a recording starts from the working folder.
    pub fn from_draft(name: &str, draft: Draft) -> ScenarioFile {
        ScenarioFile { name: name.to_owned(), draft, ..ScenarioFile::example() }
    }

    /// A copy that may pick the parts in `registry`. Its experiments can be run while it lives.
    #[must_use]
    pub fn with_registry(&self, registry: Registry) -> ScenarioFile {
        ScenarioFile { draft: self.draft.with_registry(registry), ..self.clone() }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn draft(&self) -> &Draft {
        &self.draft
    }

    /// The folder that a recording's path starts from.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The recording, if the source is one.
    pub fn trace(&self) -> Result<Option<Arc<Trace>>> {
        Ok(self.complete_draft(&[])?.1)
    }

    /// A copy with one more round of overrides.
    #[must_use]
    pub fn with(&self, overrides: &[Override]) -> ScenarioFile {
        ScenarioFile { draft: self.draft.with(overrides), ..self.clone() }
    }

    /// A copy in which `key` has its default again.
    #[must_use]
    pub fn without(&self, key: &str) -> ScenarioFile {
        ScenarioFile { draft: self.draft.without(key), ..self.clone() }
    }

    /// Checks the scenario without designing its link, which is quick.
    pub fn resolve(&self, overrides: &[Override]) -> Result<Resolved> {
        Ok(self.complete_draft(overrides)?.0.resolve()?)
    }

    /// What an experiment would say of the settings, given this file's resolved `scenario`.
    #[doc(hidden)]
    pub fn warnings(&self, scenario: &Scenario) -> Vec<String> {
        warnings::of_scenario(scenario, &self.draft)
    }

    pub fn experiment(&self, overrides: &[Override]) -> Result<Experiment> {
        let (draft, trace) = self.complete_draft(overrides)?;
        let Resolved { scenario, settings } = draft.resolve()?;
        let recording =
            trace.as_ref().map(|trace| trace.recording(&draft, &scenario)).transpose()?;
        let analysis = Theory::of(&scenario);
        if let Err(error @ AnalysisError::Diverges) = analysis {
            return Err(draft.error("protocol.penalty", error).into());
        }
        let known = (scenario.fixed_threshold().or(analysis.ok().map(|theory| theory.threshold)))
            .or_else(|| threshold_by_formula(&scenario));
        let mut setup = Setup::new(scenario, recording, known.unwrap_or(Span::ZERO));
        let mut warnings =
            trace.as_ref().map(|trace| trace.cautions(&setup.scenario)).unwrap_or_default();
        warnings.extend(warnings::unreachable_confidence(&setup));
        warnings.extend(warnings::of_scenario(&setup.scenario, &draft));
        if known.is_none() {
            match self.pilots.best_threshold(&setup, &settings) {
                Some(threshold) => setup.threshold = threshold,
                None => warnings.push(
                    "A trial run delivered too little to find the optimal threshold, so the sender \
                     does not wait."
                        .to_owned(),
                ),
            }
        }
        warnings.extend(registry::own_parts(&settings).map(|(key, label)| {
            format!(
                "{key} = {label:?} is a program's own code, so no formula covers this run and \
                 only that program can repeat it."
            )
        }));
        let (name, setup) = (self.name.clone(), Arc::new(setup));
        Ok(Experiment { name, setup, settings, trace, analysis, warnings })
    }

    fn complete_draft(&self, overrides: &[Override]) -> Result<(Draft, Option<Arc<Trace>>)> {
        let mut draft = self.draft.with(overrides);
        let Some(file) = draft.trace_options()? else { return Ok((draft, None)) };
        let mut traces = self.traces.lock().unwrap_or_else(PoisonError::into_inner);
        if !traces.contains_key(&file) {
            traces.insert(file.clone(), Arc::new(Trace::load_with(&draft, &file, &self.folder)?));
        }
        let trace = traces[&file].clone();
        trace.fill_defaults(&mut draft)?;
        Ok((draft, Some(trace)))
    }
}

/// For the starting conditions, as the sender knows of no event to come, and for any estimator, as
/// that has no say in the timing.
fn threshold_by_formula(scenario: &Scenario) -> Option<Span> {
    let mut start = Scenario { events: Vec::new(), ..scenario.clone() };
    start.receiver.estimator = LATEST.with(Vec::new());
    Theory::of(&start).ok().map(|theory| theory.threshold)
}

impl Experiment {
    pub fn scenario(&self) -> &Scenario {
        &self.setup.scenario
    }

    /// What to know about an operator's change at time `at`, given the operator's `earlier` ones:
    /// settings without effect, and what it makes untrue of the timeout or the assumed crossover.
    #[doc(hidden)]
    pub fn change_warnings(
        &self,
        earlier: &[(Time, Change)],
        at: Time,
        change: &Change,
    ) -> Vec<String> {
        warnings::of_change(self.scenario(), earlier, at, change)
    }

    /// The analysis, where it describes this very scenario.
    pub fn theory(&self) -> Option<Theory> {
        self.analysis.ok().filter(|_| self.trace.is_none())
    }
}

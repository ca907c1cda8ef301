//! From a scenario file and overrides to everything that a run needs.

pub(crate) mod link_log;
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
use aoilab_model::fleet::SensorKind;
use aoilab_model::registry::{self, Registry};
use aoilab_model::scenario::{
    Change, Draft, Extras, MAX_FILE_BYTES, Override, Resolved, Scenario, Sensors, TraceOptions,
    Whole,
};
use aoilab_model::time::{Span, Time};

use self::link_log::Logs;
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
    logs: Arc<Logs>,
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
        Ok(ScenarioFile { name, draft, folder, ..ScenarioFile::example() })
    }

    /// The paper's tracking example.
    pub fn example() -> ScenarioFile {
        let (name, draft) = ("tracking.toml".to_owned(), Draft::example());
        ScenarioFile {
            name,
            draft,
            folder: PathBuf::new(),
            traces: Arc::default(),
            logs: Arc::default(),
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

    /// The recording, if the source is one and no sensors are listed.
    pub fn trace(&self) -> Result<Option<Arc<Trace>>> {
        let lists_sensors = self.draft.lists_sensors();
        Ok(self.complete_drafts(&[])?.1.swap_remove(0).filter(|_| !lists_sensors))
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
        Ok(self.resolve_whole(overrides)?.into())
    }

    /// As [`ScenarioFile::resolve`], with every sensor and the extras.
    #[doc(hidden)]
    pub fn resolve_whole(&self, overrides: &[Override]) -> Result<Whole> {
        Ok(Draft::resolve_sensors(&self.complete_drafts(overrides)?.0)?)
    }

    /// What an experiment would say of the settings, given this file as it resolves.
    #[doc(hidden)]
    pub fn warnings(&self, whole: &Whole) -> Vec<String> {
        warnings::of_whole(whole, &self.draft, |_| Vec::new())
    }

    /// Refuses a scenario that needs more than an [`Experiment`] holds, such as one with sensors.
    pub fn experiment(&self, overrides: &[Override]) -> Result<Experiment> {
        let Designed { experiment, whole, .. } = self.design(overrides)?;
        if !whole.is_plain() {
            let problem = "has settings that an Experiment cannot hold; use aoilab::Scenario";
            return Err(bad_input(format!("{}: {problem}", self.name)));
        }
        Ok(experiment)
    }

    pub(crate) fn design(&self, overrides: &[Override]) -> Result<Designed> {
        let (drafts, traces) = self.complete_drafts(overrides)?;
        let whole = Draft::resolve_sensors(&drafts)?;
        let analysis = Theory::of_whole(&whole);
        if let Err(error @ AnalysisError::Diverges) = analysis {
            return Err(drafts[0].error("protocol.penalty", error).into());
        }
        let each = whole.sensors.iter().zip(&drafts).zip(&traces);
        let each =
            each.map(|((sensors, draft), trace)| self.kind(sensors, draft, trace.as_deref()));
        let (kinds, cautions): (Vec<_>, Vec<_>) = each.collect::<Result<_>>()?;
        let draft = self.draft.with(overrides);
        let mut warnings = warnings::of_whole(&whole, &draft, |place| cautions[place].clone());
        warnings.extend(registry::own_parts(&whole.settings).map(|(key, label)| {
            format!(
                "{key} = {label:?} is a program's own code, so no formula covers this run and \
                 only that program can repeat it."
            )
        }));
        let is_of_all = |first: &Arc<Trace>| {
            traces.iter().all(|other| other.as_ref().is_some_and(|other| Arc::ptr_eq(first, other)))
        };
        let trace = traces[0].clone().filter(is_of_all);
        let analysis = match trace.is_none() && traces.iter().any(Option::is_some) {
            true => Err(AnalysisError::NotCovered("sensors with recordings of their own")),
            false => analysis,
        };
        let (name, setup, settings) =
            (self.name.clone(), kinds[0].setup.clone(), whole.settings.clone());
        let experiment = Experiment { name, setup, settings, trace, analysis, warnings };
        Ok(Designed { experiment, whole, kinds, traces })
    }

    /// With what there is to say of its design.
    fn kind(
        &self,
        sensors: &Sensors,
        draft: &Draft,
        trace: Option<&Trace>,
    ) -> Result<(SensorKind, Vec<String>)> {
        let Sensors { scenario, extras, settings, .. } = sensors;
        let recording = trace.map(|trace| trace.recording(draft, scenario)).transpose()?;
        let never_waits = extras.access().is_some() || extras.adapts;
        let known = (scenario.fixed_threshold().or(never_waits.then_some(Span::ZERO)))
            .or_else(|| threshold_by_formula(sensors));
        let setup = Setup::new(scenario.clone(), recording, known.unwrap_or(Span::ZERO));
        let mut warnings = trace.map(|trace| trace.cautions(scenario)).unwrap_or_default();
        warnings.extend(warnings::unreachable_confidence(&setup));
        let mut kind = SensorKind::new(sensors, setup);
        if let Some(log) = &extras.link_log {
            let (link, remarks) = self.logs.load(log, &self.folder, draft)?;
            warnings.extend(remarks.into_iter().chain(link_log::repetition(&link, scenario)));
            kind.link = Some(link);
        }
        if known.is_none() {
            match self.pilots.best_threshold(&kind, settings) {
                Some(threshold) => kind = kind.with(|setup| setup.threshold = threshold),
                None => warnings.push(
                    "A trial run delivered too little to find the optimal threshold, so the sender \
                     does not wait."
                        .to_owned(),
                ),
            }
        }
        Ok((kind, warnings))
    }

    /// Each sensor's draft with the defaults that its recording gives, and that recording.
    fn complete_drafts(&self, overrides: &[Override]) -> Result<(Vec<Draft>, Traces)> {
        let mut drafts = self.draft.with(overrides).sensor_drafts()?;
        let mut loaded = self.traces.lock().unwrap_or_else(PoisonError::into_inner);
        let mut load = |draft: &Draft| {
            let Some(file) = draft.trace_options()? else { return Ok(None) };
            if !loaded.contains_key(&file) {
                loaded
                    .insert(file.clone(), Arc::new(Trace::load_with(draft, &file, &self.folder)?));
            }
            Ok(Some(loaded[&file].clone()))
        };
        let traces: Traces = drafts.iter().map(&mut load).collect::<Result<_>>()?;
        let shortest = traces.iter().flatten().map(|trace| trace.account().span).min();
        for (draft, trace) in drafts.iter_mut().zip(&traces) {
            shortest.into_iter().for_each(|span| draft.default_to("duration", span.units()));
            trace.iter().try_for_each(|trace| trace.fill_defaults(draft))?;
        }
        Ok((drafts, traces))
    }
}

/// For each kind of sensor, its recording if it has one.
pub(crate) type Traces = Vec<Option<Arc<Trace>>>;

pub(crate) struct Designed {
    /// Its setup is the first sensor's.
    pub experiment: Experiment,
    pub whole: Whole,
    pub kinds: Vec<SensorKind>,
    pub traces: Traces,
}

/// For the starting conditions, as the sender knows of no event to come, and for any estimator, as
/// that has no say in the timing.
fn threshold_by_formula(sensors: &Sensors) -> Option<Span> {
    let mut start = sensors.clone();
    start.scenario.events.clear();
    start.scenario.receiver.estimator = LATEST.with(Vec::new());
    Theory::of_link(&start).ok().map(|theory| theory.threshold)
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
        extras: &Extras,
        earlier: &[(Time, Change)],
        at: Time,
        change: &Change,
    ) -> Vec<String> {
        warnings::of_change(self.scenario(), extras, earlier, at, change)
    }

    /// The analysis, where it describes this very scenario.
    pub fn theory(&self) -> Option<Theory> {
        self.analysis.ok().filter(|_| self.trace.is_none())
    }
}

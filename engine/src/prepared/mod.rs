//! An experiment together with its sensors and its extras: all that a run needs.

mod on_error;
mod storing;

use std::ops::{ControlFlow, Deref};
use std::sync::Arc;

use anyhow::Result;
use aoilab_model::fleet::Fleet;
use aoilab_model::scenario::{Override, Resolved, Whole};

use crate::experiment::{Designed, Experiment, ScenarioFile, Traces};
use crate::interrupt::Interrupt;
use crate::live_limits;
use crate::results::{RunResult, Status, Summary, Tally, trust};
use crate::simulation::Simulation;

/// The [`Experiment`] that it dereferences to has the first sensor's setup.
#[derive(Clone)]
pub struct Prepared {
    experiment: Experiment,
    pub whole: Arc<Whole>,
    pub fleet: Arc<Fleet>,
    traces: Traces,
}

impl ScenarioFile {
    /// As [`ScenarioFile::experiment`], for any scenario.
    #[doc(hidden)]
    pub fn prepare(&self, overrides: &[Override]) -> Result<Prepared> {
        let Designed { experiment, whole, mut kinds, traces } = self.design(overrides)?;
        kinds.iter_mut().for_each(on_error::settle_threshold);
        Ok(Prepared { experiment, whole: whole.into(), fleet: Fleet::new(kinds).into(), traces })
    }
}

impl From<Experiment> for Prepared {
    fn from(experiment: Experiment) -> Prepared {
        let (scenario, settings) = (experiment.scenario().clone(), experiment.settings.clone());
        Prepared {
            whole: Arc::new(Resolved { scenario, settings }.into()),
            fleet: Fleet::of(&experiment.setup).into(),
            traces: vec![experiment.trace.clone()],
            experiment,
        }
    }
}

impl Deref for Prepared {
    type Target = Experiment;

    fn deref(&self) -> &Experiment {
        &self.experiment
    }
}

impl Prepared {
    pub fn simulation<'a>(&self) -> Simulation<'a> {
        Simulation::of_fleet(self.fleet.clone())
    }

    pub fn simulate(&self, interrupt: &Interrupt) -> RunResult {
        self.result(&self.simulation().run(None, |_| match interrupt.is_raised() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }))
    }

    pub fn has_recordings(&self) -> bool {
        self.traces.iter().any(Option::is_some)
    }

    /// A tally that falls short of the scenario's end counts as interrupted.
    pub fn result(&self, tally: &Tally) -> RunResult {
        let status = if tally.is_complete() { Status::Complete } else { Status::Interrupted };
        let mut summary = Summary::new(self, tally, status);
        summary.capacity = self.whole.capacity(summary.threshold);
        let mut result = RunResult::new(summary, &self.whole, tally);
        result.error_threshold = self.fleet.kinds[0].error_threshold();
        if self.has_recordings() {
            result
                .weighted_theory
                .iter_mut()
                .for_each(|it| (it.weighted_age, it.weighted_mse) = (None, None));
        }
        if let Some(doubt) = trust::of_sensors(&self.whole, &result) {
            result.summary.intervals_trusted = false;
            result.summary.warnings.push(doubt);
        }
        result
    }

    pub fn check_live_limits(&self) -> Result<()> {
        live_limits::check_load(self, self.fleet.extras().load(self.scenario()))
    }
}

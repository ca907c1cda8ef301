//! A sweep, joined to the testbed that does its live runs.

use std::path::Path;

use anyhow::Result;
use aoilab_engine::interrupt::Interrupt;
use aoilab_engine::prepared::Prepared;
use aoilab_runtime::exporter::MetricsOptions;
use aoilab_studies::sweep::stored::Sweep;
use aoilab_studies::sweep::{FullSweep, Runner, Survey};

use crate::live::{NodeArgs, RunOptions, Testbed};

/// A sweep under way.
///
/// ```
/// use aoilab::sweep::{Engine, Grid, Survey, stored::Method};
/// use aoilab::{experiment::ScenarioFile, interrupt::Interrupt};
///
/// let axes = vec!["protocol.scheme=iir,fr".parse().unwrap()];
/// let grid = Grid { method: Method::Simulate, axes, repetitions: 2, precision: None };
/// let survey = Survey::new(&ScenarioFile::example(), grid, None)?;
/// let sweep = Engine::new(&survey).run(&Interrupt::never());
/// assert!(sweep.points[1].age.unwrap().mean < sweep.points[0].age.unwrap().mean);
/// # Ok::<(), anyhow::Error>(())
/// ```
pub struct Engine<'a> {
    runner: Runner<'a>,
    testbed: Option<Testbed>,
}

impl<'a> Engine<'a> {
    /// Keeps the results in memory only.
    pub fn new(survey: &'a Survey) -> Engine<'a> {
        Engine { runner: Runner::new(survey), testbed: None }
    }

    /// Stores the results in `path`, and takes up the runs that are there already.
    pub fn storing_in(survey: &'a Survey, path: &Path, force: bool) -> Result<Engine<'a>> {
        Ok(Engine { runner: Runner::storing_in(survey, path, force)?, testbed: None })
    }

    /// Sets the nodes of a live sweep. Without this, it starts local ones.
    pub fn use_testbed(&mut self, testbed: Testbed) {
        self.testbed = Some(testbed);
    }

    pub fn runs_done(&self) -> usize {
        self.runner.runs_done()
    }

    /// Does the runs that are left. If one fails, the result says so and holds the others.
    pub fn run(&mut self, interrupt: &Interrupt) -> Sweep {
        self.run_in_full(interrupt).sweep
    }

    /// As [`Engine::run`], with the weighted means.
    pub fn run_in_full(&mut self, interrupt: &Interrupt) -> FullSweep {
        let mut live = |experiment: &Prepared| {
            let local = || Testbed::new(&NodeArgs::default(), MetricsOptions::NONE);
            let testbed = self.testbed.take().map_or_else(local, Ok)?;
            self.testbed.insert(testbed).run_prepared(experiment, RunOptions::default(), interrupt)
        };
        self.runner.run(&mut live, interrupt)
    }
}

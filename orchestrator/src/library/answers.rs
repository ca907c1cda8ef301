//! The ways to answer a scenario.

use std::path::Path;

use aoilab_engine::analysis::Document;
use aoilab_engine::prepared::Prepared;
use aoilab_engine::progress::Progress;
use aoilab_engine::results::RunResult;
use aoilab_model::registry;
use aoilab_studies::sweep::stored::{Axis, Method, State};
use aoilab_studies::sweep::{Runner, Survey};

use super::{Analysis, Error, Grid, Options, Outcome, Scenario, Sweep};
use crate::live::RunOptions;

/// # Answers
///
/// A panic in an [`OwnPart`](crate::OwnPart) reaches the caller in virtual time. In a live run it
/// gives [`Error::Failed`].
impl Scenario {
    /// The long-run values by the paper's analysis. That covers an ideal code, independent bit
    /// flips and the built-in parts; anything else gives [`Error::NoFormula`].
    pub fn theory(&self) -> Result<Analysis, Error> {
        self.theory_with(&Options::new())
    }

    /// As [`theory`](Scenario::theory), with options.
    pub fn theory_with(&self, options: &Options) -> Result<Analysis, Error> {
        options.check_no_nodes()?;
        let (document, text) = self.theory_document(options)?;
        let theory = document.theory.map_err(|why| Error::NoFormula(why.to_string()))?;
        Ok(Analysis { theory, text, document })
    }

    /// The document of `aoilab theory` and its text, which exist even where no formula does.
    #[doc(hidden)]
    pub fn theory_document(&self, options: &Options) -> Result<(Document, String), Error> {
        let experiment = self.experiment()?;
        let document = Document::new(&self.file, &experiment).map_err(Error::of)?;
        if let Some((folder, force)) = options.folder()? {
            let _lock = document.store(folder, force, &experiment).map_err(Error::of)?;
            aoilab_report::draw(folder).map_err(Error::of)?;
        }
        let text = document.text(&experiment);
        Ok((document, text))
    }

    /// Runs the protocol in virtual time, with perfect timers. A seed always gives the same run.
    pub fn simulate(&self) -> Result<Outcome, Error> {
        self.simulate_with(&Options::new())
    }

    /// As [`simulate`](Scenario::simulate), with options.
    pub fn simulate_with(&self, options: &Options) -> Result<Outcome, Error> {
        options.check_no_nodes()?;
        let (out, experiment) = (options.folder()?, self.experiment()?);
        conclude(Scenario::simulate_prepared(&experiment, options, out, None)?, &experiment, out)
    }

    /// As [`simulate_with`](Scenario::simulate_with), but quicker to store: it draws no report, and
    /// returns the rows that `updates.csv` would have had.
    #[doc(hidden)]
    pub fn simulate_holding(&self, options: &Options) -> Result<(Outcome, Vec<[f64; 7]>), Error> {
        let (out, experiment, mut rows) = (options.folder()?, self.experiment()?, Vec::new());
        let result = Scenario::simulate_prepared(&experiment, options, out, Some(&mut rows))?;
        Ok((conclude(result, &experiment, None)?, rows))
    }

    fn simulate_prepared(
        experiment: &Prepared,
        options: &Options,
        out: Option<(&Path, bool)>,
        held: Option<&mut Vec<[f64; 7]>>,
    ) -> Result<RunResult, Error> {
        let bar = options.shows_progress.then(|| Progress::new("simulating"));
        let progress = |done| bar.iter().for_each(|bar| bar.show(done, ""));
        experiment.simulate_holding(out, held, &options.interrupt, progress).map_err(Error::of)
    }

    /// Runs the protocol on real sockets and timers, for `duration / live.speed` seconds, and then
    /// its twin in virtual time. See [`Outcome::degraded`] for whether the host kept up.
    pub fn run(&self) -> Result<Outcome, Error> {
        self.run_with(&Options::new())
    }

    /// As [`run`](Scenario::run), with options.
    pub fn run_with(&self, options: &Options) -> Result<Outcome, Error> {
        let (out, experiment) = (options.folder()?, self.experiment()?);
        experiment.check_live_limits().map_err(Error::of)?;
        let own_part = registry::own_parts(&experiment.settings).next();
        let mut testbed = options.testbed(own_part.map(|(_, label)| label))?;
        let stored = out.map(|(folder, force)| (folder.to_owned(), force));
        let how = RunOptions {
            out: stored,
            progress: options.shows_progress.then(|| "running".to_owned()),
        };
        let result = testbed.run_prepared(&experiment, how, &options.interrupt);
        conclude(result.map_err(Error::of)?, &experiment, out)
    }

    /// Answers every point of `grid`. Unless it is live, it uses all threads of the current rayon
    /// pool, and gives the same result on any number of them.
    pub fn sweep(&self, grid: &Grid) -> Result<Sweep, Error> {
        self.sweep_with(grid, &Options::new())
    }

    /// As [`sweep`](Scenario::sweep), with options. It resumes the same sweep in its output folder,
    /// unless that has own parts, whose code may have changed since.
    pub fn sweep_with(&self, grid: &Grid, options: &Options) -> Result<Sweep, Error> {
        let out = options.folder()?;
        let survey = Survey::new(&self.file, grid.checked()?, None).map_err(Error::of)?;
        let mut testbed = match survey.plan.grid.method {
            Method::Live => Some(options.testbed(own_part(&survey))?),
            _ => options.check_no_nodes().map(|()| None)?,
        };
        let mut live = |experiment: &Prepared| {
            let testbed = testbed.as_mut().expect("only a live sweep asks for a live run");
            testbed.run_prepared(experiment, RunOptions::default(), &options.interrupt)
        };
        let runner = runner(&survey, out)?;
        let mut runner = if options.shows_progress { runner } else { runner.quiet() };
        let sweep = runner.run(&mut live, &options.interrupt);
        if sweep.points.iter().all(|point| point.state == State::Skipped) {
            let why = sweep.points[0].note.as_deref().unwrap_or_default();
            return Err(Error::Input(format!("{}: no point has an answer: {why}", sweep.scenario)));
        }
        let drawn = out.map_or(Ok(()), |(folder, _)| aoilab_report::draw_sweep(folder, &sweep));
        Error::unless_complete(sweep.status, sweep.cause.as_deref())?;
        drawn.map_err(Error::of)?;
        Ok(Sweep::new(sweep))
    }

    #[doc(hidden)]
    pub fn experiment(&self) -> Result<Prepared, Error> {
        self.file.prepare(&[]).map_err(Error::of)
    }
}

/// A run that was cut short gets no report, which would take long to draw after an interrupt.
fn conclude(
    result: RunResult,
    experiment: &Prepared,
    out: Option<(&Path, bool)>,
) -> Result<Outcome, Error> {
    Error::unless_complete(result.summary.status, result.summary.cause.as_deref())?;
    out.map_or(Ok(()), |(folder, _)| aoilab_report::draw(folder)).map_err(Error::of)?;
    Ok(Outcome::new(result, experiment))
}

fn runner<'a>(survey: &'a Survey, out: Option<(&Path, bool)>) -> Result<Runner<'a>, Error> {
    let Some((folder, force)) = out else { return Ok(Runner::new(survey)) };
    let runner = Runner::storing_in(survey, folder, force).map_err(Error::of)?;
    match own_part(survey).filter(|_| runner.runs_done() > 0) {
        None => Ok(runner),
        Some(label) => Err(Error::Input(format!(
            "{}: holds runs of {label:?}, whose code may have changed since; name another folder, \
             or use `force` to replace them",
            folder.display()
        ))),
    }
}

/// The label of an own part that some point of the sweep uses.
fn own_part(survey: &Survey) -> Option<&str> {
    let axes = survey.plan.grid.axes.iter().flat_map(Axis::members);
    let varied = axes.flat_map(|axis| axis.values.iter().map(|value| (&axis.key, value)));
    (survey.plan.settings.iter().chain(varied))
        .find_map(|(key, value)| value.as_str().filter(|label| registry::is_own(key, label)))
}

//! Scores the nodes' reports as they come, and sums the run up.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use aoilab_model::scenario::Change;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Counts, Mark, RoleName, Update};
use aoilab_runtime::report::Report;
use tokio::sync::mpsc::Receiver;

use super::coordinator::Outcome;
use super::delays::Delays;
use super::meters::{Meters, Standing};
use super::verdict;
use crate::experiment::Experiment;
use crate::interrupt::Interrupt;
use crate::progress::Progress;
use crate::results::store::{Store, files};
use crate::results::text::number;
use crate::results::{EventSummary, FlowTally, Recorder, Status, Summary, Tally, Twin};
use crate::simulation::Simulation;

/// Bringing every flow up to date is spread thinner as there are more of them.
const REFRESH_PER_FLOW: Duration = Duration::from_micros(100);
/// How long the twin of a run that was cut short may delay its result.
const HURRIED_TWIN: Duration = Duration::from_secs(1);

pub(super) struct Scoreboard {
    experiment: Experiment,
    flows: Vec<FlowTally>,
    /// By role: how far each has reported, and its counts then.
    reported: [(Time, Counts); 3],
    /// What happened after the time up to which all three roles are known to have lived.
    updates: VecDeque<Update>,
    marks: Vec<Mark>,
    changes: Vec<(Time, Change)>,
    delays: Delays,
    store: Option<Store>,
    recorder: Option<Recorder>,
    saved: Result<()>,
    meters: Arc<Meters>,
    standing: Standing,
    /// The highest age before an update since the last refresh.
    peak_age: Option<Span>,
    refreshed: Instant,
}

impl Scoreboard {
    pub fn new(
        experiment: Experiment,
        out: Option<(PathBuf, bool)>,
        meters: Arc<Meters>,
    ) -> Result<Scoreboard> {
        let create = |(folder, force): (PathBuf, _)| Store::create(&folder, force, &experiment);
        let (store, recorder) = out.map(create).transpose()?.unzip();
        let flows = 0..experiment.scenario().flows;
        meters.start(&experiment);
        Ok(Scoreboard {
            flows: flows.map(|flow| FlowTally::new(&experiment.setup, flow)).collect(),
            experiment,
            reported: Default::default(),
            updates: VecDeque::new(),
            marks: Vec::new(),
            changes: Vec::new(),
            delays: Delays::new(),
            store,
            recorder,
            saved: Ok(()),
            meters,
            standing: Standing::default(),
            peak_age: None,
            refreshed: Instant::now(),
        })
    }

    /// Returns when the reports end, or when the result can no longer be written.
    pub fn follow(&mut self, reports: &mut Receiver<(RoleName, Report)>, bar: Option<&Progress>) {
        while let Some((role, report)) = reports.blocking_recv().filter(|_| self.saved.is_ok()) {
            let before = self.reached();
            self.take_in(role, report);
            let due = self.refreshed.elapsed() >= REFRESH_PER_FLOW * self.flows.len() as u32;
            if due && self.reached() > before {
                self.refresh();
                self.saved = self.save();
                bar.inspect(|bar| self.show(bar));
            }
        }
        self.refresh();
    }

    /// A role's death must not count as a link that went quiet, so scoring waits for all three.
    fn reached(&self) -> Time {
        self.reported.iter().map(|&(until, _)| until).min().unwrap_or_default()
    }

    fn take_in(&mut self, role: RoleName, report: Report) {
        self.delays.add(role, &report);
        let until = report.until.min(self.experiment.scenario().end());
        self.reported[role as usize] = (until.max(self.reported[role as usize].0), report.counts);
        self.marks.extend(report.marks);
        match role {
            RoleName::Sender => {}
            RoleName::Proxy => self.changes.extend(report.changes),
            RoleName::Receiver => self.updates.extend(report.updates),
        }
        let reached = self.reached();
        while let Some(update) = self.updates.pop_front_if(|update| update.at <= reached) {
            let scored = self.flows[update.flow as usize].update(&update, self.recorder.as_mut());
            self.peak_age = self.peak_age.max(scored.map(|scored| scored.peak_age));
            scored.inspect(|scored| self.meters.count(scored));
        }
        self.marks.sort_by_key(|mark| mark.end);
        for mark in self.marks.extract_if(.., |mark| mark.end <= reached) {
            self.recorder.iter_mut().for_each(|recorder| recorder.mark(&mark));
        }
    }

    fn refresh(&mut self) {
        let reached = self.reached();
        self.flows.iter_mut().for_each(|flow| flow.advance(reached, self.recorder.as_mut()));
        let standing = Standing::of(&self.flows);
        self.meters.show(&standing, &self.standing, self.peak_age.take());
        (self.standing, self.refreshed) = (standing, Instant::now());
    }

    fn save(&mut self) -> Result<()> {
        let Scoreboard { experiment, flows, reported, store, recorder, .. } = self;
        let Some((store, recorder)) = store.as_mut().zip(recorder.as_mut()) else { return Ok(()) };
        store.keep_up(experiment, || pooled(experiment, flows, reported), recorder)
    }

    fn show(&self, bar: &Progress) {
        let sums = self.standing.integrals;
        let mean = |integral: f64| number(integral / sums.weight);
        let so_far = (sums.weight > 0.0)
            .then(|| format!("MSE {}, age {}", mean(sums.squared_error), mean(sums.age)));
        let done = self.reached().elapsed().ratio(self.experiment.scenario().duration);
        bar.show(done, so_far.unwrap_or_default());
    }

    pub fn conclude(self, outcome: Outcome, interrupt: &Interrupt) -> Summary {
        let experiment = &self.experiment;
        let tally = pooled(experiment, &self.flows, &self.reported);
        let status = if tally.is_complete() { Status::Complete } else { Status::Interrupted };
        let mut summary = Summary::new(experiment, &tally, status);
        if let Err(error) = &self.saved {
            summary.fail(format!("{error:#}"));
        }
        if let Some(fault) = outcome.fault.filter(|_| !tally.is_complete()) {
            summary.fail(fault);
        } else if !tally.is_complete() && !interrupt.is_raised() {
            summary.fail("a node ended its reports before the end of the run");
        }
        self.note_departures(&mut summary, outcome.own_policy);
        summary.clocks = outcome.clocks;
        // The twin takes a while, and the measurement must not be lost with it.
        if let Some(Err(error)) = self.store.as_ref().map(|store| store.save(&summary)) {
            tracing::debug!(%error, "cannot save the summary before the twin");
        }
        let twin = self.twin(&tally, interrupt);
        summary.twin = twin.as_ref().map(|twin| Twin {
            mse: twin.mse(),
            age: twin.age(),
            penalty: twin.penalty(),
        });
        let yardstick = twin.as_ref().filter(|_| !outcome.own_policy);
        summary.timing = Some(verdict::judge(
            experiment.scenario(),
            &self.delays,
            &tally,
            yardstick,
            outcome.host,
        ));
        outcome.hosts.annotate(experiment.scenario(), &mut summary);
        if let Some((store, recorder)) = self.store.zip(self.recorder) {
            store.finish(&mut summary, recorder, &[(files::LATENESS, self.delays.csv())]);
        }
        summary
    }

    /// Notes where the run left its scenario, and so the analysis.
    fn note_departures(&self, summary: &mut Summary, own_policy: bool) {
        let manual = self.changes.iter().map(|(at, change)| EventSummary::new(*at, change, true));
        summary.events.extend(manual);
        summary.events.sort_by_key(|event| event.at);
        if own_policy || !self.changes.is_empty() {
            summary.theory = None;
        }
        if own_policy {
            let note = "The sender followed a policy of its own; the twin follows the scenario's.";
            summary.warnings.push(note.to_owned());
        }
    }

    /// `None` if there was no time for it.
    fn twin(&self, live: &Tally, interrupt: &Interrupt) -> Option<Tally> {
        let mut simulation = Simulation::of(&self.experiment.setup);
        (simulation.until, simulation.changes) = (live.reached, &self.changes);
        let (began, mut in_time) = (Instant::now(), true);
        let twin = simulation.run(None, |_| {
            let hurried = interrupt.is_raised() || !live.is_complete();
            in_time = !hurried || began.elapsed() < HURRIED_TWIN;
            if in_time { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        in_time.then_some(twin)
    }
}

fn pooled(experiment: &Experiment, flows: &[FlowTally], reported: &[(Time, Counts)]) -> Tally {
    let mut tally = Tally::new(experiment.scenario());
    flows.iter().for_each(|flow| tally.add(flow));
    reported.iter().for_each(|(_, counts)| tally.counts += counts);
    tally
}

//! Scores the nodes' reports as they come, and sums the run up.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use aoilab_engine::network::NetworkLog;
use aoilab_engine::prepared::Prepared;
use aoilab_model::scenario::{Change, Event, NetworkMode};
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Counts, Mark, Observation, RoleName, Update};
use aoilab_runtime::report::NodeReport;
use tokio::sync::mpsc::Receiver;

use super::coordinator::Outcome;
use super::delays::Delays;
use super::meters::{Meters, Standing};
use super::places::role_at;
use super::sensor_meters::SensorMeters;
use super::twins::{self, Twins};
use super::verdict::Evidence;
use crate::interrupt::Interrupt;
use crate::progress::Progress;
use crate::results::store::{Store, files};
use crate::results::text::number;
use crate::results::{
    EventSummary, FlowTally, OWN_POLICY_NOTE, Recorder, RunResult, Summary, Tally, WeightedMeans,
};

/// Bringing every flow up to date is spread thinner as there are more of them.
const REFRESH_PER_FLOW: Duration = Duration::from_micros(100);
/// A script may change the channel thousands of times.
const MAX_CHANGE_WARNINGS: usize = 10;

pub(super) struct Scoreboard {
    experiment: Prepared,
    flows: Vec<FlowTally>,
    /// By place: how far each has reported, and its counts then.
    reported: Vec<(Time, Counts)>,
    /// What happened after the time up to which all nodes are known to have lived.
    updates: VecDeque<Update>,
    marks: Vec<Mark>,
    observations: VecDeque<Observation>,
    /// What an operator changed, and how much of that the stored scenario has.
    changes: Vec<Event>,
    changes_stored: usize,
    change_warnings: Vec<String>,
    delays: Delays,
    network_mode: NetworkMode,
    network: NetworkLog,
    store: Option<Store>,
    recorder: Option<Recorder>,
    saved: Result<()>,
    meters: Arc<Meters>,
    sensor_meters: SensorMeters,
    standing: Standing,
    /// The highest age before an update since the last refresh.
    peak_age: Option<Span>,
    refreshed: Instant,
}

impl Scoreboard {
    pub fn new(
        experiment: Prepared,
        nodes: usize,
        out: Option<(PathBuf, bool)>,
        meters: Arc<Meters>,
    ) -> Result<Scoreboard> {
        let create = |(folder, force): (PathBuf, _)| experiment.create_store(&folder, force);
        let (store, recorder) = out.map(create).transpose()?.unzip();
        let flows = 0..experiment.scenario().flows;
        let network_mode = NetworkMode::of(&experiment.settings);
        let delays = Delays::new(network_mode, experiment.scenario().live.speed);
        meters.start(&experiment);
        Ok(Scoreboard {
            flows: flows.map(|flow| FlowTally::in_fleet(&experiment.fleet, flow)).collect(),
            sensor_meters: SensorMeters::start(&experiment),
            experiment,
            reported: vec![Default::default(); nodes],
            observations: VecDeque::new(),
            updates: VecDeque::new(),
            marks: Vec::new(),
            changes: Vec::new(),
            changes_stored: 0,
            change_warnings: Vec::new(),
            delays,
            network_mode,
            network: NetworkLog::default(),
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
    pub fn follow(&mut self, reports: &mut Receiver<(usize, NodeReport)>, bar: Option<&Progress>) {
        while let Some((place, report)) = reports.blocking_recv().filter(|_| self.saved.is_ok()) {
            let before = self.reached();
            self.take_in(place, report);
            let due = self.refreshed.elapsed() >= REFRESH_PER_FLOW * self.flows.len() as u32;
            if due && self.reached() > before {
                self.refresh();
                self.saved = self.save();
                bar.inspect(|bar| self.show(bar));
            }
        }
        self.refresh();
    }

    /// A role's death must not count as a link that went quiet, so scoring waits for all.
    fn reached(&self) -> Time {
        self.reported.iter().map(|&(until, _)| until).min().unwrap_or_default()
    }

    fn take_in(&mut self, place: usize, sent: NodeReport) {
        let role = role_at(place);
        self.delays.add(role, &sent);
        sent.passages.iter().for_each(|passage| self.network.add(passage));
        self.observations.extend(sent.observations);
        let report = sent.report;
        let until = report.until.min(self.experiment.scenario().end());
        self.reported[place] = (until.max(self.reported[place].0), report.counts);
        self.marks.extend(report.marks);
        match role {
            RoleName::Sender => {}
            RoleName::Proxy => report.changes.into_iter().for_each(|change| self.note(change)),
            RoleName::Receiver => self.updates.extend(report.updates),
        }
        let reached = self.reached();
        while let Some(update) = self.updates.pop_front_if(|update| update.at <= reached) {
            let scored = self.flows[update.flow as usize].update(&update, self.recorder.as_mut());
            self.peak_age = self.peak_age.max(scored.map(|scored| scored.peak_age));
            scored.inspect(|scored| self.meters.count(scored));
        }
        self.take_in_observations(reached);
        self.marks.sort_by_key(|mark| mark.end);
        for mark in self.marks.extract_if(.., |mark| mark.end <= reached) {
            self.recorder.iter_mut().for_each(|recorder| recorder.mark(&mark));
        }
    }

    fn take_in_observations(&mut self, reached: Time) {
        let end_of_run = self.experiment.scenario().end();
        let is_past = |observation: &mut Observation| match *observation {
            Observation::Airtime { end, .. } => end.min(end_of_run) <= reached,
            Observation::Crossover { at, .. } => at <= reached,
        };
        while let Some(observation) = self.observations.pop_front_if(is_past) {
            match observation {
                Observation::Airtime { flow, start, end, .. } => {
                    self.flows[flow as usize].book_airtime(start..end.min(end_of_run));
                }
                Observation::Crossover { value, .. } => self.sensor_meters.show_crossover(value),
            }
            self.recorder.iter_mut().for_each(|recorder| recorder.observe(&observation));
        }
    }

    fn note(&mut self, (at, change): (Time, Change)) {
        if at < self.experiment.scenario().end() {
            self.meters.forget_theory();
            if self.change_warnings.len() < MAX_CHANGE_WARNINGS {
                let earlier: Vec<_> =
                    self.changes.iter().map(|e| (e.at, e.change.clone())).collect();
                self.change_warnings.extend(self.experiment.change_warnings(
                    self.experiment.fleet.extras(),
                    &earlier,
                    at,
                    &change,
                ));
            }
            self.changes.push(Event { at, change });
        }
    }

    fn refresh(&mut self) {
        let reached = self.reached();
        self.flows.iter_mut().for_each(|flow| flow.advance(reached, self.recorder.as_mut()));
        self.sensor_meters.show(&self.experiment.fleet, &self.flows);
        let standing = Standing::of(&self.flows);
        self.meters.show(&standing, &self.standing, self.peak_age.take());
        (self.standing, self.refreshed) = (standing, Instant::now());
    }

    fn store_changes(&mut self) -> Result<()> {
        let stored = std::mem::replace(&mut self.changes_stored, self.changes.len());
        self.store.iter().try_for_each(|store| store.add_events(&self.changes[stored..]))
    }

    fn save(&mut self) -> Result<()> {
        self.store_changes()?;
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

    pub fn conclude(mut self, outcome: Outcome, interrupt: &Interrupt) -> RunResult {
        let saved = self.store_changes();
        let experiment = &self.experiment;
        let tally = pooled(experiment, &self.flows, &self.reported);
        let mut result = experiment.result(&tally);
        let summary = &mut result.summary;
        if let Err(error) = self.saved.as_ref().and(saved.as_ref()) {
            summary.fail(format!("{error:#}"));
        }
        if let Some(fault) = outcome.fault.filter(|_| !tally.is_complete()) {
            summary.fail(fault);
        } else if !tally.is_complete() && !interrupt.is_raised() {
            summary.fail("a node ended its reports before the end of the run");
        }
        self.note_departures(summary, outcome.own_policy);
        summary.clocks = outcome.clocks;
        // The twin takes a while, and the measurement must not be lost with it.
        if let Some(Err(error)) = self.store.as_ref().map(|store| store.save(summary)) {
            tracing::debug!(%error, "cannot save the summary before the twin");
        }
        let (scenario, mode) = (experiment.scenario(), self.network_mode);
        let measured = self.network.finish(tally.reached);
        let twins =
            Twins::run(&experiment.fleet, &self.changes, (mode, &measured), &tally, interrupt);
        summary.twin = twins.plain.as_ref().map(Tally::as_twin);
        let mut network = measured.summary(mode, scenario.live.speed);
        twins.add_to(&mut network);
        summary.warnings.extend(twins::network_warning(scenario, &measured, &network));
        let evidence = Evidence {
            scenario,
            delays: &self.delays,
            live: &tally,
            twin: twins.yardstick().filter(|_| !outcome.own_policy),
            network: &network,
            clocks: summary.clocks.as_ref(),
            host: outcome.host,
        };
        summary.timing = Some(evidence.judge());
        outcome.hosts.annotate(scenario, summary);
        result.network = Some(network);
        if let Some(theory) = &mut result.weighted_theory {
            result.weighted_twin =
                twins.plain.map(|twin| WeightedMeans::of(&experiment.whole, &twin));
            if !self.changes.is_empty() {
                *theory = Default::default();
                result.sharing.iter_mut().for_each(|sharing| sharing.above_bound = None);
            }
        }
        if let Some((store, recorder)) = self.store.zip(self.recorder) {
            let mut tables = vec![(files::LATENESS, self.delays.csv())];
            tables.extend((mode == NetworkMode::Measure).then(|| (files::NETWORK, measured.csv())));
            tables.extend(experiment.further_tables(&result));
            store.finish_result(&mut result, recorder, &tables);
        }
        result
    }

    /// Notes where the run left its scenario, and so the analysis.
    fn note_departures(&self, summary: &mut Summary, own_policy: bool) {
        let manual =
            self.changes.iter().map(|event| EventSummary::new(event.at, &event.change, true));
        summary.events.extend(manual);
        summary.events.sort_by_key(|event| event.at);
        summary.warnings.extend_from_slice(&self.change_warnings);
        if own_policy || !self.changes.is_empty() {
            summary.theory = None;
        }
        if own_policy {
            summary.warnings.push(OWN_POLICY_NOTE.to_owned());
        }
    }
}

fn pooled(experiment: &Prepared, flows: &[FlowTally], reported: &[(Time, Counts)]) -> Tally {
    let mut tally = Tally::new(experiment.scenario());
    flows.iter().for_each(|flow| tally.add(flow));
    reported.iter().for_each(|(_, counts)| tally.counts += counts);
    tally
}

//! The page of one run, live or in virtual time.

mod details;
mod history;
mod host;
mod network;
mod over_time;
pub(crate) mod rows;
mod senders;
mod sensors;
mod timeline;
mod tracks;

use std::path::{Path, PathBuf};

use anyhow::Result;
use aoilab_engine::results::store::{files, read_result};
use aoilab_engine::results::text::{capacity_note, number, percent};
use aoilab_engine::results::{NetworkSummary, RunResult, Status, Summary, Twin, Verdict};
use aoilab_model::scenario::{NetworkMode, Penalty, Resolved, Scenario};
use aoilab_model::time::Time;
use maud::{Markup, html};

pub use history::{History, Stretch};
pub use tracks::{Tracks, View};

use super::breakdown::Breakdown;
use super::page::Page;
use super::parts::{Tile, alarm, mapped, notes, tiles};
use super::settings::{self, time_unit, timed};

pub struct Run {
    folder: PathBuf,
    pub summary: Summary,
    pub network: Option<NetworkSummary>,
    pub resolved: Resolved,
    /// For the sections that a summary lacks.
    result: RunResult,
}

impl Run {
    pub fn read(folder: &Path) -> Result<Run> {
        Run::with_result(folder, read_result(folder)?)
    }

    pub fn with_result(folder: &Path, result: RunResult) -> Result<Run> {
        let (RunResult { summary, network, .. }, resolved) =
            (result.clone(), settings::read(folder)?);
        Ok(Run { folder: folder.to_owned(), summary, network, resolved, result })
    }

    /// Whether the real network was part of the experiment.
    pub fn measures_network(&self) -> bool {
        self.network.as_ref().is_some_and(|network| network.mode == NetworkMode::Measure)
    }

    pub fn network_twin(&self) -> Option<Twin> {
        self.network.as_ref()?.twin
    }

    pub fn scenario(&self) -> &Scenario {
        &self.resolved.scenario
    }

    pub fn is_live(&self) -> bool {
        self.summary.timing.is_some() || self.summary.twin.is_some()
    }

    /// Unless flows share a channel, a stored run in virtual time takes one after another.
    fn first_flow_reached(&self) -> Time {
        let in_turn = !self.is_live() && self.result.sharing.is_none();
        if in_turn && self.summary.per_flow.len() > 1 {
            self.scenario().end()
        } else {
            self.summary.reached
        }
    }

    /// Once `should_stop` is true, the remaining updates are left unread, and the page says so.
    pub fn page(&self, should_stop: &dyn Fn() -> bool) -> Result<Page> {
        let (summary, scenario) = (&self.summary, self.scenario());
        let (tracks, history) = (Tracks::read(self, should_stop)?, History::read(self)?);
        let mut page = Page::new(&summary.scenario, &self.subtitle());
        page.push(self.alarms());
        page.push(tiles(&self.tiles()));
        let remarks = capacity_note(&summary.capacity).into_iter().chain(self.omissions(&tracks));
        page.push(notes(remarks.chain(summary.warnings.iter().cloned())));
        Breakdown::of_run(summary, self.network.as_ref().filter(|_| self.measures_network()))
            .show(&mut page)?;
        sensors::show(self, &mut page)?;
        details::recording(self, &mut page)?;
        senders::show(self, &mut page)?;
        if self.first_flow_reached() > Time::ZERO {
            page.heading("Signal and estimate");
            page.figures(self.tracking_figures(&tracks, &history))?;
            page.heading("Age and delay");
            let ages =
                self.age_figures(&tracks, &history).into_iter().chain(timeline::figure(self)?);
            page.figures(ages.chain(tracks.delays.figures(scenario)))?;
            details::channel(self, &mut page);
        }
        network::show(self, &mut page)?;
        host::show(self, &mut page)?;
        details::flows(self, &mut page)?;
        page.heading("The record");
        page.push(details::counts(summary));
        page.push(settings::show(&self.resolved, if self.is_live() { "run" } else { "simulate" }));
        Ok(page)
    }

    /// The age that the verdict goes by, in words.
    fn yardstick(&self) -> &'static str {
        if self.measures_network() { "the twin's with this network" } else { "the twin's" }
    }

    fn subtitle(&self) -> String {
        let (Summary { duration, flows, seed, .. }, scenario) = (&self.summary, self.scenario());
        let how = match &self.summary.timing {
            Some(timing) => format!("Live at speed {}", timing.speed.0),
            None if self.is_live() => "Live".to_owned(),
            None if self.summary.status == Status::Complete => "Virtual time".to_owned(),
            None => "Partial run".to_owned(),
        };
        let flows = if *flows > 1 { format!(", {flows} flows") } else { String::new() };
        let (outline, unit) = (settings::outline(scenario), time_unit(scenario));
        format!("{how}, {duration} {unit}{flows}, seed {seed}: {outline}")
    }

    fn alarms(&self) -> Markup {
        let Summary { status, cause, reached, duration, timing, .. } = &self.summary;
        let ended = if *status == Status::Failed { "Failed" } else { "Interrupted" };
        let lead = format!("{ended} at time {} of {duration}:", number(reached.units()));
        let cause = cause.as_deref().unwrap_or("no cause was recorded").trim_end_matches('.');
        let degraded = timing.as_ref().filter(|timing| timing.verdict == Verdict::Degraded);
        html! {
            @if *status != Status::Complete {
                (alarm(&lead, &format!("{cause}. This page shows the partial result.")))
            }
            @if let Some(timing) = degraded {
                (alarm("The timing is not faithful.", timing.explanation.as_deref().unwrap_or_default()))
            }
        }
    }

    fn tiles(&self) -> Vec<Tile> {
        let (summary, scenario) = (&self.summary, self.scenario());
        let mut tiles = vec![Tile::estimate("MSE", summary.mse)];
        if summary.trace.is_some() {
            let root = summary.mse.map(|mse| mapped(mse, f64::sqrt));
            tiles.push(Tile::estimate("RMS error", root).detail("in the signal's units"));
        }
        let clocks = summary.clocks.as_ref().filter(|c| c.roles.values().any(|role| !role.shared));
        let beside_age = [
            clocks.map(|clocks| format!("clocks: ± {}", number(clocks.age_uncertainty.units()))),
            summary.twin.and_then(|twin| twin.age).map(|age| format!("twin: {}", number(age.mean))),
            (self.network_twin().and_then(|twin| twin.age))
                .map(|age| format!("twin with this network: {}", number(age.mean))),
            summary.theory.map(|theory| format!("analysis: {}", number(theory.age))),
        ];
        let age = Tile::estimate(timed("Age", scenario), summary.age);
        tiles.push(beside_age.into_iter().flatten().fold(age, Tile::detail));
        if scenario.protocol.penalty != Penalty::Mse {
            let predicted = summary.theory.map(|t| format!("analysis: {}", number(t.penalty)));
            let penalty = Tile::estimate("Mean penalty", summary.penalty);
            tiles.push(predicted.into_iter().fold(penalty, Tile::detail));
        }
        tiles.extend(sensors::tiles(self));
        let [delivered, wrong, samples] =
            ["delivered", "wrong", "samples"].map(|k| summary.count(k));
        tiles.push(
            Tile::new("Updates", delivered.to_string())
                .detail(format!("{wrong} wrong, from {samples} samples"))
                .detail(format!("highest peak age {}", number(summary.max_peak_age.units()))),
        );
        if let Some(timing) = &summary.timing {
            let word = if timing.verdict == Verdict::Faithful { "faithful" } else { "degraded" };
            let excess = timing.excess_age.map(|excess| {
                let [low, high] = excess.ci95.map(percent);
                [
                    format!("age {} over {}", percent(excess.mean), self.yardstick()),
                    format!("95%: {low} to {high}"),
                ]
            });
            tiles.push(excess.into_iter().flatten().fold(Tile::new("Verdict", word), Tile::detail));
        }
        tiles
    }

    /// Notes on what was left out of the plots.
    fn omissions(&self, tracks: &Tracks) -> Vec<String> {
        let missing = [files::PATH, files::UPDATES, files::TIMELINE, files::HISTORY]
            .into_iter()
            .filter(|name| !self.folder.join(name).is_file())
            .map(|name| format!("{name} is missing, so the plots lack what it held."));
        let stopped_early = tracks.stopped_early.then(|| {
            "To stop quickly, the plots were drawn from only the first updates; `aoilab report` on \
             this folder draws them from all."
                .to_owned()
        });
        missing.chain(stopped_early).collect()
    }
}

//! Checks every point of a grid before anything runs, and makes the plan.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::Path;

use anyhow::{Context, Result};
use aoilab_engine::error::bad_input;
use aoilab_engine::experiment::ScenarioFile;
use aoilab_engine::results::FORMAT;
use aoilab_engine::results::store::{files, write_whole};
use aoilab_model::scenario::{ScenarioError, Sensors, Whole};
use rayon::prelude::*;
use serde_json::Value;

use super::checksum::Checksum;
use super::plan::{Grid, MAX_POINTS, MAX_RUNS, Plan};
use super::stored::{Method, Shard};
use super::text;

/// Over all points and repetitions. One core would take weeks.
const MAX_BIT_TIMES: f64 = 1e13;
const MAX_LIVE_DAYS: f64 = 30.0;
/// Points are resolved this many at a time, which bounds the memory.
const CHUNK: usize = 1024;

/// A plan, and the scenario to carry it out on.
pub struct Survey {
    pub plan: Plan,
    file: ScenarioFile,
    /// For each point; zeros if it is skipped.
    pub(super) outlines: Vec<Outline>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Outline {
    pub seed: u64,
    /// Proportional to the time that one run takes.
    pub cost: f64,
}

impl Survey {
    pub fn new(file: &ScenarioFile, grid: Grid, shard: Option<Shard>) -> Result<Survey> {
        check_grid(
            &grid,
            file.draft().has("sharing.access") || grid.keys().any(|it| it == "sharing.access"),
        )?;
        let (mut outlines, mut skipped) = (Vec::new(), BTreeMap::new());
        let (mut seen, mut first_error) = (Seen::default(), None);
        for chunk in (0..grid.points()).collect::<Vec<_>>().chunks(CHUNK) {
            let resolve = |&point: &usize| match at(file, &grid, point).resolve_whole(&[]) {
                Ok(resolved) => Ok(Ok(resolved)),
                Err(error) => error.downcast::<ScenarioError>().map(Err),
            };
            for resolved in chunk.par_iter().map(resolve).collect::<Result<Vec<_>>>()? {
                outlines.push(match resolved {
                    Ok(resolved) => seen.add(file, grid.method, &resolved)?,
                    Err(error) => {
                        skipped.insert(outlines.len(), error.problem.clone());
                        first_error.get_or_insert(error);
                        Outline::default()
                    }
                });
            }
        }
        if let Some(error) = first_error.filter(|_| skipped.len() == grid.points()) {
            return Err(error.into());
        }
        let plan = Plan {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            scenario: file.name().to_owned(),
            shard,
            settings: seen.constants(&grid),
            grid,
            fingerprint: seen.checksum.to_string(),
            recorded: seen.has_recordings,
            skipped,
        };
        check_values(&plan)?;
        check_size(&plan, seen.bit_times)?;
        if let (Method::Theory, Some(feature), false) =
            (plan.grid.method, seen.beyond, seen.covered)
        {
            let name = file.name();
            return Err(bad_input(format!(
                "{name}: the analysis does not cover {feature}; use --by simulate"
            )));
        }
        if let Some(key) = plan.grid.keys().find(|&key| !seen.settings.contains_key(key)) {
            return Err(bad_input(format!("--vary {key}: no point uses this key; remove it")));
        }
        let survey = Survey { plan, file: file.clone(), outlines };
        if survey.plan.grid.method == Method::Live {
            survey.check_live_limits()?;
        }
        Ok(survey)
    }

    fn check_live_limits(&self) -> Result<()> {
        let seconds: f64 = self.outlines.iter().map(|outline| outline.cost).sum();
        let days = seconds * f64::from(self.plan.grid.repetitions) / 86_400.0;
        if days > MAX_LIVE_DAYS {
            return Err(bad_input(format!(
                "the live sweep would last {days:.0} days, past the limit of {MAX_LIVE_DAYS}; use \
                 fewer or shorter runs, or --by simulate"
            )));
        }
        self.plan.valid_points().try_for_each(|point| {
            // A point that has no experiment is skipped when its turn comes.
            let Ok(experiment) = self.file_at(point).prepare(&[]) else { return Ok(()) };
            experiment.check_live_limits().with_context(|| self.plan.grid.describe(point))
        })
    }

    pub(super) fn file_at(&self, point: usize) -> ScenarioFile {
        at(&self.file, &self.plan.grid, point)
    }

    /// Refuses a folder in which the result would replace a recording that it is made from.
    pub(super) fn check_spared(&self, folder: &Path) -> Result<()> {
        let mut recorded = self.plan.valid_points().take_while(|_| self.plan.recorded);
        recorded.try_for_each(|point| {
            self.file_at(point).trace()?.map_or(Ok(()), |trace| trace.check_spared(folder))
        })
    }

    /// Writes the scenario from which the same `--vary` gives the same points.
    pub(super) fn store_scenario(&self, folder: &Path) -> Result<()> {
        let plan = &self.plan;
        let file = self.file_at(plan.valid_points().next().unwrap_or_default());
        let mut settings = file.resolve(&[])?.settings;
        // A default that follows from a varied key, as the warm-up does, must stay a default.
        let keep = |key: &str| {
            let fixed = plan.settings.contains_key(key) || self.file.draft().has(key);
            fixed || plan.grid.keys().any(|varied| varied == key)
        };
        settings.retain(|section, value| match value {
            toml::Value::Table(table) => {
                table.retain(|leaf, _| keep(&format!("{section}.{leaf}")));
                true
            }
            _ => value.is_array() || keep(section),
        });
        for (key, value) in &plan.settings {
            let Some((section, leaf)) = key.split_once('.') else { continue };
            if let Some(toml::Value::Table(table)) = settings.get_mut(section) {
                table.entry(leaf).or_insert(toml::Value::try_from(value)?);
            }
        }
        let same_recording = |point| -> Result<bool> {
            Ok(self.file_at(point).draft().trace_file()? == file.draft().trace_file()?)
        };
        if let Some(trace) = file.trace()?
            && plan.valid_points().all(|point| same_recording(point).unwrap_or(false))
        {
            let stored = trace.store(folder, &mut settings);
            stored.with_context(|| format!("cannot copy the recording to {}", folder.display()))?;
        }
        write_whole(&folder.join(files::SCENARIO), toml::to_string(&settings)?)
    }
}

fn at(file: &ScenarioFile, grid: &Grid, point: usize) -> ScenarioFile {
    grid.overrides(point).fold(file.clone(), |file, round| file.with(&round))
}

/// What is gathered from the valid points, one after another.
#[derive(Default)]
struct Seen {
    /// `None` once two points have disagreed.
    settings: BTreeMap<String, Option<Value>>,
    files: BTreeSet<String>,
    has_recordings: bool,
    checksum: Checksum,
    bit_times: f64,
    /// Whether the analysis covers any point, and something that it does not cover.
    covered: bool,
    beyond: Option<&'static str>,
}

impl Seen {
    fn add(&mut self, file: &ScenarioFile, method: Method, point: &Whole) -> Result<Outline> {
        let (scenario, extras) = (point.scenario(), point.extras());
        // With extras, it takes the analysis itself to tell.
        let beyond = scenario.beyond_analysis().filter(|_| point.is_plain());
        self.covered |= beyond.is_none();
        self.beyond = self.beyond.or(beyond);
        let mut settings = Vec::new();
        flatten(String::new(), serde_json::to_value(&point.settings)?, &mut settings);
        for (key, value) in settings {
            // A recording counts by its content, since each machine may keep it elsewhere.
            let value =
                Some(value).filter(|_| !key.ends_with("source.path") && !key.ends_with(".trace"));
            self.checksum.add(serde_json::to_string(&(&key, &value))?.as_bytes());
            let known = self.settings.entry(key).or_insert_with(|| value.clone());
            known.take_if(|known| Some(&*known) != value.as_ref());
        }
        for Sensors { scenario, extras, .. } in &point.sensors {
            let recording = scenario.source.trace.as_ref().map(|trace| &trace.file.path);
            self.has_recordings |= recording.is_some();
            for path in recording.into_iter().chain(extras.link_log.as_ref().map(|log| &log.path)) {
                if self.files.insert(path.clone()) {
                    self.checksum.add_file(&file.folder().join(path))?;
                }
            }
        }
        let bit_times = scenario.duration.ratio(scenario.channel.bit_time) * extras.load(scenario);
        self.bit_times += bit_times;
        let cost = match method {
            Method::Theory => 1.0,
            Method::Simulate => bit_times,
            Method::Live => scenario.duration.units() / scenario.live.speed.0,
        };
        Ok(Outline { seed: scenario.seed, cost })
    }

    fn constants(&self, grid: &Grid) -> BTreeMap<String, Value> {
        let fixed = self.settings.iter().filter(|(key, _)| grid.keys().all(|one| one != *key));
        fixed.filter_map(|(key, value)| Some((key.clone(), value.clone()?))).collect()
    }
}

/// Lists settings by dotted key. Numbers compare by value, so that 1 and 1.0 are one setting.
fn flatten(key: String, value: Value, into: &mut Vec<(String, Value)>) {
    match value {
        Value::Object(table) => table.into_iter().for_each(|(leaf, value)| {
            flatten(if key.is_empty() { leaf } else { format!("{key}.{leaf}") }, value, into);
        }),
        Value::Array(events) if key == "event" || key == "sensor" => (1..)
            .zip(events)
            .for_each(|(number, event)| flatten(format!("{key}.{number}"), event, into)),
        _ => {
            let whole = value.as_f64().filter(|x| x.fract() == 0.0 && x.abs() < 9e15);
            into.push((key, whole.map_or(value, |whole| (whole as i64).into())));
        }
    }
}

fn check_grid(grid: &Grid, shares: bool) -> Result<()> {
    let mut keys = HashSet::new();
    for key in grid.keys() {
        let of_a_run = ["seed", "duration", "warmup", "flows"].contains(&key);
        let problem = match grid.method {
            _ if !keys.insert(key) => "is given twice; put all its values in one list",
            Method::Theory | Method::Simulate if key.starts_with("live.") => {
                "only a live run depends on it; add --by live"
            }
            Method::Theory if of_a_run && !(key == "flows" && shares) => {
                "the analysis does not depend on it; use --by simulate"
            }
            _ if key == "seed" && grid.most_repetitions() > 1 => {
                "repetitions count up from the seed, so points would share runs; use only one of \
                 --vary seed, and --repetitions or --precision"
            }
            _ => continue,
        };
        return Err(bad_input(format!("--vary {key}: {problem}")));
    }
    if grid.points() > MAX_POINTS {
        let sizes: Vec<_> = grid.axes.iter().map(|axis| axis.values.len().to_string()).collect();
        return Err(bad_input(format!(
            "--vary: {} points are past the limit of {MAX_POINTS}; use fewer values",
            sizes.join(" x ")
        )));
    }
    if grid.method == Method::Theory && grid.most_repetitions() > 1 {
        return Err(bad_input(
            "--by theory is exact; remove --repetitions and --precision, or use --by simulate",
        ));
    }
    Ok(())
}

/// Refuses a value that is invalid at every point, since that is a typing error. A corner of the
/// grid that is invalid, such as one where n < l, is only skipped.
fn check_values(plan: &Plan) -> Result<()> {
    let steps = |point| plan.grid.steps(point).map(|(axis, step)| (&axis.key, step));
    let usable: HashSet<_> = plan.valid_points().flat_map(steps).collect();
    for (&point, problem) in &plan.skipped {
        let mut steps = plan.grid.steps(point);
        if let Some((axis, step)) = steps.find(|&(axis, step)| !usable.contains(&(&axis.key, step)))
        {
            let value = text::settings(&axis.at(step).collect());
            return Err(bad_input(format!("--vary {value} fits no point: {problem}")));
        }
    }
    Ok(())
}

fn check_size(plan: &Plan, bit_times: f64) -> Result<()> {
    let grid = &plan.grid;
    let (points, repetitions) = (plan.valid_points().count(), grid.most_repetitions());
    let flag = if grid.precision.is_some() { "--max-repetitions" } else { "--repetitions" };
    let bit_times = bit_times * f64::from(repetitions);
    if points * repetitions as usize > MAX_RUNS {
        return Err(bad_input(format!(
            "{flag} {repetitions} at {points} points is past the limit of {MAX_RUNS} runs; lower \
             it, and raise the duration instead"
        )));
    }
    if grid.method != Method::Theory && bit_times > MAX_BIT_TIMES {
        return Err(bad_input(format!(
            "the sweep could last {bit_times:.1e} bit times, past the limit of {MAX_BIT_TIMES:e}; \
             lower the duration or {flag}, or use fewer points"
        )));
    }
    if plan.recorded && grid.precision.is_some() {
        return Err(bad_input(
            "--precision: every repetition replays the same recording, so more of them do not \
             narrow its interval; remove it, or use a longer stretch of the recording",
        ));
    }
    Ok(())
}

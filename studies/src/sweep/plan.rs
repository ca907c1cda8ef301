//! What a sweep is to do. Two folders belong to the same sweep exactly if their plans agree.

use std::collections::{BTreeMap, BTreeSet};

use aoilab_model::scenario::Override;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::stored::{Axis, Method, Precision, Shard};

pub const MAX_POINTS: usize = 100_000;
pub const MAX_RUNS: usize = 1_000_000;
pub const MAX_SHARDS: u32 = 10_000;

/// What the user asks for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    pub method: Method,
    pub axes: Vec<Axis>,
    pub repetitions: u32,
    pub precision: Option<Precision>,
}

/// A grid that has been checked against its scenario.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Plan {
    pub format: u32,
    pub version: String,
    pub scenario: String,
    pub shard: Option<Shard>,
    pub grid: Grid,
    /// The settings that are the same at every point which has them, by dotted key.
    pub settings: BTreeMap<String, Value>,
    /// A checksum of the settings of all points, and of the recordings that they replay.
    pub fingerprint: String,
    /// Whether any point replays a recording.
    pub recorded: bool,
    /// Why the settings of some points do not go together, by point.
    pub skipped: BTreeMap<usize, String>,
}

/// One run. The order is that of the results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Task {
    pub point: usize,
    pub repetition: u32,
}

impl Grid {
    pub fn points(&self) -> usize {
        self.axes.iter().fold(1, |points, axis| points.saturating_mul(axis.values.len()))
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.axes.iter().flat_map(Axis::members).map(|axis| axis.key.as_str())
    }

    pub fn most_repetitions(&self) -> u32 {
        self.precision.map_or(self.repetitions, |precision| precision.max_repetitions)
    }

    /// How far along each axis a point lies.
    pub fn steps(&self, point: usize) -> impl Iterator<Item = (&Axis, usize)> {
        let mut stride = self.points();
        self.axes.iter().map(move |axis| {
            stride /= axis.values.len();
            (axis, point / stride % axis.values.len())
        })
    }

    pub fn settings(&self, point: usize) -> Map<String, Value> {
        self.steps(point).flat_map(|(axis, step)| axis.at(step)).collect()
    }

    /// One round of overrides for each axis.
    pub fn overrides(&self, point: usize) -> impl Iterator<Item = Vec<Override>> {
        let convert = |(key, value): (String, Value)| {
            Some(Override { key, value: toml::Value::try_from(value).ok()? })
        };
        self.steps(point).map(move |(axis, step)| axis.at(step).filter_map(convert).collect())
    }

    /// Where an error arose.
    pub fn describe(&self, point: usize) -> String {
        match self.axes[..] {
            [] => "at the only point".to_owned(),
            _ => format!("at {}", super::text::settings(&self.settings(point))),
        }
    }
}

impl Axis {
    pub(super) fn at(&self, step: usize) -> impl Iterator<Item = (String, Value)> {
        self.members().map(move |member| (member.key.clone(), member.values[step].clone()))
    }
}

impl Shard {
    pub fn is_in_range(self) -> bool {
        (1..=self.count).contains(&self.number) && self.count <= MAX_SHARDS
    }
}

impl Plan {
    /// The points that are to be run.
    pub fn valid_points(&self) -> impl Iterator<Item = usize> {
        (0..self.grid.points()).filter(|point| !self.skipped.contains_key(point))
    }

    /// Whether this plan's shard is to do `task`, whose point is the `rank`th valid one.
    pub fn owns(&self, rank: usize, task: Task) -> bool {
        // Whether a point needs more runs depends on all of them, so one shard does them all.
        let turn = match self.grid.precision {
            Some(_) => rank,
            None => rank * self.grid.repetitions as usize + task.repetition as usize,
        };
        self.shard.is_none_or(|shard| turn % shard.count as usize + 1 == shard.number as usize)
    }

    /// Whether a plan that was read from a file is within what `aoilab sweep` can write.
    pub fn is_sound(&self) -> bool {
        let grid = &self.grid;
        let even = |axis: &Axis| axis.members().all(|one| one.values.len() == axis.values.len());
        grid.axes.iter().all(even)
            && (1..=MAX_POINTS).contains(&grid.points())
            && (1..=grid.most_repetitions()).contains(&grid.repetitions)
            && self.valid_points().count() * grid.most_repetitions() as usize <= MAX_RUNS
            && self.shard.is_none_or(Shard::is_in_range)
    }

    /// The first way in which this sweep differs from `other`. The shard numbers do not count.
    pub fn difference(&self, other: &Plan) -> Option<String> {
        let (ours, theirs) = (self.described_settings(), other.described_settings());
        let names: BTreeSet<_> = ours.keys().chain(theirs.keys()).collect();
        let name = names.into_iter().find(|&name| ours.get(name) != theirs.get(name));
        let show = |value: Option<&String>| match value {
            Some(text) if text.chars().count() > 60 => {
                text.chars().take(60).chain("...".chars()).collect()
            }
            Some(text) => text.clone(),
            None => "unset".to_owned(),
        };
        match name {
            Some(name) => {
                let (ours, theirs) = (show(ours.get(name)), show(theirs.get(name)));
                Some(format!("its {name} is {ours}, not {theirs}"))
            }
            None => (self.fingerprint != other.fingerprint)
                .then(|| "its recording, or a setting that follows from one, differs".to_owned()),
        }
    }

    fn described_settings(&self) -> BTreeMap<String, String> {
        let Grid { method, axes, repetitions, precision } = &self.grid;
        let keys = |axis: &Axis| axis.members().map(|one| &*one.key).collect::<Vec<_>>().join("+");
        let keys: Vec<_> = axes.iter().map(keys).collect();
        let general = [
            ("aoilab version", Some(self.version.clone())),
            ("--by", Some(format!("{method:?}").to_lowercase())),
            ("--vary", Some(keys.join(" by "))),
            ("--repetitions", Some(repetitions.to_string())),
            ("--precision", precision.map(|precision| precision.half_width.to_string())),
            ("--repetitions limit", precision.map(|limit| limit.max_repetitions.to_string())),
        ];
        let general = general.into_iter().filter_map(|(name, text)| Some((name.to_owned(), text?)));
        let values = axes.iter().flat_map(Axis::members).map(|axis| {
            (format!("--vary {}", axis.key), Value::from(axis.values.clone()).to_string())
        });
        let settings = self.settings.iter().map(|(key, value)| (key.clone(), value.to_string()));
        general.chain(values).chain(settings).collect()
    }
}

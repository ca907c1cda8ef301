//! A sweep's result: the document that `--json` prints and `sweep.json` holds. Keys are only ever
//! added.

use std::fmt::{self, Display, Formatter};
use std::fs;
use std::path::Path;

use anyhow::Result;
use aoilab_engine::error::bad_input;
pub use aoilab_engine::files::sweep as files;
use aoilab_engine::results::{FORMAT, Status};
use aoilab_model::analysis::Theory;
use aoilab_model::stats::Estimate;
use aoilab_model::time::Span;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

const MAX_DOCUMENT_BYTES: u64 = 1 << 29;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sweep {
    pub format: u32,
    /// The version of aoilab that made the result.
    pub version: String,
    /// The scenario file's name.
    pub scenario: String,
    pub method: Method,
    pub status: Status,
    /// Why the sweep is not complete.
    pub cause: Option<String>,
    /// Set if this is only one part of the sweep.
    pub shard: Option<Shard>,
    pub axes: Vec<Axis>,
    /// The runs of each point; with `precision`, the fewest.
    pub repetitions: u32,
    pub precision: Option<Precision>,
    /// Every point of the grid, the last axis changing fastest.
    pub points: Vec<Point>,
    pub warnings: Vec<String>,
}

/// How the points of a sweep are answered.
#[deny(missing_docs)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// The analysis
    Theory,
    /// Virtual time, on all cores
    #[default]
    #[value(alias = "virtual", alias = "simulation")]
    Simulate,
    /// Real processes and sockets, one run at a time
    #[value(alias = "run")]
    Live,
}

/// Part `number` of `count`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub number: u32,
    pub count: u32,
}

/// One dimension of the grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    /// A dotted scenario key.
    pub key: String,
    pub values: Vec<Value>,
    /// Further keys that move in step with this one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub linked: Vec<Axis>,
}

/// When a point has had enough runs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Precision {
    /// The widest half of a 95% interval, as a share of its mean.
    pub half_width: f64,
    pub max_repetitions: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Point {
    /// The value of each varied key.
    pub settings: Map<String, Value>,
    pub state: State,
    /// Why the point was skipped, or what to know about its values.
    pub note: Option<String>,
    pub runs: u32,
    /// Measured over all runs; `None` by theory, and where nothing was scored.
    pub mse: Option<Estimate>,
    pub age: Option<Estimate>,
    pub penalty: Option<Estimate>,
    /// The MSE of holding the last value instead of letting it decay.
    pub held_mse: Option<Estimate>,
    /// Whether the intervals cover as often as they claim.
    pub intervals_trusted: Option<bool>,
    pub delivered: u64,
    pub wrong: u64,
    /// The analysis, whatever the method, where it applies.
    pub theory: Option<Theory>,
    pub threshold: Option<Span>,
    /// The MSE below which no link without a genie can go.
    pub floor: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub live: Option<Fidelity>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Complete,
    /// Some of its runs are still to do, or belong to another shard.
    #[default]
    Unfinished,
    /// Its settings do not go together, or have no answer.
    Skipped,
}

/// How live runs compare with their virtual-time twins.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fidelity {
    pub twin_mse: Option<Estimate>,
    pub twin_age: Option<Estimate>,
    /// Live age over the twin's, minus one.
    pub excess_age: Option<Estimate>,
    /// How many runs the host did not keep up with.
    pub degraded: u32,
}

impl Sweep {
    /// Whether `folder` holds a sweep, as opposed to a single run or nothing.
    pub fn is_in(folder: &Path) -> bool {
        folder.join(files::SWEEP).exists()
    }

    pub fn read(folder: &Path) -> Result<Sweep> {
        read_document(&folder.join(files::SWEEP))
    }

    /// Every varied key, the linked ones included.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.axes.iter().flat_map(Axis::members).map(|axis| axis.key.as_str())
    }

    /// Whether any point's penalty is something other than its MSE.
    pub fn has_own_penalty(&self) -> bool {
        self.points.iter().any(|point| match (point.penalty, point.theory) {
            (Some(penalty), _) => point.mse.is_some_and(|mse| mse.mean != penalty.mean),
            (None, theory) => theory.is_some_and(|theory| theory.penalty != theory.mse),
        })
    }
}

impl Axis {
    /// This axis and those linked to it.
    pub fn members(&self) -> impl Iterator<Item = &Axis> {
        [self].into_iter().chain(&self.linked)
    }

    /// The values, if all are numbers.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        self.values.iter().map(Value::as_f64).collect()
    }
}

impl Display for Shard {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

/// A setting as the user would write it after `--set KEY=`.
pub fn label(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// Reads one of a sweep's JSON files, unless its format is from a later aoilab.
pub(super) fn read_document<T: DeserializeOwned>(path: &Path) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u32,
    }
    let refuse = |problem: String| bad_input(format!("{}: {problem}", path.display()));
    let unreadable = |error| refuse(format!("{error}; name a folder that `aoilab sweep` wrote"));
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() || metadata.len() > MAX_DOCUMENT_BYTES {
        return Err(refuse("is not a file of at most 512 MiB, so no sweep wrote it".to_owned()));
    }
    let bytes = fs::read(path).map_err(unreadable)?;
    let damaged = |error| refuse(format!("is not from a sweep, or is damaged: {error}"));
    match serde_json::from_slice(&bytes).map_err(damaged)? {
        Versioned { format } if format > FORMAT => Err(refuse(format!(
            "has format {format}, and this aoilab reads up to {FORMAT}; upgrade aoilab"
        ))),
        Versioned { .. } => serde_json::from_slice(&bytes).map_err(damaged),
    }
}

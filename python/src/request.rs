//! What Python asks for, as JSON.

use std::path::{Path, PathBuf};

use aoilab::{Error, Grid, Interrupt, Method, Options, Scenario};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::Deserialize;

use crate::work::to_python;

const EXAMPLE: &str = "tracking.toml";

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Request {
    /// With none, the scenario is its settings alone.
    path: Option<PathBuf>,
    /// Dotted keys, in order. A key with no value gets its default again.
    settings: Vec<(String, Option<toml::Value>)>,
    out: Option<PathBuf>,
    force: bool,
    progress: bool,
    pub holds_updates: bool,
    nodes: Option<[String; 3]>,
    vary: Vec<(String, Vec<toml::Value>)>,
    by: String,
    repetitions: u32,
    precision: Option<(f64, u32)>,
}

impl Request {
    pub fn parse(json: &str) -> PyResult<Request> {
        serde_json::from_str(json)
            .map_err(|error| PyValueError::new_err(format!("a bad argument: {error}")))
    }

    pub fn scenario(&self) -> PyResult<Scenario> {
        let start = match &self.path {
            None => Scenario::new("scenario"),
            Some(path) if path == Path::new(EXAMPLE) && !path.exists() => Scenario::example(),
            Some(path) => Scenario::load(path).map_err(to_python)?,
        };
        Ok(self.settings.iter().fold(start, |scenario, (key, value)| match value {
            Some(value) => scenario.set(key, value.clone()),
            None => scenario.unset(key),
        }))
    }

    pub fn options(&self, interrupt: &Interrupt) -> Options {
        let mut options = Options::new().interrupt(interrupt);
        if let Some(out) = &self.out {
            options = options.out(out);
        }
        if let Some([sender, proxy, receiver]) = &self.nodes {
            options = options.nodes(sender, proxy, receiver).nodes_have_parts();
        }
        options = if self.force { options.force() } else { options };
        if self.progress { options.progress() } else { options }
    }

    pub fn grid(&self) -> Result<Grid, Error> {
        let method = serde_json::from_value::<Method>(self.by.as_str().into()).map_err(|_| {
            Error::Input(format!("by={:?}: use \"theory\", \"simulate\" or \"live\"", self.by))
        })?;
        let grid = self
            .vary
            .iter()
            .fold(Grid::new(), |grid, (key, values)| grid.vary(key, values.clone()));
        let grid = grid.by(method).repetitions(self.repetitions);
        Ok(self.precision.into_iter().fold(grid, |grid, (share, most)| grid.precision(share, most)))
    }
}

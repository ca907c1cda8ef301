//! Episodes side by side, behind the Gymnasium environments.

use aoilab::{Span, Stream};
use aoilab_engine::episode::{Episode, Task};
use aoilab_engine::prepared::Prepared;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use std::sync::{Mutex, PoisonError};

use crate::request::Request;
use crate::work::to_python;

/// Observations as `f32`, and rewards and times as `f64`, each in the machine's byte order.
type Step<'py> = (Bound<'py, PyByteArray>, Bound<'py, PyByteArray>, Bound<'py, PyByteArray>);

#[pyclass(frozen, module = "aoilab")]
pub struct Episodes {
    prepared: Prepared,
    task: Task,
    #[pyo3(get)]
    actions: u32,
    #[pyo3(get)]
    observation_size: usize,
    #[pyo3(get)]
    duration: f64,
    /// Each with its seed.
    running: Mutex<Vec<(Episode, u64)>>,
}

#[pymethods]
impl Episodes {
    /// `look_every` is zero for the scenario's bit time, and `None` to schedule.
    #[new]
    fn new(request: &str, look_every: Option<f64>) -> PyResult<Episodes> {
        let prepared = Request::parse(request)?.scenario()?.experiment().map_err(to_python)?;
        let (bit_time, duration) =
            (prepared.scenario().channel.bit_time, prepared.scenario().duration);
        let task = match look_every.map(Span::from_units) {
            None => Task::Schedule,
            Some(Span::ZERO) => Task::Sample { look_every: bit_time },
            Some(look_every) if look_every >= bit_time / 100 => Task::Sample { look_every },
            Some(_) => {
                return Err(PyValueError::new_err("look_every: use at least 1% of a bit time"));
            }
        };
        let sizes = task.sizes(&prepared).map_err(|error| PyValueError::new_err(error.to_string()));
        let ((actions, observation_size), duration) = (sizes?, duration.units());
        Ok(Episodes {
            prepared,
            task,
            actions,
            observation_size,
            duration,
            running: Mutex::default(),
        })
    }

    fn reset<'py>(&self, py: Python<'py>, seeds: Vec<u64>) -> PyResult<Step<'py>> {
        self.with_all(py, |running| {
            *running = seeds.iter().map(|&seed| self.start(seed)).collect();
            Ok(vec![0.0; seeds.len()])
        })
    }

    /// An episode that is over starts again, on a seed that follows from its last.
    fn step<'py>(&self, py: Python<'py>, actions: &[u8]) -> PyResult<Step<'py>> {
        let actions = actions.as_chunks().0.iter().map(|&bytes| i64::from_ne_bytes(bytes));
        self.with_all(py, |running| {
            if running.is_empty() {
                return Err(PyRuntimeError::new_err("call reset before step"));
            }
            let is_valid = |action| (0..self.actions.into()).contains(&action);
            if actions.len() != running.len() || !actions.clone().all(is_valid) {
                let (count, last) = (running.len(), self.actions - 1);
                return Err(PyValueError::new_err(format!(
                    "give {count} actions, from 0 to {last}"
                )));
            }
            let act = |(entry, action): (&mut (Episode, u64), i64)| {
                if !entry.0.is_over() {
                    return -entry.0.act(action as u32);
                }
                *entry = self.start(Stream::new(entry.1, "episode").bits() >> 1);
                0.0
            };
            Ok(running.iter_mut().zip(actions).map(act).collect())
        })
    }
}

impl Episodes {
    fn start(&self, seed: u64) -> (Episode, u64) {
        (Episode::new(&self.prepared, self.task, seed), seed)
    }

    /// `change` gives the rewards.
    fn with_all<'py>(
        &self,
        py: Python<'py>,
        change: impl FnOnce(&mut Vec<(Episode, u64)>) -> PyResult<Vec<f64>> + Send,
    ) -> PyResult<Step<'py>> {
        let parts = py.detach(|| {
            let mut running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
            let (rewards, mut seen) = (change(&mut running)?, Vec::new());
            running.iter_mut().for_each(|(episode, _)| episode.observe(&mut seen));
            let times = running.iter().map(|(episode, _)| episode.now().units());
            PyResult::<[Vec<u8>; 3]>::Ok([
                seen.into_iter().flat_map(f32::to_ne_bytes).collect(),
                rewards.into_iter().flat_map(f64::to_ne_bytes).collect(),
                times.flat_map(f64::to_ne_bytes).collect(),
            ])
        })?;
        Ok(parts.map(|bytes| PyByteArray::new(py, &bytes)).into())
    }
}

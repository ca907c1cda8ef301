//! The native half of the Python package. `aoilab/_native.pyi` describes it.

mod episodes;
mod parts;
mod request;
mod work;

use std::ffi::OsString;
use std::path::PathBuf;

use aoilab_model::registry::Registry;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use serde::Serialize;

use parts::{Failure, Parts};
use request::Request;

/// The JSON document, the text, and the rows of the updates that were not stored.
type Answer<'py> = (String, String, Bound<'py, PyBytes>);

fn json(document: &impl Serialize) -> Result<String, aoilab::Error> {
    serde_json::to_string(document).map_err(|error| aoilab::Error::Failed(error.to_string()))
}

#[pyfunction]
fn answer<'py>(
    py: Python<'py>,
    command: &str,
    request: &str,
    parts: Parts,
) -> PyResult<Answer<'py>> {
    let (request, failure) = (Request::parse(request)?, Failure::new());
    let (calls_python, options) = (!parts.is_empty(), request.options(failure.interrupt()));
    let scenario = parts.own_parts(&failure).fold(request.scenario()?, |all, it| all.using(it));
    let of = |outcome: aoilab::Outcome, rows| Ok((json(&outcome)?, outcome.to_string(), rows));
    let (document, text, rows) =
        work::interruptibly(py, &failure, calls_python, || match command {
            "theory" => {
                let (document, text) = scenario.theory_document(&options)?;
                Ok((json(&document)?, text, Vec::new()))
            }
            "simulate" if request.holds_updates => {
                scenario.simulate_holding(&options).and_then(|(outcome, rows)| of(outcome, rows))
            }
            "simulate" => of(scenario.simulate_with(&options)?, Vec::new()),
            "run" => of(scenario.run_with(&options)?, Vec::new()),
            "sweep" => {
                let sweep = scenario.sweep_with(&request.grid()?, &options)?;
                Ok((json(&sweep)?, sweep.to_string(), Vec::new()))
            }
            _ => Ok((String::new(), scenario.resolved()?, Vec::new())),
        })?;
    let bytes: Vec<u8> = rows.as_flattened().iter().flat_map(|it| it.to_ne_bytes()).collect();
    Ok((document, text, PyBytes::new(py, &bytes)))
}

#[pyfunction]
fn draw_report(py: Python<'_>, folder: PathBuf) -> PyResult<()> {
    py.detach(|| aoilab::report::draw(&folder)).map_err(|error| {
        match (aoilab::error::is_bad_input(&error), format!("{error:#}")) {
            (true, message) => PyValueError::new_err(message),
            (false, message) => PyRuntimeError::new_err(message),
        }
    })
}

#[pyfunction]
fn command_line(
    py: Python<'_>,
    arguments: Vec<OsString>,
    restart: Vec<OsString>,
    parts: Parts,
) -> u8 {
    parts.own_parts(&Failure::of_a_node()).for_each(Registry::serve);
    py.detach(|| aoilab::cli::main_within(arguments, restart))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(answer, module)?)?;
    module.add_function(wrap_pyfunction!(draw_report, module)?)?;
    module.add_function(wrap_pyfunction!(command_line, module)?)?;
    module.add_class::<parts::SenderState>()?;
    module.add_class::<parts::SchedulerState>()?;
    module.add_class::<episodes::Episodes>()
}

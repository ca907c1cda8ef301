//! Does long work without the GIL, while the main thread watches for Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use aoilab::Error;
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::parts::Failure;

const WATCH_EVERY: Duration = Duration::from_millis(50);

pub fn to_python(error: Error) -> PyErr {
    match error {
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        Error::Failed(cause) => PyRuntimeError::new_err(cause),
        bad_input => PyValueError::new_err(bad_input.to_string()),
    }
}

/// Work that `calls_python` gets one thread, since several would only queue for the GIL.
pub fn interruptibly<T: Send>(
    py: Python<'_>,
    failure: &Failure,
    calls_python: bool,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(calls_python.into()).build();
    let pool = pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    let outcome = py.detach(|| {
        thread::scope(|scope| {
            let (working, ended) = mpsc::sync_channel::<()>(0);
            let worker = scope.spawn(|| {
                let _working = working;
                // Attached once, the thread keeps its Python state, and each call is cheap.
                pool.install(|| Python::attach(|py| py.detach(work)))
            });
            while ended.recv_timeout(WATCH_EVERY) == Err(RecvTimeoutError::Timeout) {
                Python::attach(|py| py.check_signals()).unwrap_or_else(|error| failure.set(error));
            }
            worker.join()
        })
    });
    match (failure.take(), outcome) {
        (Some(exception), _) => Err(exception),
        (None, Ok(result)) => result.map_err(to_python),
        (None, Err(panic)) => std::panic::resume_unwind(panic),
    }
}

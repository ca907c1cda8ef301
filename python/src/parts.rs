//! Policies, schedulers and estimators that are written in Python.

use std::sync::{Arc, Mutex, PoisonError};

use aoilab::{Belief, Candidate, Estimator, Flow, Interrupt, OwnPart, Policy, Time, View};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// The first exception of a run, which ends that run.
#[derive(Clone)]
pub struct Failure {
    first: Arc<Mutex<Option<PyErr>>>,
    interrupt: Interrupt,
    is_of_a_node: bool,
}

impl Failure {
    pub fn new() -> Failure {
        Failure { first: Arc::default(), interrupt: Interrupt::never(), is_of_a_node: false }
    }

    /// A node has no caller to raise in. It prints the traceback, fails the run and serves on.
    pub fn of_a_node() -> Failure {
        Failure { is_of_a_node: true, ..Failure::new() }
    }

    pub fn interrupt(&self) -> &Interrupt {
        &self.interrupt
    }

    pub fn set(&self, error: PyErr) {
        if self.is_of_a_node {
            Python::attach(|py| error.print(py));
            std::panic::resume_unwind(Box::new(error.to_string()));
        }
        self.first.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
        self.interrupt.raise();
    }

    pub fn take(&self) -> Option<PyErr> {
        self.first.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    /// `None` once anything has failed.
    fn guard<T>(&self, call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        let outcome = (!self.interrupt.is_raised()).then(|| Python::attach(call))?;
        outcome.map_err(|error| self.set(error)).ok()
    }
}

/// Each is a name, and a function from a flow's number and a seed to the method that decides.
type Maker = Option<(String, Py<PyAny>)>;

#[derive(FromPyObject)]
pub struct Parts(Maker, Maker, Maker);

/// One flow's method.
struct Method {
    method: Option<Py<PyAny>>,
    failure: Failure,
}

impl Method {
    fn call<T>(&self, with: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>) -> Option<T> {
        self.failure.guard(|py| self.method.as_ref().map(|it| with(it.bind(py))).transpose())?
    }
}

impl Parts {
    pub fn is_empty(&self) -> bool {
        matches!(self, Parts(None, None, None))
    }

    pub fn own_parts(self, failure: &Failure) -> impl Iterator<Item = OwnPart> + use<> {
        let instances = |make: Py<PyAny>| {
            let failure = failure.clone();
            move |flow: &Flow, seed: u64| Method {
                method: failure.guard(|py| make.call1(py, (flow.number(), seed))),
                failure: failure.clone(),
            }
        };
        let policy = self.0.map(|(name, make)| {
            let instance = instances(make);
            OwnPart::policy_with(&name, move |flow, draws| instance(flow, draws.bits()))
        });
        let scheduler = self.1.map(|(name, make)| {
            let instance = instances(make);
            OwnPart::scheduler_with(&name, move |flow, draws| {
                let method = instance(flow, draws.bits());
                move |now, sensors: &[Candidate]| next_turn(&method, now, sensors).unwrap_or(0)
            })
        });
        let estimator = self.2.map(|(name, make)| {
            let instance = instances(make);
            OwnPart::estimator_with(&name, move |flow| PythonEstimator {
                method: instance(flow, flow.number().into()),
                flow: flow.clone(),
                news: None,
            })
        });
        [policy, scheduler, estimator].into_iter().flatten()
    }
}

#[pyclass(frozen, get_all, module = "aoilab")]
pub struct SenderState {
    now: f64,
    sampled_at: f64,
    value: f64,
    estimate: f64,
}

impl Policy for Method {
    fn next_sample(&mut self, now: Time, _sampled_at: Time) -> Time {
        now
    }

    fn watches_signal(&self) -> bool {
        true
    }

    fn look(&mut self, &View { now, sampled_at, value, estimate, .. }: &View) -> Time {
        let state =
            SenderState { now: now.units(), sampled_at: sampled_at.units(), value, estimate };
        let asked_at = state.now;
        let wanted = self.call(|method| match method.call1((state,))?.extract::<f64>()? {
            time if time.is_nan() => {
                Err(PyValueError::new_err("next_sample returned NaN; return a time"))
            }
            time => Ok(time),
        });
        // Late in a long run, a float cannot name every tick.
        wanted.map_or(Time::MAX, |time| if time == asked_at { now } else { Time::from_units(time) })
    }
}

#[pyclass(frozen, get_all, module = "aoilab")]
pub struct SchedulerState {
    now: f64,
    flows: Vec<u32>,
    ages: Vec<f64>,
    weights: Vec<f64>,
    successes: Vec<f64>,
}

fn next_turn(method: &Method, now: Time, sensors: &[Candidate]) -> Option<usize> {
    let each = |of: fn(&Candidate) -> f64| sensors.iter().map(of).collect();
    let state = SchedulerState {
        now: now.units(),
        flows: sensors.iter().map(|it| it.flow).collect(),
        ages: each(|it| it.age.units()),
        weights: each(|it| it.weight),
        successes: each(|it| it.success),
    };
    method.call(|method| {
        let flow: i64 = method.call1((state,))?.extract()?;
        sensors.iter().position(|it| i64::from(it.flow) == flow).ok_or_else(|| {
            PyValueError::new_err(format!("next_sensor returned {flow}; return one of state.flows"))
        })
    })
}

struct PythonEstimator {
    method: Method,
    flow: Flow,
    news: Option<Belief>,
}

impl Estimator for PythonEstimator {
    fn accept(&mut self, sampled_at: Time, index: u32) {
        let Some(level) = self.flow.level(index) else { return };
        let value = self.method.call(|method| {
            match method.call1((sampled_at.units(), level))?.extract::<f64>()? {
                value if value.is_finite() => Ok(value),
                value => Err(PyValueError::new_err(format!(
                    "estimate returned {value}; return a finite number"
                ))),
            }
        });
        self.news = value.map(|value| Belief { sampled_at, value });
    }

    fn revise(&mut self) -> Option<Belief> {
        self.news.take()
    }
}

//! A policy, an estimator or a scheduler that a program supplies, and what it is told of its flow.

#![deny(missing_docs)]

use std::fmt;
use std::sync::Arc;

use super::{ACCESS_KEY, ESTIMATOR_KEY, OWN, POLICY_KEY, SECTION};
use crate::design::Design;
use crate::estimator::{Belief, Estimator};
use crate::policy::{Policy, View};
use crate::random::Stream;
use crate::scheduler::{Candidate, Scheduler};
use crate::time::Time;

/// A waiting policy, an estimator or a scheduler of your own. A scenario picks it by the value `own:NAME`.
///
/// Each flow of each run gets a fresh instance, and so does a live run's twin. An instance should
/// read no clock, share no changing state and draw only from the [`Stream`] that it is given, or a
/// seed will not repeat a run and a live run will differ from its twin.
#[derive(Clone)]
#[must_use]
pub struct OwnPart {
    pub(super) label: String,
    /// Each key, with its default.
    pub(crate) parameters: Vec<(String, f64)>,
    pub(super) factory: Factory,
}

type MakePolicy = dyn Fn(&Flow, Stream) -> Box<dyn Policy> + Send + Sync;
type MakeScheduler = dyn Fn(&Flow, Stream) -> Box<dyn Scheduler> + Send + Sync;
type MakeEstimator = dyn Fn(&Flow) -> Box<dyn Estimator> + Send + Sync;

#[derive(Clone)]
pub(super) enum Factory {
    Policy(Arc<MakePolicy>),
    Scheduler(Arc<MakeScheduler>),
    Estimator { hears_bits: bool, make: Arc<MakeEstimator> },
}

impl OwnPart {
    /// A policy from a closure that acts as [`Policy::next_sample`]. Each flow gets a clone.
    pub fn policy(
        name: &str,
        next_sample: impl FnMut(Time, Time) -> Time + Clone + Send + Sync + 'static,
    ) -> OwnPart {
        OwnPart::policy_with(name, move |_, _| PolicyClosure(next_sample.clone()))
    }

    /// A policy from a type. `make` is given a flow, and random numbers that are that flow's own.
    pub fn policy_with<P: Policy + 'static>(
        name: &str,
        make: impl Fn(&Flow, Stream) -> P + Send + Sync + 'static,
    ) -> OwnPart {
        OwnPart::new(
            name,
            Factory::Policy(Arc::new(move |flow, draws| Box::new(make(flow, draws)))),
        )
    }

    /// A policy that sees the signal, from a closure that acts as [`Policy::look`].
    pub fn watching_policy(
        name: &str,
        look: impl FnMut(&View) -> Time + Clone + Send + Sync + 'static,
    ) -> OwnPart {
        OwnPart::policy_with(name, move |_, _| LookClosure(look.clone()))
    }

    /// A scheduler from a closure that acts as [`Scheduler::next_turn`]. Each run gets a clone.
    pub fn scheduler(
        name: &str,
        next_turn: impl FnMut(Time, &[Candidate]) -> usize + Clone + Send + Sync + 'static,
    ) -> OwnPart {
        OwnPart::scheduler_with(name, move |_, _| next_turn.clone())
    }

    /// A scheduler from a type. `make` is given the first flow, and random numbers of its own.
    pub fn scheduler_with<S: Scheduler + 'static>(
        name: &str,
        make: impl Fn(&Flow, Stream) -> S + Send + Sync + 'static,
    ) -> OwnPart {
        let make: Arc<MakeScheduler> = Arc::new(move |flow, draws| Box::new(make(flow, draws)));
        OwnPart::new(name, Factory::Scheduler(make))
    }

    /// An estimator from a closure. It is given the time and the quantized value of each accepted
    /// sample, and returns its estimate of the signal at that time. Each flow gets a clone.
    pub fn estimator(
        name: &str,
        estimate: impl FnMut(Time, f64) -> f64 + Clone + Send + Sync + 'static,
    ) -> OwnPart {
        OwnPart::estimator_with(name, move |flow| EstimatorClosure {
            estimate: estimate.clone(),
            flow: flow.clone(),
            news: None,
        })
    }

    /// An estimator from a type, which works on accepted words.
    pub fn estimator_with<E: Estimator + 'static>(
        name: &str,
        make: impl Fn(&Flow) -> E + Send + Sync + 'static,
    ) -> OwnPart {
        OwnPart::any_estimator(name, false, make)
    }

    /// An estimator from a type, which also [hears](Estimator::hear) the noisy bits. It needs
    /// `code.kind = "linear"`, since the ideal code has no real bits.
    pub fn bit_estimator_with<E: Estimator + 'static>(
        name: &str,
        make: impl Fn(&Flow) -> E + Send + Sync + 'static,
    ) -> OwnPart {
        OwnPart::any_estimator(name, true, make)
    }

    /// Gives the part a number that [`Flow::parameter`] reads. Its scenario key is `own.NAME`, so
    /// it can be set, varied and stored like any other.
    pub fn parameter(mut self, name: &str, default: f64) -> OwnPart {
        let key = format!("{SECTION}{name}");
        self.parameters.retain(|(other, _)| *other != key);
        self.parameters.push((key, default));
        self
    }

    /// The scenario key that picks it, such as `protocol.waiting`.
    pub fn key(&self) -> &'static str {
        match self.factory {
            Factory::Policy(_) => POLICY_KEY,
            Factory::Scheduler(_) => ACCESS_KEY,
            Factory::Estimator { .. } => ESTIMATOR_KEY,
        }
    }

    /// The value of that key which picks it: `own:NAME`.
    pub fn label(&self) -> &str {
        &self.label
    }

    fn any_estimator<E: Estimator + 'static>(
        name: &str,
        hears_bits: bool,
        make: impl Fn(&Flow) -> E + Send + Sync + 'static,
    ) -> OwnPart {
        let make: Arc<MakeEstimator> = Arc::new(move |flow| Box::new(make(flow)));
        OwnPart::new(name, Factory::Estimator { hears_bits, make })
    }

    fn new(name: &str, factory: Factory) -> OwnPart {
        OwnPart { label: format!("{OWN}{name}"), parameters: Vec::new(), factory }
    }
}

impl fmt::Debug for OwnPart {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} = {:?}", self.key(), self.label)
    }
}

/// What an [`OwnPart`] is told of the flow that it serves. It holds no way to the true signal.
#[derive(Clone, Debug)]
pub struct Flow {
    number: u32,
    design: Arc<Design>,
    parameters: Vec<(String, f64)>,
}

impl Flow {
    pub(super) fn new(part: &OwnPart, values: &[f64], design: &Arc<Design>, number: u32) -> Flow {
        let keys = part.parameters.iter().map(|(key, _)| key.clone());
        Flow { number, design: design.clone(), parameters: keys.zip(values.to_vec()).collect() }
    }

    /// Counted from 0.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// What both ends of the link know beforehand.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The value that a quantizer index stands for. A wrapped quantizer has none.
    pub fn level(&self, index: u32) -> Option<f64> {
        self.design.quantizer.levels()?.levels().get(index as usize).copied()
    }

    /// The scenario's value of `own.NAME`.
    ///
    /// # Panics
    ///
    /// If the part was not given that [parameter](OwnPart::parameter).
    #[track_caller]
    pub fn parameter(&self, name: &str) -> f64 {
        match self.parameters.iter().find(|(key, _)| key.strip_prefix(SECTION) == Some(name)) {
            Some(&(_, value)) => value,
            None => panic!("the part has no parameter {name:?}; add it with OwnPart::parameter"),
        }
    }
}

struct PolicyClosure<F>(F);

impl<F: FnMut(Time, Time) -> Time + Send> Policy for PolicyClosure<F> {
    fn next_sample(&mut self, now: Time, sampled_at: Time) -> Time {
        (self.0)(now, sampled_at)
    }
}

struct LookClosure<F>(F);

impl<F: FnMut(&View) -> Time + Send> Policy for LookClosure<F> {
    fn next_sample(&mut self, now: Time, _sampled_at: Time) -> Time {
        now
    }

    fn watches_signal(&self) -> bool {
        true
    }

    fn look(&mut self, view: &View) -> Time {
        (self.0)(view)
    }
}

struct EstimatorClosure<F> {
    estimate: F,
    flow: Flow,
    news: Option<Belief>,
}

impl<F: FnMut(Time, f64) -> f64 + Send> Estimator for EstimatorClosure<F> {
    fn accept(&mut self, sampled_at: Time, index: u32) {
        let value = self.flow.level(index).map(|level| (self.estimate)(sampled_at, level));
        self.news = value.map(|value| Belief { sampled_at, value });
    }

    fn revise(&mut self) -> Option<Belief> {
        self.news.take()
    }
}

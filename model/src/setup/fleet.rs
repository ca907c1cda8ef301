//! Everything that the roles need for one run, for every kind of sensor.

use std::ops::Range;
use std::sync::Arc;

pub use super::briefing::{Briefing, MAX_SENDERS};
pub use super::menu::Menu;
use super::{Setup, policy_for_flow};
use crate::estimator::{self, Factory};
use crate::link_trace::{LinkRow, LinkTrace, LinkTraceError};
use crate::policy::{ErrorThreshold, Policy};
use crate::registry;
use crate::scenario::{Access, Extras, OnError, Pace, Sampling, Scenario, Sensors, Waiting};
use crate::time::Span;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fleet {
    /// In the order of their flows, and never none.
    pub kinds: Vec<SensorKind>,
}

/// Sensors that are alike.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SensorKind {
    pub flows: Range<u32>,
    pub weight: f64,
    pub setup: Arc<Setup>,
    pub extras: Extras,
    /// What a link that adapts has to choose from.
    pub menu: Option<Arc<Menu>>,
    pub link: Option<Arc<RecordedLink>>,
}

/// What `channel.trace` replays.
#[derive(Clone, Debug, PartialEq)]
pub struct RecordedLink {
    pub data: LinkTrace,
    /// Only a network that a run measured has this.
    pub feedback: Option<LinkTrace>,
    /// Whether it is such a network. Its packets were sent when the protocol chose, so a pause
    /// between them is no outage.
    pub is_measured: bool,
}

impl RecordedLink {
    pub fn new(
        data: Vec<LinkRow>,
        feedback: Vec<LinkRow>,
        is_measured: bool,
    ) -> Result<RecordedLink, LinkTraceError> {
        let [data, feedback] = [data, feedback].map(|rows| {
            LinkTrace::new(rows).map(|it| if is_measured { it.with_silence(Span::MAX) } else { it })
        });
        Ok(RecordedLink { data: data?, feedback: feedback.ok(), is_measured })
    }
}

impl Fleet {
    pub fn new(kinds: Vec<SensorKind>) -> Fleet {
        Fleet { kinds }
    }

    pub fn of(setup: &Arc<Setup>) -> Fleet {
        Fleet::new(vec![SensorKind::of(setup)])
    }

    /// The first sensor's, which has all that cannot differ by sensor.
    pub fn scenario(&self) -> &Scenario {
        &self.kinds[0].setup.scenario
    }

    pub fn extras(&self) -> &Extras {
        &self.kinds[0].extras
    }

    /// The place of a flow's kind.
    pub fn place_of(&self, flow: u32) -> usize {
        self.kinds.partition_point(|kind| kind.flows.end <= flow)
    }

    pub fn kind_of(&self, flow: u32) -> &SensorKind {
        &self.kinds[self.place_of(flow)]
    }

    /// A flow's weight, as a share of all.
    pub fn share_of(&self, flow: u32) -> f64 {
        let weights = self.kinds.iter().map(|kind| kind.weight * kind.flows.len() as f64);
        self.kind_of(flow).weight / weights.sum::<f64>()
    }

    /// On a shared channel, about how long it takes to give every sensor a turn.
    pub fn round(&self) -> Option<Span> {
        let words =
            self.kinds.iter().map(|it| it.setup.scenario.word_time() * it.flows.len() as i64);
        self.extras().access().and(words.reduce(|sum, more| sum + more))
    }

    /// One thing for each flow, from a maker for each kind.
    pub fn each_flow<T, M: Fn(u32) -> T>(&self, maker: impl Fn(&SensorKind) -> M) -> Vec<T> {
        self.kinds.iter().flat_map(|kind| kind.flows.clone().map(maker(kind))).collect()
    }

    /// The resolved `settings` as a node needs them to find any own part.
    pub fn settings_for_nodes(&self, settings: &toml::Table) -> toml::Table {
        let mut settings = settings.clone();
        if let Waiting::Custom(policy) = &self.scenario().protocol.waiting {
            registry::pin(&mut settings, policy);
        }
        registry::pin(&mut settings, &self.scenario().receiver.estimator);
        if let Some(Access::Own(values)) = self.extras().sharing.as_ref().map(|it| &it.access) {
            registry::pin_values(&mut settings, values);
        }
        settings
    }
}

impl SensorKind {
    pub fn new(sensors: &Sensors, setup: Setup) -> SensorKind {
        let menu = sensors.extras.adapts.then(|| Arc::new(Menu::new(&setup)));
        let (flows, extras) = (sensors.flows.clone(), sensors.extras.clone());
        SensorKind {
            flows,
            weight: sensors.weight,
            setup: Arc::new(setup),
            extras,
            menu,
            link: None,
        }
    }

    pub fn of(setup: &Arc<Setup>) -> SensorKind {
        let (flows, extras) = (0..setup.scenario.flows, Extras::default());
        SensorKind { flows, weight: 1.0, setup: setup.clone(), extras, menu: None, link: None }
    }

    /// A copy with a change to its setup.
    #[must_use]
    pub fn with(&self, change: impl FnOnce(&mut Setup)) -> SensorKind {
        let mut kind = self.clone();
        change(Arc::make_mut(&mut kind.setup));
        kind
    }

    /// The usual time between samples, if they come by a clock.
    pub fn clock_gap(&self) -> Option<Span> {
        let Sampling::Clock(clock) = self.extras.sampling else { return None };
        match clock.pace {
            Pace::Poisson(gap) | Pace::Periodic(gap) => Some(gap),
            Pace::Logged => self.link.as_ref().map(|link| link.data.step()),
        }
    }

    pub fn error_threshold(&self) -> Option<f64> {
        if let Sampling::OnError(rule) = self.extras.sampling { rule.threshold } else { None }
    }

    /// Does nothing unless it samples on error.
    pub fn set_error_threshold(&mut self, threshold: f64) {
        if let Sampling::OnError(rule) = &mut self.extras.sampling {
            rule.threshold = Some(threshold);
        }
    }

    pub fn policy(&self, flow: u32) -> Box<dyn Policy> {
        let Sampling::OnError(OnError { threshold, look_every, max_silence }) =
            self.extras.sampling
        else {
            return policy_for_flow(&self.setup, flow);
        };
        Box::new(ErrorThreshold { threshold: threshold.unwrap_or(0.0), look_every, max_silence })
    }

    pub fn estimators(&self) -> Factory {
        let (Setup { scenario, design, .. }, extras) = (&*self.setup, &self.extras);
        match &self.menu {
            Some(menu) => estimator::of_choices(menu.choices.iter().map(|it| it.design.clone())),
            None if extras.learns_crossover || extras.offsets.is_some() => {
                estimator::of_single_bits(design, extras.offsets.clone(), extras.learns_crossover)
            }
            None => estimator::factory(&scenario.receiver.estimator, design),
        }
    }
}

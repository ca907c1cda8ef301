//! The parts of a summary that only a live run has.

use std::collections::BTreeMap;

use aoilab_model::stats::Estimate;
use aoilab_model::time::{Span, Speed};
use serde::{Deserialize, Serialize};

/// The virtual-time run of the same scenario and seed, as far as the live run got.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Twin {
    pub mse: Option<Estimate>,
    pub age: Option<Estimate>,
    pub penalty: Option<Estimate>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Timing {
    pub verdict: Verdict,
    /// For a degraded run: which role, which delay, and what to try.
    pub explanation: Option<String>,
    pub suggested_speed: Option<Speed>,
    pub speed: Speed,
    /// Whether any role kept its CPU from sleeping.
    #[serde(default)]
    pub kept_awake: bool,
    /// For a local run, the share of the host's CPU time that a hypervisor took meanwhile.
    pub stolen_share: Option<f64>,
    /// How long after their deadlines the timers of all roles fired.
    pub lateness_us: Spread,
    /// The same for each role.
    pub role_lateness_us: BTreeMap<String, Spread>,
    /// From one process to the next.
    pub hop_us: Spread,
    /// Live age over the twin's, minus one, with an interval from paired batches.
    pub excess_age: Option<Estimate>,
    pub excess_parts: Option<ExcessParts>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Faithful,
    Degraded,
}

/// A distribution of wall times, in the unit that its key names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    pub mean: f64,
    pub p50: f64,
    pub p99: f64,
    pub max: f64,
}

/// Shares of the twin's age that add up to the excess.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExcessParts {
    pub sender_timer: f64,
    pub proxy_timer: f64,
    pub transit: f64,
    pub receiver_timer: f64,
    pub feedback: f64,
    /// Frames that were dropped or missed their attempt, and chance.
    pub other: f64,
}

impl ExcessParts {
    pub fn named(&self) -> [(&'static str, f64); 6] {
        [
            ("sender timer", self.sender_timer),
            ("proxy timer", self.proxy_timer),
            ("transit", self.transit),
            ("receiver timer", self.receiver_timer),
            ("feedback", self.feedback),
            ("other", self.other),
        ]
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Clocks {
    /// The most that the error between the sender's and the receiver's clocks can move the age.
    pub age_uncertainty: Span,
    /// Each role's clock against the orchestrator's.
    pub roles: BTreeMap<String, ClockSummary>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClockSummary {
    /// Whether the role reads the very same clock, so that nothing had to be estimated.
    pub shared: bool,
    pub offset_s: f64,
    pub drift_ppm: f64,
    pub uncertainty_us: f64,
}

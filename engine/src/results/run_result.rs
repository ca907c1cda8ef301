//! The whole of `summary.json`: a [`Summary`], and the sections that only some runs have.

use std::collections::BTreeMap;
use std::time::Duration;

use aoilab_model::analysis::sharing::Weighted;
use aoilab_model::scenario::{NetworkMode, Whole};
use aoilab_model::stats::Estimate;
use aoilab_model::time::Span;
use aoilab_proto::role::Leg;
use serde::{Deserialize, Serialize};

use super::{SensorSummary, SharingSummary, Spread, Summary, Tally, Twin, WeightedMeans};

/// The warning of a run whose sender did not follow the scenario's policy.
pub const OWN_POLICY_NOTE: &str =
    "The sender followed a policy of its own; the twin follows the scenario's.";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RunResult {
    #[serde(flatten)]
    pub summary: Summary,
    /// The real network between the roles of a live run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub network: Option<NetworkSummary>,
    #[serde(flatten)]
    pub weighted: WeightedMeans,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub weighted_twin: Option<WeightedMeans>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub weighted_theory: Option<Weighted>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sensors: Vec<SensorSummary>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sharing: Option<SharingSummary>,
    /// The first sensor's, where it samples on error.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error_threshold: Option<f64>,
    /// The mean, over updates, of the age just before each.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean_peak_age: Option<Estimate>,
    /// The age that was not exceeded for a share of the time, such as `p99`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub age_quantiles: BTreeMap<String, Span>,
    /// The share of the time for which the age was above the scenario's `deadline`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub above_deadline: Option<Estimate>,
}

const QUANTILES: [(&str, f64); 3] = [("p50", 0.5), ("p90", 0.9), ("p99", 0.99)];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NetworkSummary {
    pub mode: NetworkMode,
    /// Each leg that a packet is known to have come through.
    pub legs: BTreeMap<String, LegSummary>,
    /// With "measure": the twin that was given this network.
    pub twin: Option<Twin>,
    /// With "measure": that twin's age over the plain twin's, minus one.
    pub added_age: Option<Estimate>,
    /// With "hide": the share by which the delays that the grace hid would have raised the age.
    pub hidden_age: Option<Estimate>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LegSummary {
    /// Those that arrived or were lost.
    pub packets: u64,
    pub lost: u64,
    /// How many of them the quantiles, the jitter and the replay rest on.
    pub kept: u64,
    pub delay_us: Spread,
    pub least_us: f64,
    /// The standard deviation of the delay.
    pub jitter_us: f64,
}

impl From<Summary> for RunResult {
    fn from(summary: Summary) -> RunResult {
        RunResult {
            summary,
            network: None,
            weighted: WeightedMeans::default(),
            weighted_twin: None,
            weighted_theory: None,
            sensors: Vec::new(),
            sharing: None,
            error_threshold: None,
            mean_peak_age: None,
            age_quantiles: BTreeMap::new(),
            above_deadline: None,
        }
    }
}

impl RunResult {
    /// Adds to a summary what the scenario's sensors and extras give.
    pub(crate) fn new(summary: Summary, whole: &Whole, tally: &Tally) -> RunResult {
        let (theory, ages) =
            (whole.is_weighted().then(|| Weighted::of(whole)), tally.ages.as_ref());
        let quantile = |(key, share): (&str, f64)| Some((key.to_owned(), ages?.quantile(share)?));
        RunResult {
            weighted: WeightedMeans::of(whole, tally),
            weighted_theory: theory,
            sensors: SensorSummary::all(whole, tally),
            sharing: theory.and_then(|theory| SharingSummary::of(whole, tally, theory)),
            mean_peak_age: ages.and_then(|ages| ages.mean_peak()?.estimate()),
            age_quantiles: QUANTILES.into_iter().filter_map(quantile).collect(),
            above_deadline: ages.and_then(|ages| ages.share_above_deadline()?.estimate()),
            ..summary.into()
        }
    }
}

impl NetworkSummary {
    /// In the order in which a sample and its answer take them, each with its name in words.
    pub fn named_legs(&self) -> impl Iterator<Item = (String, &LegSummary)> {
        let named = |leg: Leg| Some((leg.to_string(), self.legs.get(leg.key())?));
        Leg::ALL.into_iter().filter_map(named)
    }

    /// The leg with the highest median delay, and that delay.
    pub fn slowest_leg(&self) -> Option<(String, Duration)> {
        let median = |leg: &LegSummary| Duration::try_from_secs_f64(leg.delay_us.p50 / 1e6).ok();
        let medians = self.named_legs().filter_map(|(name, leg)| Some((name, median(leg)?)));
        medians.max_by_key(|&(_, median)| median)
    }
}

impl Summary {
    pub fn has_own_policy(&self) -> bool {
        self.warnings.iter().any(|warning| warning == OWN_POLICY_NOTE)
    }
}

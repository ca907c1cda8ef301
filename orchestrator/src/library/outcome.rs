use std::fmt;

use aoilab_engine::experiment::Experiment;
use aoilab_engine::results::text::ResultText;
use aoilab_engine::results::{RunResult, Summary, Verdict};
use aoilab_model::stats::Estimate;
use serde::{Serialize, Serializer};

/// What one complete run measured, in virtual time or live.
///
/// Each estimate is `None` if too little was scored. It displays as the command line prints it, and
/// serializes as `summary.json`, which has much more; `docs/results.md` lists its keys.
#[derive(Clone, Debug)]
pub struct Outcome {
    result: RunResult,
    text: String,
}

impl Outcome {
    pub(super) fn new(result: RunResult, experiment: &Experiment) -> Outcome {
        Outcome { text: ResultText(&result, experiment.scenario()).to_string(), result }
    }

    /// The mean age with each sensor's weight, where the scenario has sensors or sharing.
    pub fn weighted_age(&self) -> Option<Estimate> {
        self.result.weighted.weighted_age
    }

    /// The MSE, likewise.
    pub fn weighted_mse(&self) -> Option<Estimate> {
        self.result.weighted.weighted_mse
    }

    fn summary(&self) -> &Summary {
        &self.result.summary
    }

    /// The mean squared error of the receiver's estimate.
    pub fn mse(&self) -> Option<Estimate> {
        self.summary().mse
    }

    /// The mean age of the receiver's newest sample.
    pub fn age(&self) -> Option<Estimate> {
        self.summary().age
    }

    /// The mean of `protocol.penalty`.
    pub fn penalty(&self) -> Option<Estimate> {
        self.summary().penalty
    }

    /// Whether the intervals cover as often as they claim. If not, the warnings say why.
    pub fn intervals_trusted(&self) -> bool {
        self.summary().intervals_trusted
    }

    /// What to know before quoting the values.
    pub fn warnings(&self) -> &[String] {
        &self.summary().warnings
    }

    /// A total over all flows, such as `"samples"` or `"delivered"`; `None` for an unknown name.
    pub fn count(&self, name: &str) -> Option<u64> {
        self.summary().counts.get(name).copied()
    }

    /// For a live run: its age over that of its twin, minus one. The twin is the same scenario, seed
    /// and parts in virtual time.
    pub fn excess_age(&self) -> Option<Estimate> {
        self.summary().timing.as_ref()?.excess_age
    }

    /// With `live.network = "measure"`: the share by which the real network raised the age.
    pub fn network_age(&self) -> Option<Estimate> {
        self.result.network.as_ref()?.added_age
    }

    /// For a live run that the host did not keep up with: which delay was to blame, and what to try.
    pub fn degraded(&self) -> Option<&str> {
        let timing = self.summary().timing.as_ref()?;
        (timing.verdict == Verdict::Degraded).then(|| timing.explanation.as_deref().unwrap_or(""))
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.result.serialize(serializer)
    }
}

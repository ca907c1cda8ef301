//! Whether a result's intervals cover as often as they claim, and if not, why not.

mod disturbances;
mod length;
mod silence;
mod start_up;

use aoilab_channel_proxy::MAX_DELAYED_FRAMES;
use aoilab_model::scenario::MAX_DURATION;
use aoilab_model::stats::Estimate;
use aoilab_model::time::Span;
use aoilab_proto::role::Count;
use aoilab_receiver::MAX_WAITING;
use serde::{Deserialize, Serialize};

use self::disturbances::Disturbances;
use self::start_up::StartUp;
use super::{Summary, Tally};
use crate::experiment::Experiment;

pub use length::{of_sensors, sensor_sufficiency, sufficiency};
pub(super) use start_up::{Flows, Settling};

/// A reason not to trust the intervals.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Doubt {
    pub cause: Cause,
    /// The warning, with the remedy.
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Cause {
    Overflow,
    Silence,
    StartUp,
    FewOutages,
    FewBursts,
    Shortness,
}

impl Cause {
    /// The others bias every run alike, and repetitions only narrow the interval around the bias.
    pub fn yields_to_repetitions(self) -> bool {
        matches!(self, Cause::FewOutages | Cause::FewBursts | Cause::Shortness)
    }
}

/// What can put a run's intervals in doubt, its length aside. That of repetitions adds up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Evidence {
    overflows: u64,
    /// The warning, if no update was scored.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    silence: Option<String>,
    start_up: StartUp,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    disturbances: Vec<Disturbances>,
}

impl Evidence {
    pub fn of(experiment: &Experiment, tally: &Tally) -> Evidence {
        Evidence {
            overflows: tally.counts[Count::Overflows],
            silence: silence::explain(&experiment.setup, tally),
            start_up: StartUp::of(&experiment.setup, tally),
            disturbances: Disturbances::of(experiment.scenario(), tally),
        }
    }

    /// For a live run of which only the summary is kept: its own losses, and its twin's start-up.
    pub fn of_live(experiment: &Experiment, live: &Summary, twin: &Tally) -> Evidence {
        let twin = Evidence::of(experiment, twin);
        let silence = (live.count("delivered") == 0).then(|| silence::OF_NETWORK.to_owned());
        let overflows = live.count(Count::Overflows.key());
        Evidence { overflows, silence: twin.silence.or(silence), ..twin }
    }

    /// Adds another run of the same scenario.
    pub fn pool(&mut self, other: &Evidence) {
        self.overflows += other.overflows;
        self.silence.take_if(|_| other.silence.is_none());
        self.start_up.pool(&other.start_up);
        self.disturbances
            .iter_mut()
            .zip(&other.disturbances)
            .for_each(|(own, more)| own.pool(more));
    }

    /// Given the estimates of the MSE, the age and the penalty from the same runs.
    pub fn doubts(&self, estimates: [Option<Estimate>; 3]) -> Vec<Doubt> {
        let mut doubts = Vec::from_iter(self.overflow());
        if let Some(text) = self.silence.clone() {
            doubts.push(Doubt { cause: Cause::Silence, text });
        } else if let [Some(mse), Some(age), penalty] = estimates {
            doubts.extend(self.start_up.doubt([mse, age, penalty.unwrap_or(mse)]));
            doubts.extend(self.disturbances.iter().filter_map(|kind| kind.doubt(mse, age)));
        }
        doubts
    }

    fn overflow(&self) -> Option<Doubt> {
        let text = format!(
            "The result is not to be trusted: {} frames were dropped by a limit of aoilab or its \
             host, not by the channel. Each flow can have {MAX_DELAYED_FRAMES} frames on their way \
             through a delay, and {MAX_WAITING} waiting for the decoder; shorten the delay, \
             the jitter or the processing time, or raise channel.bit_time. In a live run a socket \
             can fill too, which a lower live.speed or fewer flows mend.",
            self.overflows
        );
        (self.overflows > 0).then_some(Doubt { cause: Cause::Overflow, text })
    }
}

/// Every doubt about a single run.
pub(super) fn doubts(experiment: &Experiment, tally: &Tally) -> Vec<Doubt> {
    let evidence = Evidence::of(experiment, tally);
    let mut doubts = evidence.doubts([tally.mse(), tally.age(), tally.penalty()]);
    if evidence.silence.is_none() {
        let shortness = length::shortness(experiment, tally);
        doubts.extend(shortness.map(|text| Doubt { cause: Cause::Shortness, text }));
    }
    doubts
}

/// The most bias that an interval can bear. At a third of its reach it still covers 9 times in 10.
fn bearable(Estimate { mean, ci95: [low, high] }: Estimate) -> f64 {
    // A link without chance has intervals of no width, which rounding alone would exceed.
    ((mean - low).min(high - mean) / 3.0).max(1e-9 * mean)
}

/// A round time of at least `units`; `None` if no run may be that long.
fn round_up(units: f64) -> Option<Span> {
    let round = || Span::from_units((2.5 * units).min(2.0 * MAX_DURATION)).rounded_down();
    (units <= MAX_DURATION).then(|| round().min(Span::from_units(MAX_DURATION)))
}

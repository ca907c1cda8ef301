//! Results by sensor, and the means in which each counts by its weight.

use aoilab_model::analysis::sharing::Weighted;
use aoilab_model::fleet::Fleet;
use aoilab_model::scenario::{Access, Penalty, Sensors, Whole};
use aoilab_model::stats::{Batches, Estimate};
use aoilab_model::time::Span;
use aoilab_proto::role::FateCount;
use serde::{Deserialize, Serialize};

use super::Tally;
use super::tally::{age, mse};

/// A flow's place among the sensors.
#[derive(Clone, Copy)]
pub(super) struct Membership {
    kind: usize,
    /// Its weight over the sum of all.
    share: f64,
    pub airtime: Span,
}

impl Membership {
    pub fn of(fleet: &Fleet, flow: u32) -> Membership {
        Membership { kind: fleet.place_of(flow), share: fleet.share_of(flow), airtime: Span::ZERO }
    }
}

#[derive(Clone, Default)]
pub(super) struct SensorTally {
    weighted: Option<Batches>,
    kinds: Vec<Batches>,
    airtimes: Vec<Span>,
}

impl SensorTally {
    /// Flows come in order.
    pub fn add(&mut self, member: &Membership, batches: &Batches) {
        // A recording with gaps is scored for less of the time, and must count no less for it.
        let scaled = batches.scaled(member.share / batches.total().weight.max(1e-9));
        match &mut self.weighted {
            Some(weighted) => weighted.pool(&scaled),
            None => self.weighted = Some(scaled),
        }
        match self.kinds.get_mut(member.kind) {
            Some(kind) => kind.pool(batches),
            None => self.kinds.push(batches.clone()),
        }
        self.airtimes.push(member.airtime);
    }

    /// How many had no airtime while others had.
    pub fn unserved(&self) -> u64 {
        let idle = self.airtimes.iter().filter(|&&airtime| airtime == Span::ZERO).count();
        if idle < self.airtimes.len() { idle as u64 } else { 0 }
    }
}

/// Means in which each sensor counts by its weight, the weights being divided by their sum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WeightedMeans {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub weighted_age: Option<Estimate>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub weighted_mse: Option<Estimate>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub weighted_penalty: Option<Estimate>,
}

/// One `[[sensor]]` entry.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SensorSummary {
    pub first_flow: u32,
    pub count: u32,
    pub weight: f64,
    pub age: Option<Estimate>,
    pub mse: Option<Estimate>,
    pub delivered: u64,
    /// The share of the scored time for which these sensors sent on the shared channel.
    pub airtime: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SharingSummary {
    pub access: String,
    /// Whether the scheduler saw the signals, as no real one could.
    pub genie: bool,
    pub collisions: u64,
    /// The weighted age over the lower bound, minus one.
    pub above_bound: Option<Estimate>,
    /// For each flow, the share of the scored time for which it sent.
    pub airtime: Vec<f64>,
}

impl WeightedMeans {
    pub fn new(age: Option<Estimate>, mse: Option<Estimate>, penalty: Option<Estimate>) -> Self {
        WeightedMeans { weighted_age: age, weighted_mse: mse, weighted_penalty: penalty }
    }

    /// All `None` unless the scenario weighs its sensors.
    pub fn of(whole: &Whole, tally: &Tally) -> WeightedMeans {
        let Some(batches) = tally.sensors.weighted.as_ref().filter(|_| whole.is_weighted()) else {
            return WeightedMeans::default();
        };
        let penalty = match whole.scenario().protocol.penalty {
            Penalty::Mse => mse(batches),
            Penalty::OfAge(_) => batches.estimate(|sum| sum.penalty).map(Estimate::non_negative),
        };
        WeightedMeans::new(age(batches), mse(batches), penalty)
    }
}

/// For each flow; empty unless they take turns.
fn airtime_shares(whole: &Whole, tally: &Tally) -> Vec<f64> {
    let window = (tally.reached.elapsed() - whole.scenario().warmup).max(Span::TICK);
    let airtimes = tally.sensors.airtimes.iter().filter(|_| whole.extras().access().is_some());
    airtimes.map(|airtime| airtime.ratio(window).min(1.0)).collect()
}

impl SensorSummary {
    pub(super) fn all(whole: &Whole, tally: &Tally) -> Vec<SensorSummary> {
        let shares = airtime_shares(whole, tally);
        let summary = |(sensors, batches): (&Sensors, &Batches)| {
            let (first, count) = (sensors.flows.start as usize, sensors.flows.len());
            SensorSummary {
                first_flow: sensors.flows.start,
                count: count as u32,
                weight: sensors.weight,
                age: age(batches),
                mse: mse(batches),
                delivered: tally
                    .per_flow
                    .iter()
                    .skip(first)
                    .take(count)
                    .map(|it| it.delivered)
                    .sum(),
                airtime: shares.get(first..first + count).map(|shares| shares.iter().sum()),
            }
        };
        let kinds = whole.sensors.iter().zip(&tally.sensors.kinds);
        kinds.filter(|_| whole.is_weighted()).map(summary).collect()
    }
}

impl SharingSummary {
    pub(super) fn of(whole: &Whole, tally: &Tally, theory: Weighted) -> Option<SharingSummary> {
        let access = whole.extras().sharing.as_ref()?.name.clone();
        let above = |(age, bound): (Estimate, f64)| Estimate {
            mean: age.mean / bound - 1.0,
            ci95: age.ci95.map(|end| end / bound - 1.0),
        };
        Some(SharingSummary {
            genie: whole.extras().access() == Some(&Access::MaxError),
            access,
            collisions: tally.counts[FateCount::Collisions],
            above_bound: WeightedMeans::of(whole, tally).weighted_age.zip(theory.bound).map(above),
            airtime: airtime_shares(whole, tally),
        })
    }
}

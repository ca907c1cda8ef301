//! Outages and bursts that weigh on the result, and are too rare for a run to average over.
//!
//! They are judged by how many are expected, as a run that met none has the narrowest interval.

use aoilab_model::scenario::{AckRule, Conditions, Scenario};
use aoilab_model::stats::Estimate;
use aoilab_model::time::Time;
use serde::{Deserialize, Serialize};

use super::{Cause, Doubt, bearable};
use crate::phases::Phase;
use crate::results::Tally;

/// A share of a mean that matters however wide its interval is.
const WEIGHTY: f64 = 0.01;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Outages,
    Bursts,
}

impl Kind {
    /// How many start per unit, and their mean length in units.
    fn law(self, scenario: &Scenario, channel: &Conditions) -> Option<(f64, f64)> {
        match self {
            Kind::Outages => channel.has_outages().then(|| {
                let length = channel.outage_length.units();
                (1.0 / (channel.outage_every.units() + length), length)
            }),
            Kind::Bursts => {
                let length = scenario.channel.bit_time.units() / channel.burst_leave;
                (channel.burst_enter > 0.0 && channel.burst_crossover != channel.crossover)
                    .then(|| (channel.burst_share() / length, length))
            }
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Disturbances {
    kind: Kind,
    /// In the scored time of all flows.
    expected: f64,
    /// Roughly what they add to the mean age, and through wrong words to the MSE.
    added_age: f64,
    added_error: f64,
    /// Whether a longer run would meet more of them.
    go_on: bool,
}

impl Disturbances {
    pub fn of(scenario: &Scenario, tally: &Tally) -> Vec<Disturbances> {
        let (start, end) = (Time::ZERO + scenario.warmup, scenario.end());
        let (phases, scored) = (Phase::all(scenario), tally.batches.total().weight);
        let of_kind = |kind: Kind| {
            let mut all = Disturbances {
                kind,
                expected: 0.0,
                added_age: 0.0,
                added_error: 0.0,
                go_on: false,
            };
            for Phase { from, until, conditions } in &phases {
                let law = kind.law(scenario, conditions).filter(|_| !conditions.down);
                all.go_on = law.is_some();
                let Some((rate, length)) = law else { continue };
                let rate = rate * (*until - start.max(*from)).or_zero().ratio(end - start);
                let gap = length.min(scenario.duration.units()) + scenario.least_spacing().units();
                all.expected += rate * scored;
                match kind {
                    Kind::Outages => all.added_age += rate * gap * gap / 2.0,
                    // The mean square of an exponential length is twice the square of its mean.
                    Kind::Bursts => all.added_age += rate * gap * gap,
                }
                if matches!(kind, Kind::Bursts) && scenario.receiver.ack != AckRule::Genie {
                    all.added_error += rate * gap * scenario.source.process.variance();
                }
            }
            (all.added_age > 0.0).then_some(all)
        };
        [Kind::Outages, Kind::Bursts].into_iter().filter_map(of_kind).collect()
    }

    pub fn pool(&mut self, other: &Disturbances) {
        self.expected += other.expected;
    }

    pub fn doubt(&self, mse: Estimate, age: Estimate) -> Option<Doubt> {
        // Bursts differ in length, and the few longest do most of the harm.
        let (cause, name, needed) = match self.kind {
            Kind::Outages => (Cause::FewOutages, "outages", 20.0),
            Kind::Bursts => (Cause::FewBursts, "bursts", 50.0),
        };
        let weighs = |added, on: Estimate| added > bearable(on).min(WEIGHTY * on.mean);
        let matters = weighs(self.added_age, age) || weighs(self.added_error, mse);
        (matters && self.expected < needed).then(|| {
            let text = format!(
                "The intervals are not to be trusted: {:.1} {name} are expected in the scored time, \
                 and it takes {needed} to average over them; use {:.0} times the {}flows or \
                 repetitions.",
                self.expected,
                (needed / self.expected).ceil(),
                if self.go_on { "duration, " } else { "" },
            );
            Doubt { cause, text }
        })
    }
}

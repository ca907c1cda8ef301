//! What the channel's capacity allows a receiver that has no genie.

use std::f64::consts::LN_2;

use serde::{Deserialize, Serialize};

use super::epochs;
use crate::penalty::Curve;
use crate::scenario::{Scenario, Waiting};
use crate::time::Span;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Capacity {
    /// The MSE below which no link without a genie can go; `None` for a recorded signal, or
    /// where the times of the samples may tell of the signal.
    pub floor: Option<f64>,
    /// The channel's capacity, in bits per unit.
    pub bits_per_unit: f64,
    /// The message bits per unit that the analysis has the ideal link deliver.
    pub ideal_bits_per_unit: Option<f64>,
    /// Whether that is more than the channel can carry.
    pub exceeded: bool,
}

impl Capacity {
    /// Uses the cleanest state that the scenario's channel ever has, so the floor stays a bound.
    pub fn of(scenario: &Scenario, threshold: Span) -> Capacity {
        let crossover = scenario.least_crossover();
        let surprise = |p: f64| if p > 0.0 { -p * libm::log(p) } else { 0.0 };
        let nats_per_bit = LN_2 - surprise(crossover) - surprise(1.0 - crossover);
        let nats_per_unit = nats_per_bit / scenario.channel.bit_time.units();
        let process = scenario.source.process;
        let filtered = process.sigma * process.sigma / (2.0 * (process.theta + nats_per_unit));
        let lost = process.spread(scenario.receiver.processing_time);
        let floor = filtered + lost * (1.0 - filtered / process.variance());
        let ideal_bits_per_unit = epochs(scenario, &Curve::Age).ok().map(|epochs| {
            let spacing = epochs.spacing.expect(|span| span.max(threshold).units());
            f64::from(scenario.quantizer.bits) / spacing
        });
        let bits_per_unit = nats_per_unit / LN_2;
        let may_watch_signal = matches!(&scenario.protocol.waiting, Waiting::Custom(policy) if ["error", "own:"].contains(&policy.name));
        Capacity {
            floor: (scenario.source.trace.is_none() && !may_watch_signal).then_some(floor),
            bits_per_unit,
            ideal_bits_per_unit,
            exceeded: ideal_bits_per_unit.is_some_and(|rate| rate > bits_per_unit * (1.0 + 1e-9)),
        }
    }
}

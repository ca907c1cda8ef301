//! The distributions of the delays that the hosts added.

use std::fmt::Write;
use std::time::Duration;

use aoilab_model::scenario::NetworkMode;
use aoilab_model::time::Speed;
use aoilab_proto::role::{Passage, RoleName};
use aoilab_runtime::report::NodeReport;
use hdrhistogram::Histogram;

use crate::results::Spread;

/// Longer than any run survives.
const LONGEST: Duration = Duration::from_secs(1000);

/// In nanoseconds, by role.
pub(super) struct Delays {
    lateness: [Histogram<u64>; 3],
    /// Of the packets that each role received.
    hops: [Histogram<u64>; 3],
    /// The same, less any network delay that is part of the experiment.
    unwanted_hops: [Histogram<u64>; 3],
    network: NetworkMode,
    speed: Speed,
}

fn empty() -> Histogram<u64> {
    Histogram::new_with_max(LONGEST.as_nanos() as u64, 3).expect("the bounds are valid")
}

impl Delays {
    pub fn new(network: NetworkMode, speed: Speed) -> Delays {
        let [lateness, hops, unwanted_hops] = [(); 3].map(|()| [(); 3].map(|()| empty()));
        Delays { lateness, hops, unwanted_hops, network, speed }
    }

    pub fn add(&mut self, role: RoleName, NodeReport { report, passages, .. }: &NodeReport) {
        let record = |into: &mut [Histogram<u64>; 3], delay: Duration| {
            into[role as usize].saturating_record(delay.as_nanos() as u64);
        };
        report.lateness.iter().for_each(|&lateness| record(&mut self.lateness, lateness));
        let mut network_delays = passages.iter().filter_map(Passage::delay);
        for &hop in &report.hops {
            let wanted = network_delays.next().filter(|_| self.network == NetworkMode::Measure);
            let wanted = self.speed.to_wall(wanted.unwrap_or_default());
            record(&mut self.hops, hop);
            record(&mut self.unwanted_hops, hop.saturating_sub(wanted));
        }
    }

    pub fn packets(&self) -> u64 {
        self.hops.iter().map(Histogram::len).sum()
    }

    pub fn unwanted_hops(&self, to: &[RoleName]) -> Spread {
        spread(&self.unwanted_hops, to)
    }

    pub fn lateness(&self, roles: &[RoleName]) -> Spread {
        spread(&self.lateness, roles)
    }

    pub fn hops(&self, to: &[RoleName]) -> Spread {
        spread(&self.hops, to)
    }

    /// Quantiles in even steps, and then ever closer to the worst.
    pub fn csv(&self) -> String {
        let mut csv = "role,quantile,lateness_us\n".to_owned();
        for (role, histogram) in RoleName::ALL.into_iter().zip(&self.lateness) {
            for step in histogram.iter_quantiles(10) {
                let (quantile, late) = (step.quantile_iterated_to(), step.value_iterated_to());
                writeln!(csv, "{role},{quantile:?},{:?}", micros(late))
                    .expect("a String takes any text");
            }
        }
        csv
    }
}

fn spread(by_role: &[Histogram<u64>; 3], roles: &[RoleName]) -> Spread {
    let mut all = empty();
    roles.iter().for_each(|&role| all += &by_role[role as usize]);
    let at = |quantile| micros(all.value_at_quantile(quantile));
    Spread { mean: all.mean() / 1e3, p50: at(0.5), p99: at(0.99), max: micros(all.max()) }
}

fn micros(nanoseconds: u64) -> f64 {
    nanoseconds as f64 / 1e3
}

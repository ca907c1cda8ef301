//! The distributions of the delays that the hosts added.

use std::fmt::Write;
use std::time::Duration;

use aoilab_proto::role::RoleName;
use aoilab_runtime::report::Report;
use hdrhistogram::Histogram;

use crate::results::Spread;

/// Longer than any run survives.
const LONGEST: Duration = Duration::from_secs(1000);

/// In nanoseconds, by role.
pub(super) struct Delays {
    lateness: [Histogram<u64>; 3],
    /// Of the packets that each role received.
    hops: [Histogram<u64>; 3],
}

fn empty() -> Histogram<u64> {
    Histogram::new_with_max(LONGEST.as_nanos() as u64, 3).expect("the bounds are valid")
}

impl Delays {
    pub fn new() -> Delays {
        Delays { lateness: [(); 3].map(|()| empty()), hops: [(); 3].map(|()| empty()) }
    }

    pub fn add(&mut self, role: RoleName, report: &Report) {
        for (into, delays) in
            [(&mut self.lateness, &report.lateness), (&mut self.hops, &report.hops)]
        {
            let histogram = &mut into[role as usize];
            delays.iter().for_each(|delay| histogram.saturating_record(delay.as_nanos() as u64));
        }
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

use std::fmt::{self, Display, Formatter};

use super::{Calibration, FLOWS, Probe, SPEEDS};
use crate::live::TOLERANCE;
use crate::results::text::{percent_interval, table};
use crate::results::{Spread, Verdict};

impl Display for Calibration {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let delay = |name: &str, Spread { p50, p99, max, .. }| {
            [name.to_owned()]
                .into_iter()
                .chain([p50, p99, max].map(|us| format!("{us:.0} us")))
                .collect()
        };
        let delays = [
            cells(["", "median", "99%", "max"]),
            delay("timer lateness", self.lateness_us),
            delay("hop between processes", self.hop_us),
        ];
        writeln!(f, "{}", table(&delays))?;
        let mut probes =
            vec![cells(["speed", "flows", "age over the twin's [95%]", "late at 99%", "verdict"])];
        probes.extend(self.probes.iter().map(Probe::row));
        writeln!(f, "{}", table(&probes))?;
        match self.throttling.quota_cpus {
            None => write!(f, "CPU throttling: no quota")?,
            Some(cpus) => write!(
                f,
                "CPU throttling: a quota of {cpus} CPUs stopped the processes {} times; lift it, \
                 since each stop can last 100 ms",
                self.throttling.throttled_periods
            )?,
        }
        if let Some(stolen) = self.throttling.stolen_share {
            write!(f, "; the hypervisor took {:.1}% of the CPU time", 100.0 * stolen)?;
        }
        writeln!(f, ".\nFaithful, that is, adding at most {:.0}% to the age:", 100.0 * TOLERANCE)?;
        match self.max_speed {
            Some(speed) => writeln!(f, "  up to speed {} with bits of 0.05 units", speed.0)?,
            None => writeln!(f, "  not even at speed {}", SPEEDS[0])?,
        }
        match self.max_flows {
            Some(flows) => writeln!(f, "  up to {flows} flows at speed 1"),
            None => writeln!(f, "  not even {} flows at speed 1", FLOWS[0]),
        }
    }
}

impl Probe {
    fn row(&self) -> Vec<String> {
        let excess = self.timing.as_ref().and_then(|timing| timing.excess_age);
        let excess = excess.map_or("-".to_owned(), percent_interval);
        let verdict = if self.verdict == Verdict::Faithful { "faithful" } else { "degraded" };
        let late = self.timing.as_ref().map(|timing| timing.lateness_us.p99);
        let late = late.map_or("-".to_owned(), |micros| format!("{micros:.0} us"));
        vec![self.speed.0.to_string(), self.flows.to_string(), excess, late, verdict.to_owned()]
    }
}

fn cells<const N: usize>(row: [&str; N]) -> Vec<String> {
    row.map(str::to_owned).into()
}

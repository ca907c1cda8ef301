//! What this host can emulate faithfully, found by short live runs of the tracking example.

mod text;

use std::time::Duration;

use anyhow::{Context, Result, bail};
use aoilab_model::scenario::Override;
use aoilab_model::time::Speed;
use aoilab_runtime::throttling::{self, Throttling};
use serde::Serialize;

use crate::experiment::ScenarioFile;
use crate::interrupt::Interrupt;
use crate::live::{RunOptions, TOLERANCE, Testbed};
use crate::progress::Progress;
use crate::results::{FORMAT, Spread, Status, Timing, Verdict};

/// Each ladder is searched by halving, from its middle.
const SPEEDS: [f64; 9] = [10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1000.0, 2000.0, 5000.0];
const FLOWS: [u32; 7] = [100, 500, 2000, 5000, 10_000, 20_000, 50_000];
const SPEED_PROBE: Duration = Duration::from_millis(500);
const FLOWS_PROBE: Duration = Duration::from_millis(1500);
/// Flows that fill the CPUs get through a short probe, and then fall behind for good at the first
/// stall. So the limit for speed 1 is found with this much to spare.
const FLOWS_SPEED: Speed = Speed(1.5);
const USUAL_PROBES: f64 = 9.0;

#[derive(Clone, Debug, Serialize)]
pub struct Calibration {
    pub format: u32,
    /// With bits of 1 ms.
    pub lateness_us: Spread,
    pub hop_us: Spread,
    pub throttling: Throttling,
    /// For one flow of plain FR, which waits on every hop. `None` if no speed tried was faithful.
    pub max_speed: Option<Speed>,
    /// At speed 1 for enhanced IIR, which has a frame for every bit.
    pub max_flows: Option<u32>,
    pub probes: Vec<Probe>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Probe {
    pub speed: Speed,
    pub flows: u32,
    pub verdict: Verdict,
    pub timing: Option<Timing>,
}

struct Prober<'a> {
    testbed: &'a mut Testbed,
    example: ScenarioFile,
    interrupt: &'a Interrupt,
    progress: Progress,
    probes: Vec<Probe>,
}

/// `live` holds settings such as `live.transport`. Returns `None` if interrupted.
pub fn calibrate(
    testbed: &mut Testbed,
    live: &[Override],
    interrupt: &Interrupt,
) -> Result<Option<Calibration>> {
    let (example, progress) = (ScenarioFile::example().with(live), Progress::new("calibrating"));
    let found = Prober { testbed, example, interrupt, progress, probes: Vec::new() }.search();
    if interrupt.is_raised() { Ok(None) } else { found.map(Some) }
}

impl Prober<'_> {
    fn search(mut self) -> Result<Calibration> {
        let before = throttling::Counters::read();
        self.probe(Speed(50.0), 1, 2 * SPEED_PROBE, &[])?;
        let timing = self.probes[0].timing.clone().context("the host could not finish a run")?;
        let plain_fr =
            [Override::new("protocol.scheme", "fr"), Override::new("protocol.enhanced", false)];
        let max_speed = highest(&SPEEDS.map(Speed), |speed| {
            // One stall can spoil so short a run.
            Ok(self.probe(speed, 1, SPEED_PROBE, &plain_fr)?
                || self.probe(speed, 1, SPEED_PROBE, &plain_fr)?)
        })?;
        let max_flows = highest(&FLOWS, |flows| self.probe(FLOWS_SPEED, flows, FLOWS_PROBE, &[]))?;
        Ok(Calibration {
            format: FORMAT,
            lateness_us: timing.lateness_us,
            hop_us: timing.hop_us,
            throttling: throttling::Counters::read().since(&before),
            max_speed,
            max_flows,
            probes: self.probes,
        })
    }

    /// Whether a run is faithful, with no benefit of the doubt. One that breaks down is not.
    fn probe(
        &mut self,
        speed: Speed,
        flows: u32,
        wall: Duration,
        more: &[Override],
    ) -> Result<bool> {
        let done = (self.probes.len() as f64 / USUAL_PROBES).min(0.95);
        self.progress.show(done, format!("speed {}, flows {flows}", speed.0));
        let size = [
            Override::new("live.speed", speed.0),
            Override::new("flows", flows),
            Override::new("duration", speed.to_model(wall).units()),
        ];
        let experiment = self.example.with(more).experiment(&size)?;
        let summary = self.testbed.run(&experiment, RunOptions::default(), self.interrupt)?;
        if summary.status == Status::Interrupted {
            bail!("interrupted");
        }
        let timing = summary.timing.filter(|_| summary.status == Status::Complete);
        let bit = speed.to_wall(experiment.scenario().channel.bit_time);
        let holds = timing.as_ref().is_some_and(|timing| {
            // With many flows, this is a backlog that has not had the time to show in the age.
            let behind = flows > 1 && timing.lateness_us.p99 > 1e6 * bit.as_secs_f64() / 2.0;
            let close = timing.excess_age.is_some_and(|excess| excess.mean <= TOLERANCE);
            timing.verdict == Verdict::Faithful && close && !behind
        });
        let verdict = if holds { Verdict::Faithful } else { Verdict::Degraded };
        self.probes.push(Probe { speed, flows, verdict, timing });
        Ok(holds)
    }
}

/// The highest rung that holds, if those below a holding one hold too.
fn highest<T: Copy>(
    mut ladder: &[T],
    mut holds: impl FnMut(T) -> Result<bool>,
) -> Result<Option<T>> {
    let mut best = None;
    while let Some(&rung) = ladder.get(ladder.len() / 2) {
        let (below, rest) = ladder.split_at(ladder.len() / 2);
        (best, ladder) = if holds(rung)? { (Some(rung), &rest[1..]) } else { (best, below) };
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_ends_on_the_highest_rung_that_holds() {
        let under = |limit| highest(&FLOWS, |flows| Ok(flows <= limit)).unwrap();
        assert_eq!(FLOWS.map(under), FLOWS.map(Some));
        assert_eq!(under(99), None);
    }
}

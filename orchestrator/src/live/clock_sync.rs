//! Keeps one node on the run's timeline, whatever its clock shows.

use std::time::Duration;

use aoilab_model::time::Speed;
use aoilab_proto::v1::{self, command};
use aoilab_runtime::clock::{Clock, Reading, Timeline};
use tokio::time::sleep;

use super::call::{Call, Commands, Fault, Node};
use super::client::Client;
use super::clock_fit::{ClockFit, ClockSample};
use crate::results::ClockSummary;

const PINGS_PER_SAMPLE: usize = 6;
const SAMPLE_EVERY: Duration = Duration::from_millis(250);
const SAMPLES_BEFORE_A_RUN: usize = 4;

pub(super) struct ClockSync {
    node: Node,
    client: Client,
    /// `None` if the node reads the orchestrator's own clock.
    fit: Option<ClockFit>,
    /// Over the samples so far: bounds on the error of the line that the node was following.
    errors: Duration,
    samples: u32,
}

impl ClockSync {
    pub async fn new(call: &Call) -> Result<ClockSync, Fault> {
        let (node, client) = (call.node.clone(), call.client.clone());
        let mut sync = ClockSync { node, client, fit: None, errors: Duration::ZERO, samples: 0 };
        let (first, identity) = sync.sample().await?;
        // Two machines cloned from one snapshot have the same identity, but not the same time.
        if Clock::SYSTEM.identity() != Some(identity) || !first.allows_no_offset() {
            sync.fit = Some(ClockFit::new(first));
            for _ in 1..SAMPLES_BEFORE_A_RUN {
                sync.refit().await?;
            }
        }
        Ok(sync)
    }

    async fn ping(&mut self) -> Result<(ClockSample, String), Fault> {
        let asked = Clock::SYSTEM.now();
        let answer = self.node.response(self.client.read_clock(v1::ReadClockRequest {})).await?;
        let answered = Clock::SYSTEM.now();
        let v1::ClockReading { nanoseconds, identity } = answer.into_inner();
        Ok((ClockSample::new(asked, Reading(nanoseconds), answered), identity))
    }

    async fn sample(&mut self) -> Result<(ClockSample, String), Fault> {
        let (mut sample, identity) = self.ping().await?;
        for _ in 1..PINGS_PER_SAMPLE {
            sample = sample.and(self.ping().await?.0);
        }
        Ok((sample, identity))
    }

    async fn refit(&mut self) -> Result<(), Fault> {
        // The nodes take turns, since a ping that queues behind another's is a worse measure.
        let slot = SAMPLE_EVERY.as_nanos() as i64;
        let into_slot = (Clock::SYSTEM.now().0 + slot / 3 * self.node.place as i64) % slot;
        sleep(SAMPLE_EVERY - Duration::from_nanos(into_slot as u64)).await;
        let (sample, _) = self.sample().await?;
        if let Some(fit) = &mut self.fit {
            self.errors = self.errors.saturating_add(sample.worst_error(fit.at(sample.at).0));
            self.samples += 1;
            fit.add(sample);
        }
        Ok(())
    }

    /// Starts the node, and corrects it from then on. Returns only if it stops answering.
    pub async fn run(&mut self, own: Timeline, commands: &Commands) -> Fault {
        loop {
            let Some(fit) = &self.fit else {
                commands.send(command::Kind::Timeline(own.into())).await;
                return std::future::pending().await;
            };
            let now = Clock::SYSTEM.now();
            let (reading, drift) = fit.at(now);
            let speed = Speed(own.speed.0 / (1.0 + drift));
            let timeline = Timeline { reading, time: own.time_at(now), speed };
            commands.send(command::Kind::Timeline(timeline.into())).await;
            if let Err(fault) = self.refit().await {
                return fault;
            }
        }
    }

    /// The mean bound on the error of the node's time.
    pub fn uncertainty(&self) -> Duration {
        self.errors / self.samples.max(1)
    }

    pub fn summary(&self) -> ClockSummary {
        let now = Clock::SYSTEM.now();
        let (read, drift) = self.fit.as_ref().map_or((now, 0.0), |fit| fit.at(now));
        ClockSummary {
            shared: self.fit.is_none(),
            offset_s: (read.0 as f64 - now.0 as f64) / 1e9,
            drift_ppm: drift * 1e6,
            uncertainty_us: self.uncertainty().as_secs_f64() * 1e6,
        }
    }
}

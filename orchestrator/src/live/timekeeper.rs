//! Keeps one node on the run's timeline, whatever its clock shows.

use std::time::Duration;

use aoilab_model::time::Speed;
use aoilab_proto::v1::{self, command};
use aoilab_runtime::clock::{Clock, Reading, Timeline};
use tokio::time::sleep;

use super::call::{Call, Commands, Fault, Seat};
use super::client::Client;
use super::clock_fit::{ClockFit, Sounding};
use crate::results::ClockSummary;

const PINGS_PER_SOUNDING: usize = 6;
const SOUND_EVERY: Duration = Duration::from_millis(250);
const SOUNDINGS_BEFORE_A_RUN: usize = 4;

pub(super) struct Timekeeper {
    seat: Seat,
    client: Client,
    /// `None` if the node reads the orchestrator's own clock.
    fit: Option<ClockFit>,
    /// Over the soundings so far: bounds on the error of the line that the node was following.
    errors: Duration,
    soundings: u32,
}

impl Timekeeper {
    pub async fn new(call: &Call) -> Result<Timekeeper, Fault> {
        let (seat, client) = (call.seat.clone(), call.client.clone());
        let mut keeper =
            Timekeeper { seat, client, fit: None, errors: Duration::ZERO, soundings: 0 };
        let (first, identity) = keeper.sound().await?;
        // Two machines cloned from one snapshot have the same identity, but not the same time.
        if Clock::SYSTEM.identity() != Some(identity) || !first.allows_no_offset() {
            keeper.fit = Some(ClockFit::new(first));
            for _ in 1..SOUNDINGS_BEFORE_A_RUN {
                keeper.refit().await?;
            }
        }
        Ok(keeper)
    }

    async fn ping(&mut self) -> Result<(Sounding, String), Fault> {
        let asked = Clock::SYSTEM.now();
        let answer = self.seat.hear(self.client.read_clock(v1::ReadClockRequest {})).await?;
        let answered = Clock::SYSTEM.now();
        let v1::ClockReading { nanoseconds, identity } = answer.into_inner();
        Ok((Sounding::new(asked, Reading(nanoseconds), answered), identity))
    }

    async fn sound(&mut self) -> Result<(Sounding, String), Fault> {
        let (mut sounding, identity) = self.ping().await?;
        for _ in 1..PINGS_PER_SOUNDING {
            sounding = sounding.and(self.ping().await?.0);
        }
        Ok((sounding, identity))
    }

    async fn refit(&mut self) -> Result<(), Fault> {
        // The nodes take turns, since a ping that queues behind another's is a worse measure.
        let slot = SOUND_EVERY.as_nanos() as i64;
        let into_slot = (Clock::SYSTEM.now().0 + slot / 3 * self.seat.role as i64) % slot;
        sleep(SOUND_EVERY - Duration::from_nanos(into_slot as u64)).await;
        let (sounding, _) = self.sound().await?;
        if let Some(fit) = &mut self.fit {
            self.errors = self.errors.saturating_add(sounding.worst_error(fit.at(sounding.at).0));
            self.soundings += 1;
            fit.add(sounding);
        }
        Ok(())
    }

    /// Starts the node, and corrects it from then on. Returns only if it stops answering.
    pub async fn keep(&mut self, own: Timeline, commands: &Commands) -> Fault {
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
        self.errors / self.soundings.max(1)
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

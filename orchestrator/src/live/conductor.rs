//! Takes the three nodes through one run together.

use std::time::Duration;

use anyhow::Result;
use aoilab_model::time::Time;
use aoilab_proto::role::RoleName;
use aoilab_proto::v1::{self, command, event};
use aoilab_runtime::clock::{Clock, Timeline};
use aoilab_runtime::report::Report;
use futures_util::StreamExt;
use futures_util::future::{join_all, try_join_all};
use futures_util::stream::FuturesUnordered;
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};

use super::call::{Call, Events, Fault, Seat};
use super::client::{Access, Address};
use super::configure;
use super::timekeeper::Timekeeper;
use crate::experiment::Experiment;
use crate::interrupt::Interrupt;
use crate::results::Clocks;

/// Time for every node to hear of the start before it comes.
const COUNTDOWN: Duration = Duration::from_millis(150);
/// How long the nodes get for their last reports, and then to become free.
const WIND_UP: Duration = Duration::from_millis(700);
const MAX_BACKLOG: Duration = Duration::from_secs(10);

pub(super) type Reports = mpsc::Sender<(RoleName, Report)>;

pub(super) struct Conductor {
    players: Vec<(Call, Timekeeper)>,
    own_policy: bool,
    kept_awake: bool,
}

#[derive(Default)]
pub(super) struct Outcome {
    pub fault: Option<Fault>,
    pub clocks: Option<Clocks>,
    /// Whether the sender followed a policy that is not the scenario's.
    pub own_policy: bool,
    pub host: Host,
}

/// The conditions that a run met.
#[derive(Clone, Copy, Default)]
pub(super) struct Host {
    pub kept_awake: bool,
    /// The share of the CPU time that a hypervisor took, where that is known.
    pub stolen_share: Option<f64>,
}

impl Conductor {
    /// Configures and connects all three, but starts none.
    pub async fn prepare(
        access: &Access,
        addresses: [Address; 3],
        experiment: &Experiment,
    ) -> Result<Conductor> {
        let configure = configure::configure(experiment)?;
        let proxy = addresses[RoleName::Proxy as usize].clone();
        let seats = RoleName::ALL.into_iter().zip(addresses);
        let setting_up = seats.map(|(role, address)| {
            set_up(access, Seat { role, address }, configure.clone(), experiment)
        });
        let (calls, ready): (Vec<_>, Vec<_>) =
            try_join_all(setting_up).await.map_err(Fault::into_error)?.into_iter().unzip();
        let v1::Ready { data_port, data_host, .. } = &ready[RoleName::Proxy as usize];
        let host = if data_host.is_empty() { &proxy.host } else { data_host };
        let connect = v1::Connect {
            proxy_data: format!("{host}:{data_port}"),
            proxy_control: proxy.to_string(),
        };
        let connecting = calls.into_iter().map(|call| join_up(call, connect.clone()));
        let players = try_join_all(connecting).await.map_err(Fault::into_error)?;
        Ok(Conductor {
            players,
            own_policy: ready[RoleName::Sender as usize].own_policy,
            kept_awake: ready.iter().any(|ready| ready.keeps_awake),
        })
    }

    /// Starts the run and passes its reports on, until it ends or a node, the user or the reader
    /// of the reports ends it.
    pub async fn perform(
        mut self,
        experiment: &Experiment,
        reports: &Reports,
        interrupt: &Interrupt,
    ) -> Outcome {
        let (speed, flows) = (experiment.scenario().live.speed, experiment.scenario().flows);
        let timeline =
            Timeline { reading: Clock::SYSTEM.now() + COUNTDOWN, time: Time::ZERO, speed };
        let batons: Vec<_> = self.players.iter().map(|(call, _)| call.commands.clone()).collect();
        let mut playing: FuturesUnordered<_> = (self.players.iter_mut())
            .map(async |(Call { seat, commands, events, .. }, keeper)| {
                tokio::select! {
                    biased;
                    ended = pass_on(seat, events, flows, timeline, reports) => ended,
                    fault = keeper.keep(timeline, commands) => Err(fault),
                }
            })
            .collect();
        let mut faults = Vec::new();
        while faults.is_empty() {
            tokio::select! {
                ended = playing.next() => match ended {
                    Some(ended) => faults.extend(ended.err()),
                    None => break,
                },
                () = raised(interrupt) => break,
                () = reports.closed() => break,
            }
        }
        batons
            .into_iter()
            .for_each(|baton| baton.send_if_room(Some(command::Kind::Finish(v1::Finish {}))));
        let last_words = async {
            while let Some(ended) = playing.next().await {
                faults.extend(ended.err());
            }
        };
        // A node that takes longer is left out of the result from its latest report on.
        let _ = timeout(WIND_UP, last_words).await;
        drop(playing);
        let clocks = Some(self.clocks(timeline));
        let sound = |call: &Call| faults.iter().all(|fault| fault.role != call.seat.role);
        let calls = self.players.into_iter().map(|(call, _)| call).filter(sound);
        let _ = timeout(WIND_UP, join_all(calls.map(Call::close))).await;
        let fault = faults.into_iter().min_by_key(Fault::may_be_second_hand);
        let host = Host { kept_awake: self.kept_awake, stolen_share: None };
        Outcome { fault, clocks, own_policy: self.own_policy, host }
    }

    fn clocks(&self, timeline: Timeline) -> Clocks {
        let error = |role: RoleName| self.players[role as usize].1.uncertainty();
        let roles = self.players.iter().map(|(call, keeper)| (call.seat.role, keeper.summary()));
        Clocks {
            age_uncertainty: timeline
                .speed
                .to_model(error(RoleName::Sender) + error(RoleName::Receiver)),
            roles: roles.map(|(role, summary)| (role.to_string(), summary)).collect(),
        }
    }
}

async fn set_up(
    access: &Access,
    seat: Seat,
    mut configure: v1::Configure,
    experiment: &Experiment,
) -> Result<(Call, v1::Ready), Fault> {
    configure.set_role(seat.role.into());
    let mut call = Call::open(access, seat, configure).await?;
    for readings in configure::readings(&experiment.setup) {
        if !call.commands.send(command::Kind::Readings(readings)).await {
            break;
        }
    }
    match call.events.next().await? {
        event::Kind::Ready(ready) => Ok((call, ready)),
        _ => Err(call.seat.fault("it did not answer Configure with Ready")),
    }
}

async fn join_up(mut call: Call, connect: v1::Connect) -> Result<(Call, Timekeeper), Fault> {
    call.commands.send(command::Kind::Connect(connect)).await;
    let event::Kind::Connected(_) = call.events.next().await? else {
        return Err(call.seat.fault("it did not answer Connect with Connected"));
    };
    let keeper = Timekeeper::new(&call).await?;
    Ok((call, keeper))
}

/// Returns after the node's last report.
async fn pass_on(
    seat: &Seat,
    events: &mut Events,
    flows: u32,
    timeline: Timeline,
    reports: &Reports,
) -> Result<(), Fault> {
    loop {
        // Heartbeats do not count here: they come even if the timed thread is stuck.
        let event = seat.hear(async { Ok(events.next().await) }).await??;
        let event::Kind::Report(report) = event else {
            return Err(seat.fault("it sent something other than a Report"));
        };
        let report = Report::read(report, flows).map_err(|problem| seat.fault(problem))?;
        let (last, backlog) =
            (report.last, Clock::SYSTEM.now().since(timeline.reading_at(report.until)));
        if reports.send((seat.role, report)).await.is_err() || last {
            return Ok(());
        }
        if backlog > MAX_BACKLOG {
            let remedy = "lower live.speed or use fewer flows";
            return Err(
                seat.fault(format!("its reports are over {MAX_BACKLOG:?} behind; {remedy}"))
            );
        }
    }
}

pub(super) async fn raised(interrupt: &Interrupt) {
    while !interrupt.is_raised() {
        sleep(Duration::from_millis(100)).await;
    }
}

//! Takes the nodes through one run together.

use std::time::Duration;

use anyhow::Result;
use aoilab_engine::prepared::Prepared;
use aoilab_model::fleet::Briefing;
use aoilab_model::time::Time;
use aoilab_proto::role::RoleName;
use aoilab_proto::v1::{self, command, event};
use aoilab_runtime::clock::{Clock, Timeline};
use aoilab_runtime::report::NodeReport;
use futures_util::StreamExt;
use futures_util::future::{join_all, try_join_all};
use futures_util::stream::FuturesUnordered;
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};

use super::call::{Call, Events, Fault, Node};
use super::client::{Access, Address};
use super::clock_sync::ClockSync;
use super::configure;
use super::hosts::Hosts;
use super::places::{name_at, role_at, sender_number};
use crate::interrupt::Interrupt;
use crate::results::Clocks;

/// Time for every node to hear of the start before it comes.
const START_DELAY: Duration = Duration::from_millis(150);
/// How long the nodes get for their last reports, and then to become free.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_millis(700);
const MAX_BACKLOG: Duration = Duration::from_secs(10);

pub(super) type Reports = mpsc::Sender<(usize, NodeReport)>;

pub(super) struct Coordinator {
    calls: Vec<(Call, ClockSync)>,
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
    pub hosts: Hosts,
}

/// The conditions that a run met.
#[derive(Clone, Copy, Default)]
pub(super) struct Host {
    pub kept_awake: bool,
    /// The share of the CPU time that a hypervisor took, where that is known.
    pub stolen_share: Option<f64>,
}

impl Coordinator {
    /// Configures and connects all, but starts none.
    pub async fn prepare(
        access: &Access,
        addresses: Vec<Address>,
        experiment: &Prepared,
    ) -> Result<Coordinator> {
        let (key, senders) = (configure::fresh_key()?, addresses.len() as u32 - 2);
        let proxy = addresses[RoleName::Proxy as usize].clone();
        let setting_up = addresses.into_iter().enumerate().map(|(place, address)| {
            let configure = configure::configure(experiment, sender_number(place), senders)?;
            Ok(set_up(
                access,
                Node { place, address },
                v1::Configure { key, ..configure },
                experiment,
            ))
        });
        let setting_up: Vec<_> = setting_up.collect::<Result<_>>()?;
        let (calls, ready): (Vec<_>, Vec<_>) =
            try_join_all(setting_up).await.map_err(Fault::into_error)?.into_iter().unzip();
        let v1::Ready { data_port, data_host, .. } = &ready[RoleName::Proxy as usize];
        let host = if data_host.is_empty() { &proxy.host } else { data_host };
        let connect = v1::Connect {
            proxy_data: format!("{host}:{data_port}"),
            proxy_control: proxy.to_string(),
        };
        let connecting = calls.into_iter().map(|call| connect_data(call, connect.clone()));
        let calls = try_join_all(connecting).await.map_err(Fault::into_error)?;
        Ok(Coordinator {
            calls,
            own_policy: ready.iter().any(|ready| ready.own_policy),
            kept_awake: ready.iter().any(|ready| ready.keeps_awake),
        })
    }

    pub fn has_own_policy(&self) -> bool {
        self.own_policy
    }

    /// Starts the run and passes its reports on, until it ends or a node, the user or the reader
    /// of the reports ends it.
    pub async fn run(
        mut self,
        experiment: &Prepared,
        reports: &Reports,
        interrupt: &Interrupt,
    ) -> Outcome {
        let (speed, flows) = (experiment.scenario().live.speed, experiment.scenario().flows);
        let timeline =
            Timeline { reading: Clock::SYSTEM.now() + START_DELAY, time: Time::ZERO, speed };
        let commands: Vec<_> = self.calls.iter().map(|(call, _)| call.commands.clone()).collect();
        let mut running: FuturesUnordered<_> = (self.calls.iter_mut())
            .map(async |(Call { node, commands, events, .. }, sync)| {
                tokio::select! {
                    biased;
                    ended = forward_reports(node, events, flows, timeline, reports) => ended,
                    fault = sync.run(timeline, commands) => Err(fault),
                }
            })
            .collect();
        let mut faults = Vec::new();
        while faults.is_empty() {
            tokio::select! {
                ended = running.next() => match ended {
                    Some(ended) => faults.extend(ended.err()),
                    None => break,
                },
                () = raised(interrupt) => break,
                () = reports.closed() => break,
            }
        }
        commands
            .into_iter()
            .for_each(|commands| commands.send_if_room(Some(command::Kind::Finish(v1::Finish {}))));
        let last_reports = async {
            while let Some(ended) = running.next().await {
                faults.extend(ended.err());
            }
        };
        // A node that takes longer is left out of the result from its latest report on.
        let _ = timeout(SHUTDOWN_TIMEOUT, last_reports).await;
        drop(running);
        let hosts = Hosts(std::array::from_fn(|role| self.calls[role].0.host));
        let clocks = Some(self.clocks(timeline));
        let healthy = |call: &Call| faults.iter().all(|fault| fault.place != call.node.place);
        let calls = self.calls.into_iter().map(|(call, _)| call).filter(healthy);
        let _ = timeout(SHUTDOWN_TIMEOUT, join_all(calls.map(Call::close))).await;
        let fault = faults.into_iter().min_by_key(Fault::may_be_a_peers);
        let host = Host { kept_awake: self.kept_awake, stolen_share: None };
        Outcome { fault, clocks, own_policy: self.own_policy, host, hosts }
    }

    fn clocks(&self, timeline: Timeline) -> Clocks {
        let error = |role: RoleName| {
            let alike = self.calls.iter().filter(|(call, _)| role_at(call.node.place) == role);
            alike.map(|(_, sync)| sync.uncertainty()).max().unwrap_or_default()
        };
        let roles =
            self.calls.iter().map(|(call, sync)| (name_at(call.node.place), sync.summary()));
        Clocks {
            age_uncertainty: timeline
                .speed
                .to_model(error(RoleName::Sender) + error(RoleName::Receiver)),
            roles: roles.collect(),
        }
    }
}

async fn set_up(
    access: &Access,
    node: Node,
    mut configure: v1::Configure,
    experiment: &Prepared,
) -> Result<(Call, v1::Ready), Fault> {
    configure.set_role(role_at(node.place).into());
    let mut call = Call::open(access, node, configure).await?;
    let (_, series) = Briefing::of(&experiment.fleet, true);
    for readings in series.iter().flat_map(|series| configure::readings(series)) {
        if !call.commands.send(command::Kind::Readings(readings)).await {
            break;
        }
    }
    match call.events.next().await? {
        event::Kind::Ready(ready) => Ok((call, ready)),
        _ => Err(call.node.fault("it did not answer Configure with Ready")),
    }
}

async fn connect_data(mut call: Call, connect: v1::Connect) -> Result<(Call, ClockSync), Fault> {
    call.commands.send(command::Kind::Connect(connect)).await;
    let event::Kind::Connected(_) = call.events.next().await? else {
        return Err(call.node.fault("it did not answer Connect with Connected"));
    };
    let sync = ClockSync::new(&call).await?;
    Ok((call, sync))
}

/// Returns after the node's last report.
async fn forward_reports(
    node: &Node,
    events: &mut Events,
    flows: u32,
    timeline: Timeline,
    reports: &Reports,
) -> Result<(), Fault> {
    loop {
        // Heartbeats do not count here: they come even if the timed thread is stuck.
        let event = node.response(async { Ok(events.next().await) }).await??;
        let event::Kind::Report(report) = event else {
            return Err(node.fault("it sent something other than a Report"));
        };
        let report = NodeReport::read(report, role_at(node.place), flows);
        let report = report.map_err(|problem| node.fault(problem))?;
        let (last, until) = (report.report.last, report.report.until);
        let backlog = Clock::SYSTEM.now().since(timeline.reading_at(until));
        if reports.send((node.place, report)).await.is_err() || last {
            return Ok(());
        }
        if backlog > MAX_BACKLOG {
            let remedy = "lower live.speed or use fewer flows";
            return Err(
                node.fault(format!("its reports are over {MAX_BACKLOG:?} behind; {remedy}"))
            );
        }
    }
}

pub(super) async fn raised(interrupt: &Interrupt) {
    while !interrupt.is_raised() {
        sleep(Duration::from_millis(100)).await;
    }
}

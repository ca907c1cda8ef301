//! One `Run` call, from the control thread's side: commands go to the timed thread as orders, and
//! its news comes back as events.

use std::net::SocketAddr;
use std::sync::Arc;

use aoilab_model::fleet::{Briefing, MAX_SENDERS};
use aoilab_model::registry::Registry;
use aoilab_model::scenario::{Draft, Whole};
use aoilab_model::signal::Reading;
use aoilab_model::time::Speed;
use aoilab_model::time::{Span, Time};
use aoilab_proto::v1::{self, command, event};
use tokio::sync::mpsc;
use tonic::{Status, Streaming};

use super::service::Node;
use crate::VERSION;
use crate::clock::Timeline;
use crate::error::BadInput;
use crate::liveness::{HEARTBEAT, SILENCE_LIMIT, unless_silent};
use crate::role::{Counts, RoleName};
use crate::timed::{Job, News, Order};

const QUEUED_ORDERS: usize = 64;
/// How far the orchestrator may fall behind before the run fails.
const QUEUED_NEWS: usize = 256;
const MAX_READINGS: u64 = 100_000_000;

type Events = mpsc::Sender<Result<v1::Event, Status>>;

/// Serves the call to its end, and leaves the node free.
pub(super) async fn serve(node: Arc<Node>, mut commands: Streaming<v1::Command>, events: Events) {
    let (orders, orders_to_take) = mpsc::channel(QUEUED_ORDERS);
    let (news_to_give, mut news) = mpsc::channel(QUEUED_NEWS);
    node.note(|run| run.orders = Some(orders.downgrade()));
    node.meters.running.set(1);
    let outcome = tokio::select! {
        ended = async {
            start(&node, &mut commands, orders_to_take, news_to_give).await?;
            forward_commands(&node, &mut commands, &orders).await
        } => ended,
        failure = forward_news(&node, &mut news, &events) => Err(failure),
        () = send_heartbeats(&events) => Ok(()),
        () = node.stopped() => Err(Status::unavailable("it was told to stop")),
    };
    // The timed thread ends when its orders do, and its news when it has let go of its port.
    drop(orders);
    while news.recv().await.is_some() {}
    node.meters.running.set(0);
    *node.current() = None;
    match outcome {
        Ok(()) => tracing::info!(role = %node.role, "the run ended"),
        Err(failure) => {
            tracing::info!(role = %node.role, cause = failure.message(), "the run broke off");
            // The orchestrator may be gone.
            let _ = events.send_timeout(Err(failure), SILENCE_LIMIT).await;
        }
    }
}

/// The next command that is not a heartbeat; `None` at the orderly end of the stream.
async fn next(commands: &mut Streaming<v1::Command>) -> Result<Option<command::Kind>, Status> {
    loop {
        let heard = unless_silent(commands.message()).await;
        match heard.ok_or_else(|| Status::deadline_exceeded("the orchestrator fell silent"))?? {
            Some(v1::Command { kind: None }) => {}
            other => return Ok(other.and_then(|command| command.kind)),
        }
    }
}

async fn start(
    node: &Node,
    commands: &mut Streaming<v1::Command>,
    orders: mpsc::Receiver<Order>,
    news: mpsc::Sender<News>,
) -> Result<(), Status> {
    let Some(command::Kind::Configure(configure)) = next(commands).await? else {
        return Err(Status::invalid_argument("a run starts with Configure"));
    };
    let (briefing, whole) = check(node.role, &configure)?;
    let readings = take_readings(commands, configure.readings).await?;
    let (scheme, flows) = (whole.scenario().scheme_name(), whole.scenario().flows);
    tracing::info!(role = %node.role, scheme, flows, "setting up a run");
    let job = Job {
        whole,
        briefing,
        readings,
        threshold: Span::from_ticks(configure.threshold),
        key: configure.key,
        clock: node.clock,
        data_address: SocketAddr::new(node.address.ip(), node.hub.data_port.unwrap_or_default()),
        orders,
        news,
    };
    node.jobs.try_send(job).map_err(|_| Status::internal("cannot start a thread for the run"))
}

fn check(role: RoleName, configure: &v1::Configure) -> Result<(Briefing, Whole), Status> {
    if configure.version != VERSION {
        return Err(Status::failed_precondition(format!(
            "its version is {VERSION} and the orchestrator's is {:.40}; use one build for both",
            configure.version.escape_debug().to_string()
        )));
    }
    if configure.role() != role.into() {
        return Err(Status::invalid_argument(format!(
            "that node is a {role}; check the addresses"
        )));
    }
    let (briefing, text) = Briefing::split_off(&configure.scenario);
    if briefing.further_senders >= MAX_SENDERS || briefing.sender > briefing.further_senders {
        return Err(Status::invalid_argument(format!("a run has up to {MAX_SENDERS} senders")));
    }
    let draft = Draft::parse("the scenario", text.as_bytes());
    let whole =
        draft.and_then(|it| it.with_registry(Registry::for_node(role as usize)).resolve_whole());
    Ok((briefing, whole.map_err(|error| Status::invalid_argument(error.to_string()))?))
}

async fn take_readings(
    commands: &mut Streaming<v1::Command>,
    count: u64,
) -> Result<Vec<Reading>, Status> {
    let refusal = || {
        Status::invalid_argument(format!(
            "a trace needs 1 to {MAX_READINGS} finite Readings, at rising times from zero"
        ))
    };
    let mut readings = Vec::new();
    while (readings.len() as u64) < count && count <= MAX_READINGS {
        let Some(command::Kind::Readings(part)) = next(commands).await? else {
            return Err(refusal());
        };
        let times = part.times.into_iter().map(Time::from_ticks);
        readings.extend(times.zip(part.values).map(|(time, value)| Reading { time, value }));
    }
    if count <= MAX_READINGS { Ok(readings) } else { Err(refusal()) }
}

async fn forward_commands(
    node: &Node,
    commands: &mut Streaming<v1::Command>,
    orders: &mpsc::Sender<Order>,
) -> Result<(), Status> {
    while let Some(command) = next(commands).await? {
        let order = match command {
            command::Kind::Connect(connect) => Order::Connect { proxy: connect.proxy_data },
            command::Kind::Timeline(timeline) => {
                let timeline = Timeline::try_from(timeline).map_err(Status::invalid_argument)?;
                node.note(|run| run.timeline = Some(timeline));
                Order::Follow(timeline)
            }
            command::Kind::Finish(_) => Order::Finish,
            command::Kind::Configure(_) | command::Kind::Readings(_) => {
                return Err(Status::invalid_argument("the run is configured already"));
            }
        };
        // If the timed thread has ended, its news says why.
        let _ = orders.send(order).await;
    }
    Ok(())
}

async fn forward_news(node: &Node, news: &mut mpsc::Receiver<News>, events: &Events) -> Status {
    // No report comes before Ready, which gives the speed.
    let (mut metered, mut speed) = (Counts::default(), Speed(1.0));
    while let Some(news) = news.recv().await {
        let kind = match news {
            News::Ready { fleet, data_port, keeps_awake } => {
                node.meters.start(fleet.scenario());
                speed = fleet.scenario().live.speed;
                node.note(|run| run.fleet = Some(fleet));
                event::Kind::Ready(v1::Ready {
                    data_port: data_port.into(),
                    data_host: node.hub.advertise.clone().unwrap_or_default(),
                    own_policy: false,
                    keeps_awake,
                })
            }
            News::Connected => event::Kind::Connected(v1::Connected {}),
            News::Report(report) => {
                node.meters.record(&report, speed, &mut metered);
                event::Kind::Report((*report).into())
            }
            News::Failed(error) if error.is::<BadInput>() => {
                return Status::invalid_argument(error.to_string());
            }
            News::Failed(error) => return Status::aborted(format!("{error:#}")),
        };
        if events.send(Ok(v1::Event { kind: Some(kind) })).await.is_err() {
            return Status::cancelled("the orchestrator hung up");
        }
    }
    Status::internal("its timed thread died")
}

/// Ends only when the caller has hung up.
async fn send_heartbeats(events: &Events) {
    while events.send(Ok(v1::Event::default())).await.is_ok() {
        tokio::time::sleep(HEARTBEAT).await;
    }
}

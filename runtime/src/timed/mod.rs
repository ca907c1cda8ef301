//! The timed thread of one run: it sets up, meets its peers, and then drives the state machines.

mod actor;
mod head_start;
pub(crate) mod keep_awake;
pub(crate) mod timer;

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail};
use aoilab_model::fleet::{Briefing, Fleet};
use aoilab_model::scenario::{Change, NetworkMode, Transport, Whole};
use aoilab_model::signal::Reading;
use aoilab_model::time::{Span, Time};
use aoilab_proto::packet::Run;
use tokio::sync::{mpsc, oneshot};

use crate::clock::{Clock, Timeline};
use crate::error::bad_input;
use crate::net::{self, Peers, Socket, handshake};
use crate::report::NodeReport;
use crate::role::{Counts, Effects, Role, RoleName, Slack};
use crate::scheduling::{self, Contention};
use actor::Actor;
use keep_awake::KeepAwake;

pub(crate) struct Job {
    pub whole: Whole,
    pub briefing: Briefing,
    pub readings: Vec<Reading>,
    pub threshold: Span,
    pub key: u64,
    pub clock: Clock,
    /// Where a proxy listens for its peers.
    pub data_address: SocketAddr,
    /// The job is over when this closes.
    pub orders: mpsc::Receiver<Order>,
    pub news: mpsc::Sender<News>,
}

pub(crate) enum Order {
    Connect {
        proxy: String,
    },
    Follow(Timeline),
    /// Answered with the time at which it took effect.
    Change(Change, oneshot::Sender<Time>),
    Finish,
}

pub(crate) enum News {
    Ready { fleet: Arc<Fleet>, data_port: u16, keeps_awake: bool },
    Connected,
    Report(Box<NodeReport>),
    Failed(anyhow::Error),
}

/// Does a whole job on this thread.
pub(crate) fn work<R: Role>(job: Job) {
    let news = job.news.clone();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    if let Err(error) = runtime.map_err(Into::into).and_then(|rt| rt.block_on(stages::<R>(job))) {
        // If the control thread has gone, so has anybody to tell.
        let _ = news.blocking_send(News::Failed(error));
    }
}

async fn stages<R: Role>(job: Job) -> Result<()> {
    let Job { clock, mut orders, news, .. } = job;
    let (briefing, network) = (&job.briefing, NetworkMode::of(&job.whole.settings));
    let fleet = briefing.fleet(&job.whole, job.threshold, job.readings).map(Arc::new);
    let fleet = fleet
        .ok_or_else(|| bad_input("a trace needs finite Readings, at rising times from zero"))?;
    let scenario = fleet.scenario();
    let machines = R::machines(&fleet, Slack::live(scenario));
    // First, so that these threads do not inherit a CPU or a priority.
    let _contention = Contention::start(scenario.live.contention)?;
    scheduling::take_cpu(&scenario.live, R::NAME)?;
    let keep_awake = KeepAwake::for_run(scenario, R::NAME)?;
    scheduling::take_priority(&scenario.live)?;
    let beside_receiver = R::NAME != RoleName::Receiver
        && match scenario.live.cpus {
            Some(cpus) => cpus[R::NAME as usize] == cpus[RoleName::Receiver as usize],
            None => keep_awake.as_ref().is_some_and(|keep_awake| keep_awake.shares_cpu),
        };
    let transport = scenario.live.transport;
    let listening = (R::NAME == RoleName::Proxy).then(|| net::listen(transport, job.data_address));
    let listening = listening.transpose();
    let (socket, port) =
        listening.with_context(|| format!("cannot listen on {}", job.data_address))?.unzip();
    let (data_port, keeps_awake) = (port.unwrap_or_default(), keep_awake.is_some());
    news.send(News::Ready { fleet: fleet.clone(), data_port, keeps_awake }).await?;

    let Some(Order::Connect { proxy }) = orders.recv().await else { bail!("expected Connect") };
    let run = Run { key: job.key, flows: scenario.flows };
    let peers_on = |socket| Peers::new(socket, run, R::NAME, clock).among(briefing);
    let meet = async {
        let Some(socket) = socket else { return call_proxy(transport, &proxy, peers_on).await };
        let (mut peers, mut counts) = (peers_on(socket), Counts::default());
        handshake::await_callers(&mut peers, &mut counts).await?;
        Ok((peers, counts))
    };
    let mut effects = Effects::marking(scenario);
    let mut peers;
    (peers, effects.counts) = tokio::select! {
        met = meet => met?,
        _ = orders.recv() => bail!("the run ended before its roles had met"),
    };
    peers.refuse_others();
    news.send(News::Connected).await?;

    let first_order = tokio::select! {
        biased;
        order = orders.recv() => order,
        // A peer may have missed the answer to its greeting.
        failed = handshake::answer_greetings(&mut peers, &mut effects.counts, |_| false) => return failed,
    };
    let Some(Order::Follow(timeline)) = first_order else { bail!("expected Timeline") };
    let settings = (&*fleet, network);
    Actor::<R>::new(settings, machines, peers, effects.into(), beside_receiver, (clock, timeline))?
        .run(&mut orders, &news)
        .await
}

async fn call_proxy(
    transport: Transport,
    proxy: &str,
    peers_on: impl Fn(Box<dyn Socket>) -> Peers,
) -> Result<(Peers, Counts)> {
    let called = async { handshake::call(transport, &net::resolve(proxy)?, peers_on).await };
    called.await.map_err(|error| {
        anyhow!("cannot reach the proxy's data port at {proxy}: {error}; {}", handshake::REMEDY)
    })
}

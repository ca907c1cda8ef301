//! The gRPC service, and what its calls share.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc::SyncSender};

use aoilab_model::fleet::Fleet;
use aoilab_model::scenario::Change;
use aoilab_model::time::Time;
use aoilab_proto::v1;
use tokio::sync::{mpsc, oneshot, watch};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::{HubOptions, Meters, session};
use crate::clock::{Clock, Timeline};
use crate::host::Host;
use crate::report::{read_change, write_change};
use crate::role::RoleName;
use crate::timed::{Job, Order};

const MAX_CHANGES_PER_RUN: u32 = 10_000;
const QUEUED_EVENTS: usize = 4;

pub(super) struct Node {
    pub role: RoleName,
    pub clock: Clock,
    pub clock_identity: String,
    pub address: SocketAddr,
    pub hub: HubOptions,
    pub jobs: SyncSender<Job>,
    pub meters: Meters,
    /// `None` while the node is free. The timed thread never takes this lock.
    pub current: Mutex<Option<Current>>,
    pub stopping: watch::Sender<bool>,
}

/// The run that a node is serving, as far as it has been set up.
#[derive(Default)]
pub(super) struct Current {
    pub orders: Option<mpsc::WeakSender<Order>>,
    pub fleet: Option<Arc<Fleet>>,
    pub timeline: Option<Timeline>,
    changes: u32,
}

impl Node {
    pub fn current(&self) -> MutexGuard<'_, Option<Current>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note(&self, change: impl FnOnce(&mut Current)) {
        self.current().as_mut().map(change);
    }

    pub async fn stopped(&self) {
        // The sender is in `self`, so this cannot fail.
        let _ = self.stopping.subscribe().wait_for(|&stopping| stopping).await;
    }

    /// The fleet and the time of the run, if one has been started.
    fn running(&self) -> Result<(Arc<Fleet>, Time), Status> {
        let current = self.current();
        let started = current.as_ref().and_then(|run| run.fleet.clone().zip(run.timeline));
        let (fleet, timeline) = started.ok_or_else(no_run)?;
        Ok((fleet, timeline.time_at(self.clock.now()).max(Time::ZERO)))
    }

    /// Counts a manual change against the limit, and returns the way to the timed thread.
    fn admit(&self, change: &Change) -> Result<mpsc::Sender<Order>, Status> {
        if self.role != RoleName::Proxy {
            let problem = format!("this node is a {}; call the proxy", self.role);
            return Err(Status::invalid_argument(problem));
        }
        let bit_time = self.running()?.0.scenario().channel.bit_time.units();
        let too_often = |(name, every)| name == "outage_every" && every > 0.0 && every < bit_time;
        if change.settings().any(too_often) {
            let problem = format!("outage_every: is shorter than a bit; use at least {bit_time}");
            return Err(Status::invalid_argument(problem));
        }
        if change.settings().next().is_none() {
            return Err(Status::invalid_argument(
                "nothing to change; give a setting, such as loss",
            ));
        }
        let mut current = self.current();
        let run = current.as_mut().ok_or_else(no_run)?;
        if run.changes == MAX_CHANGES_PER_RUN {
            let problem = format!("a run takes at most {MAX_CHANGES_PER_RUN} manual changes");
            return Err(Status::resource_exhausted(problem));
        }
        run.changes += 1;
        run.orders.as_ref().and_then(mpsc::WeakSender::upgrade).ok_or_else(no_run)
    }
}

fn no_run() -> Status {
    Status::failed_precondition("no run is under way on this node")
}

pub(super) struct Service(pub Arc<Node>);

#[tonic::async_trait]
impl v1::node_server::Node for Service {
    type RunStream = ReceiverStream<Result<v1::Event, Status>>;

    async fn run(
        &self,
        request: Request<Streaming<v1::Command>>,
    ) -> Result<Response<Self::RunStream>, Status> {
        match &mut *self.0.current() {
            Some(_) => return Err(Status::resource_exhausted("it is busy with another run")),
            free => *free = Some(Current::default()),
        }
        let (events, stream) = mpsc::channel(QUEUED_EVENTS);
        tokio::spawn(session::serve(self.0.clone(), request.into_inner(), events));
        Ok(Response::from_parts(Host::probe().to_metadata(), stream.into(), Default::default()))
    }

    async fn read_clock(
        &self,
        _: Request<v1::ReadClockRequest>,
    ) -> Result<Response<v1::ClockReading>, Status> {
        let identity = self.0.clock_identity.clone();
        Ok(Response::new(v1::ClockReading { nanoseconds: self.0.clock.now().0, identity }))
    }

    async fn set_channel(
        &self,
        request: Request<v1::ChannelChange>,
    ) -> Result<Response<v1::ChannelChange>, Status> {
        let (_, change) = read_change(request.get_ref()).map_err(Status::invalid_argument)?;
        let (answer, answered) = oneshot::channel();
        let order = Order::Change(change.clone(), answer);
        self.0.admit(&change)?.send(order).await.map_err(|_| no_run())?;
        let at = answered.await.map_err(|_| no_run())?;
        tracing::info!(%at, settings = ?request.get_ref().settings, "the channel changed");
        Ok(Response::new(write_change(at, &change)))
    }

    async fn read_signal(
        &self,
        request: Request<v1::ReadSignalRequest>,
    ) -> Result<Response<v1::Sample>, Status> {
        let ((fleet, now), flow) = (self.0.running()?, request.get_ref().flow);
        if flow >= fleet.scenario().flows {
            return Err(Status::invalid_argument(format!("the run has no flow {flow}")));
        }
        let now = now.min(fleet.scenario().end());
        Ok(Response::new(v1::Sample {
            time: now.ticks(),
            value: fleet.kind_of(flow).setup.truth.signal(flow).at(now),
        }))
    }
}

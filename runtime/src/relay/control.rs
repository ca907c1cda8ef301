//! A relay answers a proxy's `SetChannel`, in seconds, bits a second and bytes.

use std::net::TcpListener;
use std::{io, thread};

use aoilab_model::time::Time;
use aoilab_proto::v1;
use aoilab_proto::v1::node_server::{Node, NodeServer};
use tokio::sync::{mpsc, oneshot};
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

use crate::access::Token;
use crate::scheduling;

/// What a relay gives as its clock's identity, by which a caller tells it from a proxy.
pub const IDENTITY: &str = "relay";

pub(super) struct Order {
    pub changes: Vec<(String, f64)>,
    /// The time at which they took effect, or why they did not.
    pub answer: oneshot::Sender<Result<Time, String>>,
}

/// Serves on a thread of low priority, until the orders' receiver is dropped.
pub(super) fn start(
    listener: TcpListener,
    token: Option<Token>,
) -> io::Result<mpsc::Receiver<Order>> {
    let (orders, received) = mpsc::channel(4);
    let guard = move |request| {
        token.as_ref().map_or(Ok(()), |token| token.check(&request)).map(|()| request)
    };
    let serve = async move {
        let incoming = TcpIncoming::from(tokio::net::TcpListener::from_std(listener)?)
            .with_nodelay(Some(true));
        let service = NodeServer::with_interceptor(Service(orders.clone()), guard);
        let server = Server::builder().add_service(service);
        anyhow::Ok(server.serve_with_incoming_shutdown(incoming, orders.closed()).await?)
    };
    thread::Builder::new().name("control".to_owned()).spawn(move || {
        scheduling::stand_back();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        if let Err(error) = runtime.map_err(Into::into).and_then(|runtime| runtime.block_on(serve))
        {
            tracing::error!(%error, "the channel can no longer be changed");
        }
    })?;
    Ok(received)
}

struct Service(mpsc::Sender<Order>);

fn no_node() -> Status {
    Status::unimplemented("this is a relay, which takes part in no run; call a node")
}

#[tonic::async_trait]
impl Node for Service {
    type RunStream = tokio_stream::Empty<Result<v1::Event, Status>>;

    async fn run(
        &self,
        _: Request<Streaming<v1::Command>>,
    ) -> Result<Response<Self::RunStream>, Status> {
        Err(no_node())
    }

    async fn read_clock(
        &self,
        _: Request<v1::ReadClockRequest>,
    ) -> Result<Response<v1::ClockReading>, Status> {
        let nanoseconds = crate::clock::Clock::SYSTEM.now().0;
        Ok(Response::new(v1::ClockReading { nanoseconds, identity: IDENTITY.to_owned() }))
    }

    async fn set_channel(
        &self,
        request: Request<v1::ChannelChange>,
    ) -> Result<Response<v1::ChannelChange>, Status> {
        let (settings, (answer, answered)) = (request.into_inner().settings, oneshot::channel());
        let changes = settings.clone().into_iter().collect();
        let stopping = || Status::unavailable("the relay is stopping");
        self.0.send(Order { changes, answer }).await.map_err(|_| stopping())?;
        let at = answered.await.map_err(|_| stopping())?.map_err(Status::invalid_argument)?;
        tracing::info!(%at, ?settings, "the channel changed");
        Ok(Response::new(v1::ChannelChange { settings, at: at.ticks() }))
    }

    async fn read_signal(
        &self,
        _: Request<v1::ReadSignalRequest>,
    ) -> Result<Response<v1::Sample>, Status> {
        Err(no_node())
    }
}

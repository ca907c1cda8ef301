//! A long-lived process that plays one role in one run after another.

mod meters;
mod options;
mod service;
mod session;

use std::io::{self, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use aoilab_proto::v1;
use aoilab_proto::v1::node_server::NodeServer;
use tokio::sync::watch;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;

pub use options::{HubOptions, NodeOptions};

use crate::access::Token;
use crate::clock::Clock;
pub use crate::os::process::Ending;
use crate::role::Role;
use crate::{os, scheduling, timed};
use meters::Meters;
use service::{Node, Service};

/// A node's only line on stdout is this and its address.
pub const ANNOUNCEMENT: &str = "listening on ";

/// How long calls get to end once the node has been told to stop.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(1);
const KEEPALIVE: Duration = Duration::from_secs(30);

/// Serves until SIGTERM or SIGINT.
pub fn serve<R: Role>(options: &NodeOptions, hub: HubOptions) -> Result<Ending> {
    os::check_choice()?;
    if options.child {
        os::process::end_with_parent()?;
    }
    let token = options.token.load()?;
    let server = options.server()?;
    let listener = options.bind(token.as_ref())?;
    options.metrics.serve(R::NAME.as_str())?;
    let (jobs, waiting_jobs) = mpsc::sync_channel(1);
    let clock = Clock::drifting(options.clock_drift);
    let node = Node {
        role: R::NAME,
        clock,
        clock_identity: clock.identity().unwrap_or_default(),
        address: listener.local_addr()?,
        hub,
        jobs,
        meters: Meters::new(R::NAME),
        current: Mutex::default(),
        stopping: watch::Sender::new(false),
    };
    let control = thread::Builder::new().name("control".to_owned()).spawn(move || {
        scheduling::stand_back();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        runtime.block_on(control(server, listener, token, Arc::new(node)))
    })?;
    // A thread inherits its priority, so timed threads start from this one. Each run has a new
    // one, which takes its CPU and its priority with it when it ends.
    for job in waiting_jobs {
        thread::Builder::new().name("timed".to_owned()).spawn(|| timed::work::<R>(job))?;
    }
    control.join().map_err(|_| anyhow!("the control thread died"))?
}

async fn control(
    server: Server,
    listener: TcpListener,
    token: Option<Token>,
    node: Arc<Node>,
) -> Result<Ending> {
    let stop = os::process::stop_request()?;
    let (health, health_service) = tonic_health::server::health_reporter();
    health.set_serving::<NodeServer<Service>>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(v1::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let guard = move |request| {
        token.as_ref().map_or(Ok(()), |token| token.check(&request)).map(|()| request)
    };
    let incoming = TcpIncoming::from(tokio::net::TcpListener::from_std(listener)?);
    let serving = server
        .http2_keepalive_interval(Some(KEEPALIVE))
        .add_service(health_service)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?)
        .add_service(NodeServer::with_interceptor(Service(node.clone()), guard))
        .serve_with_incoming_shutdown(incoming.with_nodelay(Some(true)), node.stopped());
    tokio::pin!(serving);
    // Nobody need be reading.
    let _ = writeln!(io::stdout(), "{ANNOUNCEMENT}{}", node.address);
    let ending = tokio::select! {
        ended = &mut serving => return ended.map(|()| Ending::Terminated).context("cannot serve"),
        ending = stop => ending,
    };
    tracing::info!(role = %node.role, "stopping");
    node.stopping.send_replace(true);
    // A caller that keeps its connection open must not keep the node alive.
    let _ = tokio::time::timeout(SHUTDOWN_GRACE, serving).await;
    Ok(ending)
}

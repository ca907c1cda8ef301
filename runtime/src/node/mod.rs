//! A node: a long-lived server that plays one role in one run after another.

mod in_process;
mod meters;
mod options;
mod service;
mod session;

use std::io::{self, Write};
use std::net::{SocketAddr, TcpListener};
use std::sync::{Arc, Mutex, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use aoilab_proto::v1;
use aoilab_proto::v1::node_server::NodeServer;
use tokio::sync::watch;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;

#[doc(hidden)]
pub use in_process::InProcessNode;
pub use options::{HubOptions, NodeOptions};

use crate::access::Token;
use crate::clock::Clock;
pub use crate::os::process::Ending;
use crate::role::{Role, RoleName};
use crate::timed::Job;
use crate::{VERSION, host, net, os, scheduling, timed};
use meters::Meters;
use service::{Node, Service};

/// A node's only line on stdout is this and its address.
pub const ANNOUNCEMENT: &str = "listening on ";

/// How long calls get to end once the node has been told to stop.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(1);
const KEEPALIVE: Duration = Duration::from_secs(30);

/// Serves until SIGTERM or SIGINT.
pub fn serve<R: Role>(options: &NodeOptions, hub: HubOptions) -> Result<Ending> {
    host::check_environment()?;
    if options.child {
        os::process::end_with_parent()?;
    }
    let token = options.token.load()?;
    let server = options.server()?;
    let listener = options.bind(token.as_ref())?;
    options.metrics.serve(R::NAME.as_str())?;
    let (jobs, waiting_jobs) = mpsc::sync_channel(1);
    let clock = Clock::drifting(options.clock_drift);
    let node = new_node(R::NAME, clock, listener.local_addr()?, hub, jobs, Meters::new(R::NAME));
    let control = start_control_thread(async move {
        let stop = os::process::stop_request()?;
        tracing::debug!(role = %node.role, version = VERSION, "starting");
        // A closed stdout is no reason to stop.
        let _ = writeln!(io::stdout(), "{ANNOUNCEMENT}{}", node.address);
        control(server, listener, token, node, stop).await
    })?;
    start_timed_threads::<R>(waiting_jobs)?;
    control.join().map_err(|_| anyhow!("the control thread died"))?
}

fn new_node(
    role: RoleName,
    clock: Clock,
    address: SocketAddr,
    hub: HubOptions,
    jobs: mpsc::SyncSender<Job>,
    meters: Meters,
) -> Arc<Node> {
    Arc::new(Node {
        role,
        clock,
        clock_identity: clock.identity().unwrap_or_default(),
        address,
        hub: HubOptions { advertise: hub.advertise.as_deref().map(net::bracketed), ..hub },
        jobs,
        meters,
        current: Mutex::default(),
        stopping: watch::Sender::new(false),
    })
}

fn start_control_thread(
    work: impl Future<Output = Result<Ending>> + Send + 'static,
) -> io::Result<JoinHandle<Result<Ending>>> {
    thread::Builder::new().name("control".to_owned()).spawn(move || {
        scheduling::stand_back();
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(work)
    })
}

/// Starts a thread for each job until the control thread ends, and returns the last.
///
/// A thread inherits its priority, so these cannot start from the control thread. Each run has a
/// new one, so that the CPU and the priority that it took end with it.
fn start_timed_threads<R: Role>(jobs: mpsc::Receiver<Job>) -> io::Result<Option<JoinHandle<()>>> {
    let start = |job| thread::Builder::new().name("timed".into()).spawn(|| timed::work::<R>(job));
    jobs.into_iter().try_fold(None, |_, job| start(job).map(Some))
}

async fn control(
    server: Server,
    listener: TcpListener,
    token: Option<Token>,
    node: Arc<Node>,
    stop: impl Future<Output = Ending>,
) -> Result<Ending> {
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

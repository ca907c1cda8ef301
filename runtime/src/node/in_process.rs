//! A node on threads of the calling process, for programs that use aoilab as a library.

use std::net::SocketAddr;
use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Result, anyhow};
use futures_util::FutureExt;
use tokio::sync::oneshot;
use tonic::transport::Server;

use super::{
    Ending, HubOptions, Meters, control, new_node, start_control_thread, start_timed_threads,
};
use crate::access::Token;
use crate::clock::Clock;
use crate::exporter::MetricsOptions;
use crate::role::Role;
use crate::{host, net};

/// A thread cannot be killed, so one that is stuck in a role's code is left behind after this.
const END_WITHIN: Duration = Duration::from_secs(5);

/// Listens on loopback until it is dropped, which ends its threads and closes its sockets.
///
/// It installs no signal handler, logger or metrics recorder, and prints nothing.
pub struct InProcessNode {
    address: SocketAddr,
    /// The node stops when this closes.
    keep_running: Option<oneshot::Sender<()>>,
    /// Closes when the node's threads have done their work. The lock only makes this type `Sync`.
    ended: Mutex<mpsc::Receiver<()>>,
    thread: Option<JoinHandle<()>>,
}

impl InProcessNode {
    pub fn start<R: Role>(token: Option<Token>, metrics: MetricsOptions) -> Result<InProcessNode> {
        host::check_environment()?;
        let listener = net::bind_tcp((net::loopback(), 0).into())?;
        let address = listener.local_addr()?;
        let (jobs, waiting_jobs) = mpsc::sync_channel(1);
        let (keep_running, stopped) = oneshot::channel();
        let (starting, started) = mpsc::sync_channel(1);
        let control = start_control_thread(async move {
            let meters = metrics.serve_apart(R::NAME.as_str(), || Meters::new(R::NAME))?;
            let hub = HubOptions::default();
            let node = new_node(R::NAME, Clock::SYSTEM, address, hub, jobs, meters);
            starting.send(())?;
            let stop = stopped.map(|_| Ending::Terminated);
            control(Server::builder(), listener, token, node, stop).await
        })?;
        if started.recv().is_err() {
            let error = control.join().ok().and_then(Result::err);
            return Err(error.unwrap_or_else(|| anyhow!("the {} did not start", R::NAME)));
        }
        let (ending, ended) = mpsc::sync_channel(0);
        let thread = thread::Builder::new().name(R::NAME.to_string()).spawn(move || {
            // The orchestrator hears of any failure here through its call.
            if let Ok(Some(timed)) = start_timed_threads::<R>(waiting_jobs) {
                let _ = timed.join();
            }
            let _ = control.join();
            drop(ending);
        })?;
        let (keep_running, thread) = (Some(keep_running), Some(thread));
        Ok(InProcessNode { address, keep_running, ended: ended.into(), thread })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

impl Drop for InProcessNode {
    fn drop(&mut self) {
        self.keep_running = None;
        let waited = self.ended.get_mut().map(|ended| ended.recv_timeout(END_WITHIN));
        if let (Ok(Err(RecvTimeoutError::Disconnected)), Some(thread)) =
            (waited, self.thread.take())
        {
            let _ = thread.join();
        }
    }
}

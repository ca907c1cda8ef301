//! The three roles on this host: as child processes, or on threads of this one.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use aoilab_channel_proxy::Proxy;
use aoilab_proto::role::RoleName;
use aoilab_receiver::Receiver;
use aoilab_runtime::exporter::MetricsOptions;
use aoilab_runtime::node::InProcessNode;
use aoilab_sender::Sender;

use super::call::Fault;
use super::children::Children;
use super::client::{Access, AccessArgs, Address};
use crate::error::bad_input;

static IS_COMMAND_LINE: AtomicBool = AtomicBool::new(false);

/// Says that this executable is aoilab's command line, so that starting it again can give a node.
/// Any other program would only start its own work again, without end.
pub(crate) fn allow_child_processes() {
    IS_COMMAND_LINE.store(true, Ordering::Relaxed);
}

/// They end when this is dropped.
pub(super) enum LocalNodes {
    Processes(Children),
    Threads(Box<[InProcessNode; 3]>),
}

impl LocalNodes {
    /// Refuses options that local nodes cannot honour.
    pub fn check(access: &AccessArgs, metrics: MetricsOptions) -> Result<()> {
        if access.tls_ca.is_some() {
            return Err(bad_input("--tls-ca: is for remote nodes; add --sender, or leave it out"));
        }
        if metrics.metrics_port.is_some_and(|port| port.checked_add(3).is_none()) {
            return Err(bad_input(
                "--metrics-port: the roles take the next three; use 65532 or less",
            ));
        }
        Ok(())
    }

    pub fn start(access: &Access, metrics: MetricsOptions) -> Result<LocalNodes> {
        let metrics = RoleName::ALL.map(|role| MetricsOptions {
            metrics_port: metrics.metrics_port.map(|port| port + 1 + role as u16),
            ..metrics
        });
        if IS_COMMAND_LINE.load(Ordering::Relaxed) {
            return Children::start(access, metrics).map(LocalNodes::Processes);
        }
        let [sender, proxy, receiver] = metrics;
        Ok(LocalNodes::Threads(Box::new([
            InProcessNode::start::<Sender>(access.token.clone(), sender)?,
            InProcessNode::start::<Proxy>(access.token.clone(), proxy)?,
            InProcessNode::start::<Receiver>(access.token.clone(), receiver)?,
        ])))
    }

    pub fn addresses(&self) -> [Address; 3] {
        match self {
            LocalNodes::Processes(children) => children.addresses(),
            LocalNodes::Threads(nodes) => nodes.each_ref().map(|node| Address::of(node.address())),
        }
    }

    /// Adds how the role's process ended, if it has.
    pub fn explain(&mut self, fault: &mut Fault) {
        if let LocalNodes::Processes(children) = self {
            children.explain(fault);
        }
    }
}

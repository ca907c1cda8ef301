//! The three roles on this host: as child processes, or on threads of this one.

use std::ffi::OsString;
use std::sync::OnceLock;

use anyhow::Result;
use aoilab_channel_proxy::Channel;
use aoilab_proto::role::RoleName;
use aoilab_receiver::Receiver;
use aoilab_runtime::exporter::MetricsOptions;
use aoilab_runtime::node::InProcessNode;
use aoilab_sender::Sender;

use super::call::Fault;
use super::children::Children;
use super::client::{Access, AccessArgs, Address};
use super::places::role_at;
use crate::error::bad_input;

static RESTART: OnceLock<Vec<OsString>> = OnceLock::new();

/// Says that this executable is aoilab's command line, so that starting it again can give a node.
/// Any other program would only start its own work again, without end.
/// `restart` is the command that does so, or empty for this executable.
pub(crate) fn allow_child_processes(restart: Vec<OsString>) {
    RESTART.get_or_init(|| restart);
}

/// They end when this is dropped.
pub(super) enum LocalNodes {
    Processes(Children),
    Threads(Vec<InProcessNode>),
}

impl LocalNodes {
    /// Refuses options that local nodes cannot honour.
    pub fn check(access: &AccessArgs, metrics: MetricsOptions, senders: u32) -> Result<()> {
        if access.tls_ca.is_some() {
            return Err(bad_input("--tls-ca: is for remote nodes; add --sender, or leave it out"));
        }
        let last = u16::MAX - 2 - senders as u16;
        if metrics.metrics_port.is_some_and(|port| port > last) {
            let problem =
                format!("--metrics-port: the roles take the next ones; use {last} or less");
            return Err(bad_input(problem));
        }
        Ok(())
    }

    pub fn start(access: &Access, metrics: MetricsOptions, senders: u32) -> Result<LocalNodes> {
        let own = |place| MetricsOptions {
            metrics_port: metrics.metrics_port.map(|port| port + 1 + place as u16),
            ..metrics
        };
        let metrics: Vec<_> = (0..senders + 2).map(own).collect();
        if let Some(restart) = RESTART.get() {
            return Children::start(restart, access, &metrics).map(LocalNodes::Processes);
        }
        let node = |(place, metrics)| match role_at(place) {
            RoleName::Sender => InProcessNode::start::<Sender>(access.token.clone(), metrics),
            RoleName::Proxy => InProcessNode::start::<Channel>(access.token.clone(), metrics),
            RoleName::Receiver => InProcessNode::start::<Receiver>(access.token.clone(), metrics),
        };
        metrics.into_iter().enumerate().map(node).collect::<Result<_>>().map(LocalNodes::Threads)
    }

    pub fn addresses(&self) -> Vec<Address> {
        match self {
            LocalNodes::Processes(children) => children.addresses(),
            LocalNodes::Threads(nodes) => {
                nodes.iter().map(|it| Address::of(it.address())).collect()
            }
        }
    }

    /// Adds how the role's process ended, if it has.
    pub fn explain(&mut self, fault: &mut Fault) {
        if let LocalNodes::Processes(children) = self {
            children.explain(fault);
        }
    }
}

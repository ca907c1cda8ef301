//! The nodes of a run, by place: the sender, the proxy, the receiver, and any further senders.

use std::net::ToSocketAddrs;

use anyhow::Result;
use aoilab_model::fleet::MAX_SENDERS;
use aoilab_proto::role::RoleName;

use super::NodeArgs;
use super::client::{AccessArgs, Address};
use crate::error::bad_input;

pub(super) fn role_at(place: usize) -> RoleName {
    RoleName::ALL.get(place).copied().unwrap_or(RoleName::Sender)
}

/// From 0; also 0 for a node that is no sender.
pub(super) fn sender_number(place: usize) -> u32 {
    place.saturating_sub(2) as u32
}

/// As results name a node, such as "proxy" or "sender 2".
pub(super) fn name_at(place: usize) -> String {
    match sender_number(place) {
        0 => role_at(place).to_string(),
        number => format!("sender {}", number + 1),
    }
}

/// Where the roles run. With no addresses, they are started on this host.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Nodes that already run")]
pub struct Nodes {
    /// The sender's --listen address; repeat it to deal the flows out among several
    #[arg(long, value_name = "HOST:PORT", requires_all = ["proxy", "receiver"])]
    pub sender: Vec<Address>,
    /// The channel proxy's
    #[arg(long, value_name = "HOST:PORT", requires_all = ["sender", "receiver"])]
    pub proxy: Option<Address>,
    /// The receiver's
    #[arg(long, value_name = "HOST:PORT", requires_all = ["sender", "proxy"])]
    pub receiver: Option<Address>,
    /// Use this many senders: started here, or at the addresses that one --sender name stands for
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_SENDERS)))]
    pub senders: Option<u32>,
    #[command(flatten)]
    pub access: AccessArgs,
}

impl From<&NodeArgs> for Nodes {
    fn from(nodes: &NodeArgs) -> Nodes {
        let NodeArgs { sender, proxy, receiver, access } = nodes.clone();
        Nodes { sender: sender.into_iter().collect(), proxy, receiver, senders: None, access }
    }
}

impl Nodes {
    pub fn are_remote(&self) -> bool {
        !self.sender.is_empty() && self.proxy.is_some() && self.receiver.is_some()
    }

    pub(super) fn sender_count(&self) -> u32 {
        self.senders.unwrap_or(self.sender.len().max(1) as u32)
    }

    pub(super) fn check(&self) -> Result<()> {
        let (listed, count) = (&self.sender, self.sender_count());
        let problem = match () {
            () if count > MAX_SENDERS => format!("is past the limit of {MAX_SENDERS}; use fewer"),
            () if listed.len() > 1 && listed.len() != count as usize => {
                format!("is given {} times, against --senders {count}; remove that", listed.len())
            }
            () if (1..listed.len()).any(|at| listed[..at].contains(&listed[at])) => {
                "names one node twice; start a node for each".to_owned()
            }
            () => return Ok(()),
        };
        Err(bad_input(format!("--sender: {problem}")))
    }

    /// By place; `None` for local nodes. A name for several senders is looked up each time.
    pub(super) fn addresses(&self) -> Result<Option<Vec<Address>>> {
        let (Some(proxy), Some(receiver), true) = (&self.proxy, &self.receiver, self.are_remote())
        else {
            return Ok(None);
        };
        let (mut senders, count) = (self.sender.clone(), self.sender_count() as usize);
        if senders.len() < count {
            let name = senders[0].to_string();
            let mut found: Vec<_> = name.to_socket_addrs().into_iter().flatten().collect();
            found.sort();
            found.dedup();
            // A host that has both kinds of address is still one node.
            let is_ipv4 = found.first().is_some_and(|first| first.is_ipv4());
            found.retain(|address| address.is_ipv4() == is_ipv4);
            anyhow::ensure!(
                found.len() >= count,
                "--senders {count}: {name} stands for only {}; start more, or repeat --sender",
                found.len()
            );
            senders = found.into_iter().take(count).map(Address::of).collect();
        }
        senders.splice(1..1, [proxy.clone(), receiver.clone()]);
        Ok(Some(senders))
    }
}

//! The four ways that packets take between the roles.

use aoilab_model::time::{Span, Time};

use super::{Body, Frame, RoleName};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Leg {
    SenderToProxy,
    ProxyToReceiver,
    ReceiverToProxy,
    ProxyToSender,
}

impl Leg {
    pub const ALL: [Leg; 4] =
        [Leg::SenderToProxy, Leg::ProxyToReceiver, Leg::ReceiverToProxy, Leg::ProxyToSender];

    /// One of the two must be the proxy.
    pub fn between(from: RoleName, to: RoleName) -> Leg {
        match (from, to) {
            (RoleName::Sender, _) => Leg::SenderToProxy,
            (RoleName::Receiver, _) => Leg::ReceiverToProxy,
            (RoleName::Proxy, RoleName::Receiver) => Leg::ProxyToReceiver,
            (RoleName::Proxy, _) => Leg::ProxyToSender,
        }
    }

    /// The leg on which a frame reaches a role.
    pub fn of(frame: &Frame, to: RoleName) -> Leg {
        let from = match (to, &frame.body) {
            (RoleName::Proxy, Body::Feedback(_)) => RoleName::Receiver,
            (RoleName::Proxy, _) => RoleName::Sender,
            _ => RoleName::Proxy,
        };
        Leg::between(from, to)
    }

    /// Where it starts, and where it ends.
    pub fn ends(self) -> (RoleName, RoleName) {
        use RoleName::{Proxy, Receiver, Sender};
        [(Sender, Proxy), (Proxy, Receiver), (Receiver, Proxy), (Proxy, Sender)][self as usize]
    }

    /// Its name in results and metrics.
    pub fn key(self) -> &'static str {
        ["sender_to_proxy", "proxy_to_receiver", "receiver_to_proxy", "proxy_to_sender"]
            [self as usize]
    }
}

/// One packet's way along a leg.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Passage {
    pub leg: Leg,
    /// From 1, or 0 if the packet's sender does not number them.
    pub sequence: u64,
    pub sent_at: Time,
    /// When it reached the host at the leg's end. The node at its start says only that it left.
    pub arrived_at: Option<Time>,
}

impl Passage {
    pub fn new(leg: Leg, sequence: u64, sent_at: Time, arrived_at: Option<Time>) -> Passage {
        Passage { leg, sequence, sent_at, arrived_at }
    }

    /// `None` if it is only known to have left.
    pub fn delay(&self) -> Option<Span> {
        Some((self.arrived_at? - self.sent_at).or_zero())
    }
}

impl std::fmt::Display for Leg {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (from, to) = self.ends();
        write!(f, "{from} to {to}")
    }
}

//! Who may send to this node, and the packing of frames for each of them.

use std::net::SocketAddr;
use std::task::Context;

use anyhow::{Result, bail};
use aoilab_model::time::Time;
use aoilab_proto::packet::{Header, Refusal, Run};
use aoilab_proto::v1;

use super::{Arrival, Socket};
use crate::clock::{Clock, Reading};
use crate::role::{Body, Count, Counts, FateCount, Frame, Leg, Passage, RoleName};

pub(crate) struct Peers {
    socket: Box<dyn Socket>,
    run: Run,
    own: RoleName,
    clock: Clock,
    /// By role.
    peers: [Peer; 3],
    bytes: Vec<u8>,
}

#[derive(Default)]
struct Peer {
    /// Where its greeting came from.
    address: Option<SocketAddr>,
    queued: Vec<Frame>,
    /// Sequence numbers.
    sent: u64,
    heard: u64,
    last_sent_at: Time,
}

/// What a call to [`Peers::receive`] found.
pub(crate) enum Heard {
    Nothing,
    /// A greeting, or a packet that was dropped.
    Other,
    Frames {
        leg: Leg,
        sequence: u64,
        sent_at: Time,
        /// When the kernel received the packet, on this node's clock. Over TCP, a packet that had
        /// to wait may get the time of a later one. `None` on the portable back end, and just
        /// after a step of the wall clock.
        arrived_at: Option<Reading>,
    },
}

impl Peers {
    pub fn new(socket: Box<dyn Socket>, run: Run, own: RoleName, clock: Clock) -> Peers {
        Peers { socket, run, own, clock, peers: Default::default(), bytes: Vec::new() }
    }

    fn expected(&self) -> impl Iterator<Item = RoleName> + use<> {
        let is_proxy = self.own == RoleName::Proxy;
        RoleName::ALL.into_iter().filter(move |&role| (role == RoleName::Proxy) != is_proxy)
    }

    /// A peer that has not greeted yet.
    pub fn missing(&self) -> Option<RoleName> {
        self.expected().find(|&role| self.peers[role as usize].address.is_none())
    }

    pub fn greet(&mut self, to: SocketAddr) {
        self.socket.send(to, &self.run.hello(self.own.into()));
    }

    pub fn refuse_others(&mut self) {
        let known: Vec<_> = self.peers.iter().filter_map(|peer| peer.address).collect();
        self.socket.keep_only(&known);
    }

    pub fn became_ready(&mut self, context: &mut Context<'_>) -> bool {
        self.socket.became_ready(context)
    }

    /// Takes in one packet, and leaves any frames in `frames`.
    pub fn receive(&mut self, frames: &mut Vec<Frame>, counts: &mut Counts) -> Result<Heard> {
        let Some((from, arrival)) = self.socket.receive() else { return Ok(Heard::Nothing) };
        let known = |&role: &RoleName| self.peers[role as usize].address == Some(from);
        let role = RoleName::ALL.into_iter().find(known);
        let (header, arrived_at) = match (arrival, role) {
            (Arrival::Packet(bytes, at), _) => (self.run.decode(bytes, frames), at),
            (Arrival::Refused(refusal), _) => (Err(refusal), None),
            (Arrival::Closed, Some(role)) => bail!("the {role} closed the data connection"),
            (Arrival::Closed, None) => return Ok(Heard::Other),
        };
        let heard = header.and_then(|header| match header {
            Header::Hello(claimed) => self.meet(claimed, from).map(|()| Heard::Other),
            Header::Frames { sequence, sent_at } => {
                let role = role.ok_or(Refusal::Foreign)?;
                if !frames.iter().all(|frame| self.may_send(role, frame)) {
                    return Err(Refusal::Malformed);
                }
                let heard = &mut self.peers[role as usize].heard;
                counts[Count::MissingPackets] += sequence.saturating_sub(heard.saturating_add(1));
                *heard = sequence.max(*heard);
                let arrived_at = arrived_at.map(|at| self.clock.reading_at(at));
                counts[FateCount::ArrivedFrames] +=
                    frames.iter().map(Frame::counts_as).sum::<u64>();
                let leg = Leg::between(role, self.own);
                Ok(Heard::Frames { leg, sequence, sent_at, arrived_at })
            }
        });
        Ok(heard.unwrap_or_else(|refusal| {
            counts[match refusal {
                Refusal::Foreign => Count::ForeignFrames,
                Refusal::Malformed => Count::MalformedFrames,
                Refusal::Oversized => Count::OversizedFrames,
            }] += 1;
            Heard::Other
        }))
    }

    /// The first greeting from a role settles its address for the whole run.
    fn meet(&mut self, claimed: v1::Role, from: SocketAddr) -> Result<(), Refusal> {
        let role = self.expected().find(|&role| claimed == role.into()).ok_or(Refusal::Foreign)?;
        if *self.peers[role as usize].address.get_or_insert(from) != from {
            return Err(Refusal::Foreign);
        }
        if self.own == RoleName::Proxy {
            self.greet(from);
        }
        Ok(())
    }

    /// The last packet sent to each peer, by which losses at the end of a run can be told.
    pub fn last_sent(&self) -> impl Iterator<Item = Passage> {
        self.expected().filter_map(|to| {
            let Peer { sent, last_sent_at, .. } = self.peers[to as usize];
            (sent > 0).then(|| Passage::new(Leg::between(self.own, to), sent, last_sent_at, None))
        })
    }

    fn may_send(&self, role: RoleName, frame: &Frame) -> bool {
        let backwards = role == RoleName::Receiver || self.own == RoleName::Sender;
        matches!(frame.body, Body::Feedback(_)) == backwards
    }

    /// Sends `frames` in as few packets as hold them, and leaves the list empty.
    pub fn send(&mut self, now: Time, frames: &mut Vec<(RoleName, Frame)>, counts: &mut Counts) {
        frames.drain(..).for_each(|(to, frame)| self.peers[to as usize].queued.push(frame));
        for peer in &mut self.peers {
            let mut rest = &peer.queued[..];
            while let Some(address) = peer.address.filter(|_| !rest.is_empty()) {
                let packed = self.run.encode(peer.sent + 1, now, rest, &mut self.bytes);
                let frames: u64 = rest[..packed].iter().map(Frame::counts_as).sum();
                if self.socket.send(address, &self.bytes) {
                    (peer.sent, peer.last_sent_at) = (peer.sent + 1, now);
                    counts[FateCount::DepartedFrames] += frames;
                } else {
                    counts[Count::Overflows] += frames;
                }
                rest = &rest[packed..];
            }
            peer.queued.clear();
        }
    }
}

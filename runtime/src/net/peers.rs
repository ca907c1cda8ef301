//! Who may send to this node, and the packing of frames for each of them.

use std::net::SocketAddr;
use std::task::Context;

use anyhow::{Result, bail};
use aoilab_model::fleet::Briefing;
use aoilab_model::time::Time;
use aoilab_proto::packet::{Header, Refusal, Run};
use aoilab_proto::v1;

use super::{Arrival, Socket};
use crate::clock::{Clock, Reading};
use crate::role::{Body, Count, Counts, FateCount, Frame, Leg, Notice, Outbox, Passage, RoleName};

pub(crate) struct Peers {
    socket: Box<dyn Socket>,
    run: Run,
    own: RoleName,
    clock: Clock,
    /// By role, and then the further senders.
    peers: Vec<Peer>,
    /// Which sender this node is, if it is one.
    number: u32,
    bytes: Vec<u8>,
}

#[derive(Default)]
struct Peer {
    /// Where its greeting came from.
    address: Option<SocketAddr>,
    queued: Vec<Frame>,
    notices: Vec<Notice>,
    /// Sequence numbers.
    sent: u64,
    heard: u64,
    last_sent_at: Time,
}

/// What one packet held.
#[derive(Default)]
pub(crate) struct Inbox {
    pub frames: Vec<Frame>,
    pub notices: Vec<Notice>,
}

/// What a call to [`Peers::receive`] found.
pub(crate) enum Heard {
    Nothing,
    /// A greeting, or a packet that was dropped.
    Other,
    Frames {
        /// `None` for a further sender, whose packets are numbered apart from the first's.
        leg: Option<Leg>,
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
        let peers = RoleName::ALL.map(|_| Peer::default()).into();
        Peers { socket, run, own, clock, peers, number: 0, bytes: Vec::new() }
    }

    /// For a run with several senders.
    pub fn among(mut self, briefing: &Briefing) -> Peers {
        self.peers.extend((0..briefing.further_senders).map(|_| Peer::default()));
        Peers { number: briefing.sender, ..self }
    }

    /// The number of the sender that serves a flow.
    fn sender_of(&self, flow: u32) -> u32 {
        flow % (self.peers.len() as u32 - 2)
    }

    pub fn serves(&self, flow: u32) -> bool {
        self.own != RoleName::Sender || self.sender_of(flow) == self.number
    }

    fn place(&self, role: RoleName, flow: u32) -> usize {
        match (role, self.sender_of(flow)) {
            (RoleName::Sender, number @ 1..) => number as usize + 2,
            _ => role as usize,
        }
    }

    /// The places of the peers that this node has.
    fn expected(&self) -> impl Iterator<Item = usize> + use<> {
        let is_proxy = self.own == RoleName::Proxy;
        (0..self.peers.len()).filter(move |&place| (role_at(place) == RoleName::Proxy) != is_proxy)
    }

    /// A peer that has not greeted yet.
    pub fn missing(&self) -> Option<RoleName> {
        self.expected().find(|&place| self.peers[place].address.is_none()).map(role_at)
    }

    pub fn greet(&mut self, to: SocketAddr) {
        self.socket.send(to, &self.run.hello_from(self.own.into(), self.number));
    }

    pub fn refuse_others(&mut self) {
        let known: Vec<_> = self.peers.iter().filter_map(|peer| peer.address).collect();
        self.socket.keep_only(&known);
    }

    pub fn became_ready(&mut self, context: &mut Context<'_>) -> bool {
        self.socket.became_ready(context)
    }

    /// Takes in one packet, and leaves what it holds in `inbox`.
    pub fn receive(&mut self, inbox: &mut Inbox, counts: &mut Counts) -> Result<Heard> {
        let Some((from, arrival)) = self.socket.receive() else { return Ok(Heard::Nothing) };
        let place = self.peers.iter().position(|peer| peer.address == Some(from));
        let (Inbox { frames, notices }, mut number) = (inbox, 0);
        notices.clear();
        let (header, arrived_at) = match (arrival, place.map(role_at)) {
            (Arrival::Packet(bytes, at), _) => match self.run.decode(bytes, frames) {
                Err(Refusal::Malformed) => (self.run.decode_notices(bytes, notices), at),
                hello @ Ok(Header::Hello(_)) => {
                    number = Run::number_in(bytes);
                    (hello, at)
                }
                other => (other, at),
            },
            (Arrival::Refused(refusal), _) => (Err(refusal), None),
            (Arrival::Closed, Some(role)) => bail!("the {role} closed the data connection"),
            (Arrival::Closed, None) => return Ok(Heard::Other),
        };
        let heard = header.and_then(|header| match header {
            Header::Hello(claimed) => self.meet(claimed, number, from).map(|()| Heard::Other),
            Header::Frames { sequence, sent_at } => {
                let place = place.ok_or(Refusal::Foreign)?;
                let may_notify =
                    |it: &Notice| role_at(place) != RoleName::Sender && self.serves(it.flow);
                if !frames.iter().all(|it| self.may_send(place, it))
                    || !notices.iter().all(may_notify)
                {
                    return Err(Refusal::Malformed);
                }
                let heard = &mut self.peers[place].heard;
                counts[Count::MissingPackets] += sequence.saturating_sub(heard.saturating_add(1));
                *heard = sequence.max(*heard);
                let arrived_at = arrived_at.map(|at| self.clock.reading_at(at));
                counts[FateCount::ArrivedFrames] +=
                    frames.iter().map(Frame::counts_as).sum::<u64>();
                let leg = self.is_timed(place).then(|| Leg::between(role_at(place), self.own));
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
    fn meet(&mut self, claimed: v1::Role, number: u64, from: SocketAddr) -> Result<(), Refusal> {
        let mut alike = self.expected().filter(|&place| claimed == role_at(place).into());
        let place = alike.nth(number.try_into().unwrap_or(usize::MAX)).ok_or(Refusal::Foreign)?;
        if *self.peers[place].address.get_or_insert(from) != from {
            return Err(Refusal::Foreign);
        }
        if self.own == RoleName::Proxy {
            self.greet(from);
        }
        Ok(())
    }

    fn is_timed(&self, place: usize) -> bool {
        place < RoleName::ALL.len() && self.number == 0
    }

    /// The last packet sent to each peer, by which losses at the end of a run can be told.
    pub fn last_sent(&self) -> impl Iterator<Item = Passage> {
        self.expected().filter(|&place| self.is_timed(place)).filter_map(|place| {
            let (Peer { sent, last_sent_at, .. }, to) = (&self.peers[place], role_at(place));
            (*sent > 0)
                .then(|| Passage::new(Leg::between(self.own, to), *sent, *last_sent_at, None))
        })
    }

    fn may_send(&self, place: usize, frame: &Frame) -> bool {
        let backwards = role_at(place) == RoleName::Receiver || self.own == RoleName::Sender;
        let is_its_flow =
            place == self.place(role_at(place), frame.flow) && self.serves(frame.flow);
        is_its_flow && matches!(frame.body, Body::Feedback(_)) == backwards
    }

    /// Sends the outbox's frames and notices in as few packets as hold them.
    pub fn send(&mut self, now: Time, Outbox { effects, notices, .. }: &mut Outbox) {
        for (to, frame) in effects.frames.drain(..) {
            let place = self.place(to, frame.flow);
            self.peers[place].queued.push(frame);
        }
        for (to, notice) in notices.drain(..) {
            let place = self.place(to, notice.flow);
            self.peers[place].notices.push(notice);
        }
        for peer in &mut self.peers {
            let (mut notices, mut frames) = (&peer.notices[..], &peer.queued[..]);
            while let Some(address) = peer.address.filter(|_| notices.len() + frames.len() > 0) {
                let (sequence, bytes, mut count) = (peer.sent + 1, &mut self.bytes, 0);
                // An estimate must be in before the ACK that starts the next turn.
                if notices.is_empty() {
                    let packed = self.run.encode(sequence, now, frames, bytes);
                    count = frames[..packed].iter().map(Frame::counts_as).sum();
                    frames = &frames[packed..];
                } else {
                    notices = &notices[self.run.encode_notices(sequence, now, notices, bytes)..];
                }
                if self.socket.send(address, bytes) {
                    (peer.sent, peer.last_sent_at) = (sequence, now);
                    effects.counts[FateCount::DepartedFrames] += count;
                } else {
                    effects.counts[Count::Overflows] += count.max(1);
                }
            }
            peer.queued.clear();
            peer.notices.clear();
        }
    }
}

fn role_at(place: usize) -> RoleName {
    RoleName::ALL.get(place).copied().unwrap_or(RoleName::Sender)
}

//! Between frames and the bytes of a packet. Nothing that a peer sends gets past here unchecked.

use aoilab_model::code::{Bits, MAX_WORD_BITS};
use aoilab_model::time::{Span, Time};
use prost::Message;

use crate::{Body, Feedback, Fragment, Frame, Genie, v1};

/// The longest packet that a node accepts.
pub const MAX_PACKET_BYTES: usize = 1400;
/// The longest that it sends. With the headers of IPv6 and UDP this makes 1,280 bytes, which
/// tunnels and overlay networks carry in one piece.
const MAX_SENT_BYTES: usize = 1232;

/// No run has this many samples, so counting on from it cannot overflow.
pub(crate) const MAX_MESSAGE: u64 = 1 << 62;

/// What a node knows of its run, to tell that run's packets by.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub key: u64,
    pub flows: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Foreign,
    Malformed,
    Oversized,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Header {
    Hello(v1::Role),
    Frames { sequence: u64, sent_at: Time },
}

impl Run {
    pub fn hello(&self, from: v1::Role) -> Vec<u8> {
        v1::Packet { key: self.key, hello: from.into(), ..v1::Packet::default() }.encode_to_vec()
    }

    /// Replaces `bytes` by a packet with as many of `frames` as fit, and returns how many.
    pub fn encode(
        &self,
        sequence: u64,
        sent_at: Time,
        frames: &[Frame],
        bytes: &mut Vec<u8>,
    ) -> usize {
        let mut packet = v1::Packet {
            key: self.key,
            sequence,
            sent_at: sent_at.ticks(),
            ..v1::Packet::default()
        };
        let mut length = packet.encoded_len();
        for frame in frames {
            let frame = write_frame(frame, sent_at);
            let own = frame.encoded_len();
            length += 1 + prost::length_delimiter_len(own) + own;
            if length > MAX_SENT_BYTES {
                break;
            }
            packet.frames.push(frame);
        }
        bytes.clear();
        packet.encode(bytes).expect("a Vec takes any bytes");
        packet.frames.len()
    }

    /// Replaces `frames` by those of a packet. One bad frame spoils the whole packet.
    pub fn decode(&self, bytes: &[u8], frames: &mut Vec<Frame>) -> Result<Header, Refusal> {
        frames.clear();
        if bytes.len() > MAX_PACKET_BYTES {
            return Err(Refusal::Oversized);
        }
        let packet = v1::Packet::decode(bytes).map_err(|_| Refusal::Malformed)?;
        if packet.key != self.key {
            return Err(Refusal::Foreign);
        }
        if packet.hello() != v1::Role::Unspecified {
            return Ok(Header::Hello(packet.hello()));
        }
        let sent_at = Time::from_ticks(packet.sent_at);
        let checked = packet.frames.iter().map_while(|frame| self.read_frame(frame, sent_at));
        frames.extend(checked);
        if frames.is_empty() || frames.len() < packet.frames.len() {
            frames.clear();
            return Err(Refusal::Malformed);
        }
        Ok(Header::Frames { sequence: packet.sequence, sent_at })
    }

    fn read_frame(&self, frame: &v1::Frame, sent_at: Time) -> Option<Frame> {
        let body = match frame.body.as_ref()? {
            v1::frame::Body::Fragment(fragment) => {
                Body::Fragment(read_fragment(fragment, sent_at)?)
            }
            v1::frame::Body::Stop(_) => Body::Stop,
            v1::frame::Body::Feedback(feedback) => Body::Feedback(Feedback {
                ack: feedback.ack,
                through: feedback.through,
                at: sent_at - Span::from_ticks(feedback.before_sent),
                early: Span::from_ticks(feedback.early),
                lag: feedback.lag.into(),
            }),
        };
        let v1::Frame { flow, message, .. } = *frame;
        (flow < self.flows && message <= MAX_MESSAGE).then_some(Frame { flow, message, body })
    }
}

fn read_fragment(fragment: &v1::Fragment, sent_at: Time) -> Option<Fragment> {
    let bits = Bits { first: fragment.first, count: fragment.count, packed: fragment.bits };
    let at = sent_at - Span::from_ticks(fragment.before_sent);
    let possible = |genie: v1::Genie| {
        genie.flips <= bits.count && genie.fresh_flips.is_none_or(|flips| flips <= bits.end())
    };
    let valid = (1..=Bits::MAX_COUNT).contains(&bits.count)
        && bits.first <= MAX_WORD_BITS - bits.count
        && bits.packed <= Bits::mask(bits.count)
        && fragment.sampled_at >= 0
        && fragment.genie.is_none_or(possible);
    let genie = |v1::Genie { index, flips, fresh_flips }| Genie { index, flips, fresh_flips };
    valid.then(|| Fragment {
        bits,
        stream: fragment.stream,
        sampled_at: Time::from_ticks(fragment.sampled_at),
        at,
        due: at - Span::from_ticks(fragment.behind_schedule),
        sent_at,
        genie: fragment.genie.map(genie),
        lag: fragment.lag.into(),
        slip: fragment.slip.into(),
    })
}

fn write_frame(frame: &Frame, sent_at: Time) -> v1::Frame {
    let genie = |Genie { index, flips, fresh_flips }| v1::Genie { index, flips, fresh_flips };
    let body = match &frame.body {
        Body::Fragment(fragment) => v1::frame::Body::Fragment(v1::Fragment {
            first: fragment.bits.first,
            count: fragment.bits.count,
            bits: fragment.bits.packed,
            stream: fragment.stream,
            sampled_at: fragment.sampled_at.ticks(),
            before_sent: (sent_at - fragment.at).ticks(),
            behind_schedule: (fragment.at - fragment.due).ticks(),
            genie: fragment.genie.map(genie),
            lag: fragment.lag.into(),
            slip: fragment.slip.into(),
        }),
        Body::Stop => v1::frame::Body::Stop(v1::Stop {}),
        Body::Feedback(feedback) => v1::frame::Body::Feedback(v1::Feedback {
            ack: feedback.ack,
            through: feedback.through,
            before_sent: (sent_at - feedback.at).ticks(),
            early: feedback.early.ticks(),
            lag: feedback.lag.into(),
        }),
    };
    v1::Frame { flow: frame.flow, message: frame.message, body: Some(body) }
}

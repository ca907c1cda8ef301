//! The packet decoder on good, damaged and arbitrary bytes.

use aoilab_model::code::{Bits, MAX_WORD_BITS};
use aoilab_model::time::{Span, Time};
use aoilab_proto::packet::{Header, MAX_PACKET_BYTES, Refusal, Run};
use aoilab_proto::stream::PacketCodec;
use aoilab_proto::{Body, Feedback, Fragment, Frame, Genie, Lag, v1};
use bytes::BytesMut;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tokio_util::codec::{Decoder, Encoder};

const RUN: Run = Run { key: 77, flows: 300 };
const SENT_AT: Time = Time::from_ticks(1 << 50);

fn time() -> impl Strategy<Value = Time> {
    (0..1_i64 << 61).prop_map(Time::from_ticks)
}

fn lag() -> impl Strategy<Value = Lag> {
    let any_lag = any::<[i64; 5]>().prop_map(|parts| Lag(parts.map(Span::from_ticks)));
    prop_oneof![Just(Lag::ZERO), any_lag]
}

prop_compose! {
    fn fragment()(
        (first, count, packed) in (0..MAX_WORD_BITS - 64, 1..=64_u32, any::<u64>()),
        (sampled_at, at, due) in (time(), time(), time()),
        (stream, index, lag, slip) in (any::<bool>(), any::<Option<u32>>(), lag(), lag()),
    ) -> Body {
        let bits = Bits { first, count, packed: packed & Bits::mask(count) };
        let genie = index.map(|index| Genie { index, flips: 1, fresh_flips: stream.then_some(0) });
        let sent_at = SENT_AT;
        Body::Fragment(Fragment { bits, stream, sampled_at, at, due, sent_at, genie, lag, slip })
    }
}

fn frames() -> impl Strategy<Value = Vec<Frame>> {
    let feedback = (any::<bool>(), any::<u32>(), time(), time().prop_map(Time::elapsed), lag())
        .prop_map(|(ack, through, at, early, lag)| {
            Body::Feedback(Feedback { ack, through, at, early, lag })
        });
    let frame = (0..RUN.flows, 0..1_u64 << 62, prop_oneof![fragment(), feedback, Just(Body::Stop)])
        .prop_map(|(flow, message, body)| Frame { flow, message, body });
    prop::collection::vec(frame, 1..40)
}

fn packet_of(frames: &[Frame]) -> Vec<u8> {
    let mut bytes = Vec::new();
    RUN.encode(1, SENT_AT, frames, &mut bytes);
    bytes
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn frames_cross_whole_in_packets_within_the_limit(frames in frames()) {
        let (mut bytes, mut decoded, mut rest) = (Vec::new(), Vec::new(), &frames[..]);
        while !rest.is_empty() {
            let taken = RUN.encode(9, SENT_AT, rest, &mut bytes);
            // The least MTU of IPv6, less its header and UDP's.
            prop_assert!(taken > 0 && bytes.len() <= 1280 - 40 - 8);
            let header = RUN.decode(&bytes, &mut decoded);
            prop_assert_eq!(header, Ok(Header::Frames { sequence: 9, sent_at: SENT_AT }));
            prop_assert_eq!(&decoded, &rest[..taken]);
            rest = &rest[taken..];
        }
    }

    #[test]
    fn damage_gives_a_refusal_or_frames_in_range(
        frames in frames(),
        damage in prop::collection::vec(any::<(usize, u8)>(), 1..4),
    ) {
        let (mut bytes, mut decoded) = (packet_of(&frames), Vec::new());
        let length = bytes.len();
        damage.into_iter().for_each(|(place, byte)| bytes[place % length] = byte);
        let header = RUN.decode(&bytes, &mut decoded);
        prop_assert_eq!(matches!(header, Ok(Header::Frames { .. })), !decoded.is_empty());
        for frame in decoded {
            prop_assert!(frame.flow < RUN.flows);
            if let Body::Fragment(Fragment { bits, .. }) = frame.body {
                prop_assert!((1..=64).contains(&bits.count) && bits.end() <= MAX_WORD_BITS);
            }
        }
    }

    #[test]
    fn arbitrary_bytes_are_refused(bytes in prop::collection::vec(any::<u8>(), 0..2000)) {
        prop_assert!(RUN.decode(&bytes, &mut Vec::new()).is_err());
    }

    #[test]
    fn a_stream_gives_the_same_packets_however_it_is_cut(
        lengths in prop::collection::vec(0..3000_usize, 1..8),
        piece in 1..2000_usize,
    ) {
        let (mut codec, mut whole) = (PacketCodec::default(), BytesMut::new());
        let packet = |length: usize| vec![length as u8; length];
        lengths.iter().for_each(|&length| codec.encode(&packet(length), &mut whole).unwrap());
        let (mut arrived, mut decoded) = (BytesMut::new(), Vec::new());
        for piece in whole.chunks(piece) {
            arrived.extend_from_slice(piece);
            while let Some(item) = codec.decode(&mut arrived).unwrap() {
                decoded.push(item.map(Vec::from));
            }
        }
        let expected = |length| (length <= MAX_PACKET_BYTES).then(|| packet(length));
        let expected = lengths.iter().map(|&length| expected(length).ok_or(Refusal::Oversized));
        prop_assert_eq!(decoded, expected.collect::<Vec<_>>());
    }
}

#[test]
fn each_refusal_has_its_own_reason() {
    let decode = |bytes: &[u8]| RUN.decode(bytes, &mut Vec::new());
    let no_such_flow = Frame { flow: RUN.flows, message: 0, body: Body::Stop };
    assert_eq!(decode(&RUN.hello(v1::Role::Sender)), Ok(Header::Hello(v1::Role::Sender)));
    assert_eq!(decode(&Run { key: 78, ..RUN }.hello(v1::Role::Sender)), Err(Refusal::Foreign));
    assert_eq!(decode(&packet_of(&[no_such_flow])), Err(Refusal::Malformed));
    assert_eq!(decode(&[0; MAX_PACKET_BYTES + 1]), Err(Refusal::Oversized));
}

//! A seed gives the same beliefs, to the last bit, on every CPU and in every release.

use super::*;

/// Settings, and the fingerprint of the beliefs that release 0.1.0 gives for [`fragments`].
const PINNED: [(&str, u64); 6] = [
    (WRAPPED, 0x0356_0f1a_f294_7ce9),
    (
        "quantizer.kind=wrapped quantizer.bits=3 code.length=3 source.theta=0.5 source.mean=3",
        0x9461_d08b_9328_311a,
    ),
    (
        "quantizer.kind=wrapped quantizer.bits=1 code.length=1 channel.crossover=0",
        0xf88b_ed20_6522_9463,
    ),
    (
        "quantizer.kind=wrapped quantizer.bits=2 code.length=2 source.theta=1e-5",
        0xdc34_e50a_08bf_9a06,
    ),
    ("quantizer.bits=5", 0x07cf_4037_b618_716a),
    ("quantizer.bits=8 code.length=12 source.theta=0.5", 0xaedf_e2d1_d134_5e91),
];

/// Random words. Most are a word's time apart, and the other gaps run from none to a million units.
fn fragments(link: &Link) -> Vec<Heard> {
    let (scenario, draws) = (&link.setup.scenario, Stream::new(1, "test"));
    let mut sampled_at = Time::ZERO;
    let word = |message: u64| {
        let (draw, count) = (draws.at(message).bits(), scenario.word_bits());
        let odd_gap = Span::from_ticks((1 << 50) >> (message / 8 % 52));
        sampled_at += if message.is_multiple_of(8) { odd_gap } else { scenario.word_time() };
        Heard {
            threshold: 0.0,
            message,
            sampled_at,
            bits: Bits { first: 0, count, packed: draw & Bits::mask(count) },
        }
    };
    (0..1000).map(word).collect()
}

#[test]
fn beliefs_are_those_of_the_first_release() {
    for (settings, pinned) in PINNED {
        let mut link = Link::new(settings);
        let mut fingerprint = 0_u64;
        for Heard { message, sampled_at, bits, .. } in fragments(&link) {
            link.estimator.hear(message, sampled_at, bits);
            let value = link.estimator.revise().unwrap().value;
            fingerprint =
                fingerprint.wrapping_mul(0x100_0000_01b3).rotate_left(29) ^ value.to_bits();
        }
        assert_eq!(fingerprint, pinned, "{settings}");
    }
}

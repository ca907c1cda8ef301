//! Bit flips: independent, or in Gilbert-Elliott bursts.

use aoilab_model::code::Bits;
use aoilab_model::random::Stream;
use aoilab_model::scenario::{CodeKind, Conditions, Scenario};
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Count, Counts, Fragment, Rate, Share};

pub(crate) struct Noise {
    /// Addressed by message and bit, so that a live run meets the same flips as its twin.
    flips: Stream,
    /// For the paper's model, in which each attempt meets fresh noise.
    redraws: Option<Stream>,
    word_bits: u32,
    bit_time: Span,
    bursts: Bursts,
}

impl Noise {
    pub fn new(scenario: &Scenario, flow: u32) -> Noise {
        let stream = |name| Stream::new(scenario.seed, name).at(flow.into());
        Noise {
            flips: stream("flips"),
            redraws: (scenario.code.kind == CodeKind::Paper).then(|| stream("redraws")),
            word_bits: scenario.word_bits(),
            bit_time: scenario.channel.bit_time,
            bursts: Bursts { draws: stream("bursts"), last: None },
        }
    }

    /// Flips bits of a fragment that has just aired, and returns how many.
    #[inline(always)]
    pub fn flip(
        &mut self,
        message: u64,
        fragment: &mut Fragment,
        conditions: &Conditions,
        counts: &mut Counts,
    ) -> u32 {
        let (draws, bits) = (self.flips.at(message), fragment.bits);
        let trials = f64::from(bits.count);
        let (pattern, crossover, asked) = if conditions.burst_enter > 0.0 {
            let (pattern, last) = self.in_bursts(draws, bits, fragment.due, conditions, counts);
            (pattern, last, conditions.mean_crossover())
        } else {
            counts[Rate::Burst].trials += trials;
            let crossover = conditions.crossover;
            (draws.chances(bits.first, bits.count, crossover), crossover, crossover)
        };
        fragment.bits.packed ^= pattern;
        let flips = pattern.count_ones();
        if let Some(genie) = &mut fragment.genie {
            genie.flips = flips;
            genie.fresh_flips = self.redraws.filter(|_| bits.end() > self.word_bits).map(|draws| {
                draws.at(message).at(bits.end().into()).binomial(bits.end(), crossover)
            });
        }
        counts[Rate::Crossover] +=
            Share { trials, requested: trials * asked, achieved: flips.into() };
        counts[Count::Bits] += u64::from(bits.count);
        counts[Count::Flips] += u64::from(flips);
        flips
    }

    /// The flips of bits that end at `due`, and the crossover probability of the last.
    #[inline(never)]
    fn in_bursts(
        &mut self,
        draws: Stream,
        bits: Bits,
        due: Time,
        conditions: &Conditions,
        counts: &mut Counts,
    ) -> (u64, f64) {
        let first_slot = due.elapsed() / self.bit_time - i64::from(bits.count);
        let (mut pattern, mut crossover, mut in_burst) = (0, conditions.crossover, 0);
        for offset in 0..bits.count {
            let burst = self.bursts.at(first_slot + i64::from(offset), conditions);
            crossover = if burst { conditions.burst_crossover } else { conditions.crossover };
            in_burst += u32::from(burst);
            pattern |= draws.chances(bits.first + offset, 1, crossover) << offset;
        }
        let trials = f64::from(bits.count);
        let requested = trials * conditions.burst_share();
        counts[Rate::Burst] += Share { trials, requested, achieved: in_burst.into() };
        (pattern, crossover)
    }
}

/// A two-state chain that steps once per bit time, whether or not a bit is sent.
struct Bursts {
    draws: Stream,
    last: Option<(i64, bool)>,
}

impl Bursts {
    fn at(&mut self, slot: i64, conditions: &Conditions) -> bool {
        let steady = conditions.burst_share();
        let memory = 1.0 - conditions.burst_enter - conditions.burst_leave;
        let chance = match self.last {
            None => steady,
            Some((last, burst)) if slot <= last => return burst,
            Some((last, burst)) => {
                let kept =
                    if slot - last == 1 { memory } else { libm::pow(memory, (slot - last) as f64) };
                steady + (f64::from(u8::from(burst)) - steady) * kept
            }
        };
        let burst = self.draws.at(slot as u64).chance(chance);
        self.last = Some((slot, burst));
        burst
    }
}

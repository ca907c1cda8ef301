//! Bit flips: independent, or in Gilbert-Elliott bursts.

use aoilab_model::code::Bits;
use aoilab_model::random::Stream;
use aoilab_model::scenario::{CodeKind, Conditions, Scenario, Scheme};
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Count, Counts, Rate, Segment, Share};

use crate::redraws::Redraws;
use crate::state::ChannelState;

pub(crate) struct Noise {
    /// Addressed by message and bit, so that a live run meets the same flips as its twin.
    flips: Stream,
    redraws: Option<Redraws>,
    word_bits: u32,
    bit_time: Span,
    bursts: Bursts,
}

impl Noise {
    pub fn new(scenario: &Scenario, flow: u32) -> Noise {
        let stream = |name| Stream::new(scenario.seed, name).at(flow.into());
        Noise {
            flips: stream("flips"),
            redraws: (scenario.code.kind == CodeKind::Paper)
                .then(|| Redraws::new(stream("redraws"))),
            word_bits: scenario.word_bits(),
            bit_time: scenario.channel.bit_time,
            bursts: Bursts { draws: stream("bursts"), last: None },
        }
    }

    /// For first words of any length. A fresh draw of a first word is as good as its own flips.
    pub fn allow_any_length(&mut self, scheme: Scheme) {
        self.word_bits = if scheme == Scheme::Iir { 0 } else { u32::MAX };
    }

    /// For bits that belong to no code word, on a clock that counts one tick for each bit time.
    pub fn by_slots(seed: u64) -> Noise {
        let bursts = Bursts { draws: Stream::new(seed, "bursts"), last: None };
        Noise {
            flips: Stream::new(seed, "flips"),
            redraws: None,
            word_bits: 0,
            bit_time: Span::TICK,
            bursts,
        }
    }

    /// Flips bits of a fragment that has just aired, and returns how many.
    #[inline(always)]
    pub fn flip(
        &mut self,
        message: u64,
        fragment: &mut Segment,
        conditions: &Conditions,
        counts: &mut Counts,
    ) -> u32 {
        let pattern =
            self.pattern(message, fragment.bits, fragment.due.on_time(), conditions, counts);
        self.apply(message, fragment, pattern, counts)
    }

    /// As [`Noise::flip`], where the conditions changed during the airtime. Each bit meets those
    /// that held when it ended.
    #[cold]
    pub fn flip_through_change(
        &mut self,
        message: u64,
        fragment: &mut Segment,
        state: &ChannelState,
        counts: &mut Counts,
    ) -> u32 {
        let Bits { first, count, .. } = fragment.bits;
        let mut pattern = 0;
        for offset in 0..count {
            let ends = fragment.due.on_time() - self.bit_time * (count - 1 - offset);
            let bit = Bits { first: first + offset, count: 1, packed: 0 };
            pattern |=
                self.pattern(message, bit, ends, state.conditions_at(ends), counts) << offset;
        }
        self.apply(message, fragment, pattern, counts)
    }

    /// Which of the bits that end at `due` flip.
    #[inline(always)]
    fn pattern(
        &mut self,
        message: u64,
        bits: Bits,
        due: Time,
        conditions: &Conditions,
        counts: &mut Counts,
    ) -> u64 {
        let trials = f64::from(bits.count);
        let (pattern, asked) = if conditions.burst_enter > 0.0 {
            (self.in_bursts(message, bits, due, conditions, counts), conditions.mean_crossover())
        } else {
            counts[Rate::Burst].trials += trials;
            (self.draw(message, bits, conditions.crossover), conditions.crossover)
        };
        let achieved = pattern.count_ones().into();
        counts[Rate::Crossover] += Share { trials, requested: trials * asked, achieved };
        pattern
    }

    #[inline(always)]
    fn draw(&mut self, message: u64, bits: Bits, crossover: f64) -> u64 {
        if let Some(redraws) = &mut self.redraws {
            redraws.note(message, bits.count, crossover);
        }
        self.flips.at(message).chances(bits.first, bits.count, crossover)
    }

    #[inline(always)]
    fn apply(&self, message: u64, aired: &mut Segment, pattern: u64, counts: &mut Counts) -> u32 {
        aired.bits.packed ^= pattern;
        let (flips, end) = (pattern.count_ones(), aired.bits.end());
        if let Some(genie) = &mut aired.genie {
            genie.flips = flips;
            let redraws = self.redraws.as_ref().filter(|_| end > self.word_bits);
            genie.fresh_flips = redraws.map(|redraws| redraws.flips(message, end));
        }
        counts[Count::Bits] += u64::from(aired.bits.count);
        counts[Count::Flips] += u64::from(flips);
        flips
    }

    #[inline(never)]
    fn in_bursts(
        &mut self,
        message: u64,
        bits: Bits,
        due: Time,
        conditions: &Conditions,
        counts: &mut Counts,
    ) -> u64 {
        let first_slot = due.elapsed() / self.bit_time - i64::from(bits.count);
        let (mut pattern, mut in_burst) = (0, 0);
        for offset in 0..bits.count {
            let burst = self.bursts.at(first_slot + i64::from(offset), conditions);
            let crossover = if burst { conditions.burst_crossover } else { conditions.crossover };
            in_burst += u32::from(burst);
            let bit = Bits { first: bits.first + offset, count: 1, packed: 0 };
            pattern |= self.draw(message, bit, crossover) << offset;
        }
        let trials = f64::from(bits.count);
        let requested = trials * conditions.burst_share();
        counts[Rate::Burst] += Share { trials, requested, achieved: in_burst.into() };
        pattern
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

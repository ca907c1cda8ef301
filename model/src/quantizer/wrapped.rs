//! The wrapped quantizer: each bit tells which half of a period the value lies in.
//!
//! A receiver that already knows roughly where the signal is needs no bits to be told so again.
//! Short periods refine its estimate, and longer ones keep it from slipping by a whole period.

use crate::random::Stream;

/// How far a period's phase moves at each use, in 2^-64 turns: the golden section of half a turn.
/// Its edges then fall in the gaps that the last ones left, where random phases would bunch.
const PHASE_STEP: u64 = 0x9e37_79b9_7f4a_7c15 / 2;

/// One bit as a function of the value: floor(2 (value / period + phase)) mod 2.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SquareWave {
    pub period: f64,
    pub phase: f64,
}

impl SquareWave {
    #[inline]
    pub fn bit(&self, value: f64) -> bool {
        let halves = 2.0 * (value / self.period + self.phase);
        // `floor` is a call into the C library on a plain x86-64.
        let truncated = halves as i64;
        truncated.saturating_sub(i64::from(truncated as f64 > halves)) & 1 == 1
    }
}

/// One place in the cycle of periods.
#[derive(Clone, Copy, Debug)]
struct Slot {
    /// The first place with the same period.
    first: u64,
    /// How often the period occurs before this place, and in the whole cycle.
    earlier: u64,
    per_cycle: u64,
}

#[derive(Clone, Debug)]
pub struct Wrapped {
    bits: u32,
    periods: Vec<f64>,
    slots: Vec<Slot>,
    dither: Stream,
}

impl Wrapped {
    pub(crate) fn new(bits: u32, periods: Vec<f64>, dither: Stream) -> Wrapped {
        let slot = |(place, period): (usize, &f64)| {
            let count =
                |among: &[f64]| among.iter().filter(|&other| other == period).count() as u64;
            let first = periods.iter().take_while(|&other| other != period).count() as u64;
            Slot { first, earlier: count(&periods[..place]), per_cycle: count(&periods) }
        };
        let slots = periods.iter().enumerate().map(slot).collect();
        Wrapped { bits, periods, slots, dither }
    }

    pub fn periods(&self) -> &[f64] {
        &self.periods
    }

    /// The wave behind one bit of one message. Successive bits take the periods in turn.
    #[inline]
    pub fn wave(&self, flow: u32, message: u64, bit: u32) -> SquareWave {
        let (place, phase) = self.place_and_phase(flow, message, bit);
        SquareWave { period: self.periods[place], phase }
    }

    /// The same wave, with its period as a place in [`Wrapped::periods`].
    #[inline]
    pub(crate) fn place_and_phase(&self, flow: u32, message: u64, bit: u32) -> (usize, f64) {
        let serial = message.wrapping_mul(self.bits.into()).wrapping_add(bit.into());
        let length = self.periods.len() as u64;
        let (cycle, place) = (serial / length, (serial % length) as usize);
        let Slot { first, earlier, per_cycle } = self.slots[place];
        let start = self.dither.at(flow.into()).at(first).bits();
        let turn = start.wrapping_add((cycle * per_cycle + earlier).wrapping_mul(PHASE_STEP));
        (place, (turn >> 32) as f64 / (1_u64 << 32) as f64)
    }

    pub(super) fn quantize(&self, value: f64, flow: u32, message: u64) -> u32 {
        let bit = |bit| u32::from(self.wave(flow, message, bit).bit(value)) << bit;
        (0..self.bits).map(bit).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::Draft;

    #[test]
    fn a_bit_is_the_parity_of_the_half_period_on_either_side_of_zero() {
        let wave = SquareWave { period: 2.0, phase: 0.0 };
        for size in [0.0, 1e-300, 0.5, 1.0, 1.5, 2.0, 4e15 + 0.5, 4e15 + 1.0, 1e19, f64::INFINITY] {
            for value in [size, -size] {
                assert_eq!(wave.bit(value), value.floor() as i64 & 1 == 1, "{value}");
            }
        }
    }

    #[test]
    fn the_edges_of_each_period_spread_evenly_from_use_to_use() {
        let wrapped = Wrapped::for_scenario(&Draft::example().resolve().unwrap().scenario);
        let waves = (1000..).flat_map(|message| (0..5).map(move |bit| (message, bit)));
        let mut edges: Vec<f64> = waves
            .map(|(message, bit)| wrapped.wave(0, message, bit))
            .filter(|wave| wave.period == wrapped.periods()[0])
            .map(|wave| (2.0 * wave.phase).fract())
            .take(34)
            .collect();
        edges.sort_by(f64::total_cmp);
        assert!(edges.windows(2).all(|pair| pair[1] - pair[0] < 1.3 / 34.0), "{edges:?}");
    }
}

//! The wrapped quantizer: each bit tells which half of a period the value lies in.
//!
//! A receiver that already knows roughly where the signal is needs no bits to be told so again.
//! Short periods refine its estimate, and longer ones keep it from slipping by a whole period.

use crate::random::Stream;
use crate::scenario::Scenario;

/// One bit as a function of the value: floor(2 (value / period + phase)) mod 2.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SquareWave {
    pub period: f64,
    pub phase: f64,
}

impl SquareWave {
    #[inline]
    pub fn bit(&self, value: f64) -> bool {
        (2.0 * (value / self.period + self.phase)).floor() as i64 & 1 == 1
    }
}

#[derive(Clone, Debug)]
pub struct Wrapped {
    bits: u32,
    periods: Vec<f64>,
    dither: Stream,
}

impl Wrapped {
    pub fn for_scenario(scenario: &Scenario) -> Wrapped {
        Wrapped {
            bits: scenario.quantizer.bits,
            periods: scenario.quantizer.periods.clone(),
            dither: Stream::new(scenario.seed, "dither"),
        }
    }

    pub fn periods(&self) -> &[f64] {
        &self.periods
    }

    /// The wave behind one bit of one message. Successive bits take the periods in turn.
    #[inline]
    pub fn wave(&self, flow: u32, message: u64, bit: u32) -> SquareWave {
        let serial = message.wrapping_mul(self.bits.into()).wrapping_add(bit.into());
        let period = self.periods[(serial % self.periods.len() as u64) as usize];
        SquareWave { period, phase: self.dither.at(flow.into()).at(serial).uniform() }
    }

    pub(super) fn quantize(&self, value: f64, flow: u32, message: u64) -> u32 {
        let bit = |bit| u32::from(self.wave(flow, message, bit).bit(value)) << bit;
        (0..self.bits).map(bit).sum()
    }
}

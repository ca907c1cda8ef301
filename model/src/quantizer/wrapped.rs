//! The wrapped quantizer: each bit tells which half of a period the value lies in.
//!
//! A receiver that already knows roughly where the signal is needs no bits to be told so again.
//! Short periods refine its estimate, and longer ones keep it from slipping by a whole period.

use std::f64::consts::LN_2;

use crate::random::Stream;
use crate::scenario::Scenario;

/// How far a period's phase moves at each use, in 2^-64 turns: the golden section of half a turn.
/// Its edges then fall in the gaps that the last ones left, where random phases would bunch.
const PHASE_STEP: u64 = 0x9e37_79b9_7f4a_7c15 / 2;
/// In standard deviations of the signal: about nine cells of the receiver's finest grid.
const SHORTEST_CHOSEN: f64 = 0.025;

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
    pub fn for_scenario(scenario: &Scenario) -> Wrapped {
        let given = &scenario.quantizer.periods;
        let mut periods = if given.is_empty() { chosen_periods(scenario) } else { given.clone() };
        periods.iter_mut().for_each(|period| *period *= scenario.quantizer.stretch);
        let slot = |(place, period): (usize, &f64)| {
            let count =
                |among: &[f64]| among.iter().filter(|&other| other == period).count() as u64;
            let first = periods.iter().take_while(|&other| other != period).count() as u64;
            Slot { first, earlier: count(&periods[..place]), per_cycle: count(&periods) }
        };
        let slots = periods.iter().enumerate().map(slot).collect();
        let dither = Stream::new(scenario.seed, "dither");
        Wrapped { bits: scenario.quantizer.bits, periods, slots, dither }
    }

    pub fn periods(&self) -> &[f64] {
        &self.periods
    }

    /// The wave behind one bit of one message. Successive bits take the periods in turn.
    #[inline]
    pub fn wave(&self, flow: u32, message: u64, bit: u32) -> SquareWave {
        let serial = message.wrapping_mul(self.bits.into()).wrapping_add(bit.into());
        let length = self.periods.len() as u64;
        let (cycle, place) = (serial / length, (serial % length) as usize);
        let Slot { first, earlier, per_cycle } = self.slots[place];
        let start = self.dither.at(flow.into()).at(first).bits();
        let turn = start.wrapping_add((cycle * per_cycle + earlier).wrapping_mul(PHASE_STEP));
        SquareWave {
            period: self.periods[place],
            phase: (turn >> 32) as f64 / (1_u64 << 32) as f64,
        }
    }

    pub(super) fn quantize(&self, value: f64, flow: u32, message: u64) -> u32 {
        let bit = |bit| u32::from(self.wave(flow, message, bit).bit(value)) << bit;
        (0..self.bits).map(bit).sum()
    }
}

/// Two periods in the golden ratio take turns. Every ninth bit is a guard with some other period,
/// which tells apart the distant values that look alike to both.
///
/// The constants come from simulations over crossovers of 0 to 0.4 and signals that are 1.5 to 60
/// steps wide. Periods that are too short cost far more than periods that are too long.
fn chosen_periods(scenario: &Scenario) -> Vec<f64> {
    const GOLDEN_RATIO: f64 = 1.618;
    // Searched so that the two values most alike under the whole cycle differ in the most bits.
    const GUARDS: [f64; 5] = [1.23, 2.91, 1.45, 3.29, 1.27];
    let (process, conditions) = (scenario.source.process, scenario.channel.conditions);
    let crossover = conditions.mean_crossover();
    let bits_per_unit = f64::from(scenario.quantizer.bits) / scenario.least_spacing().units();
    let chances = [crossover, 1.0 - crossover].into_iter().filter(|&chance| chance > 0.0);
    let nats_per_bit = LN_2 + chances.map(|chance| chance * libm::log(chance)).sum::<f64>();
    let nats_per_unit = nats_per_bit * bits_per_unit * (1.0 - conditions.loss);
    // The least error that any link could have at a sampling time.
    let error = process.sigma / (2.0 * (process.theta + nats_per_unit)).sqrt();
    let deviation = process.variance().sqrt();
    let short = ((12.0 + 20.0 * crossover.min(0.2)) * error)
        .clamp(SHORTEST_CHOSEN * deviation, 4.3 * deviation);
    let round = |guard| [1.0, GOLDEN_RATIO].repeat(4).into_iter().chain([guard]);
    GUARDS.into_iter().flat_map(round).map(|multiple| multiple * short).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::Draft;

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

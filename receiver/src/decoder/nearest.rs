//! Maximum-likelihood decoding of a linear code, and the rules for trusting the result.

use std::sync::Arc;

use aoilab_model::code::{Bits, MAX_DIMENSION};
use aoilab_model::design::Design;
use aoilab_model::scenario::AckRule;
use aoilab_proto::role::Segment;

use super::{Decision, Decoder};

pub(super) struct Nearest {
    design: Arc<Design>,
    rule: AckRule,
    /// From the bits so far to the word of each message.
    distances: Vec<u32>,
    first_bits: Option<Bits>,
    genie_index: Option<u32>,
}

impl Nearest {
    pub fn new(design: Arc<Design>, rule: AckRule) -> Nearest {
        let distances = vec![0; 1 << design.code.dimension()];
        Nearest { design, rule, distances, first_bits: None, genie_index: None }
    }

    /// A tie goes to the least error pattern, which favours no message over another.
    fn nearest(&self, least: u32) -> u32 {
        let errors = |message: u32| {
            let bits = self.first_bits?;
            Some(self.design.code.encode(message, bits.positions()).packed ^ bits.packed)
        };
        let tied = (0..).zip(&self.distances).filter(|&(_, &distance)| distance == least);
        tied.map(|(message, _)| message).min_by_key(|&message| errors(message)).unwrap_or_default()
    }

    /// The probability that the nearest word was sent, if all are equally likely beforehand.
    fn confidence(&self, least: u32) -> f64 {
        let odds = self.design.crossover / (1.0 - self.design.crossover);
        let mut weights = [1.0; 64];
        (1..weights.len()).for_each(|excess| weights[excess] = weights[excess - 1] * odds);
        let weight = |excess: u32| {
            weights.get(excess as usize).copied().unwrap_or_else(|| libm::pow(odds, excess.into()))
        };
        1.0 / self.distances.iter().map(|distance| weight(distance - least)).sum::<f64>()
    }
}

impl Decoder for Nearest {
    fn restart(&mut self) {
        self.distances.fill(0);
        (self.first_bits, self.genie_index) = (None, None);
    }

    fn add(&mut self, fragment: &Segment) {
        let (code, bits) = (&self.design.code, fragment.bits);
        self.first_bits.get_or_insert(bits);
        self.genie_index = fragment.genie.map(|genie| genie.index);
        let mut rows = [0; MAX_DIMENSION as usize + 1];
        for row in 0..code.dimension() {
            rows[row as usize] = code.encode(1 << row, bits.positions()).packed;
        }
        // In Gray-code order, each message's word differs from the last by one row.
        let mut errors = bits.packed;
        for step in 0..self.distances.len() {
            self.distances[step ^ step >> 1] += errors.count_ones();
            errors ^= rows[step.trailing_ones() as usize];
        }
    }

    fn decode(&mut self) -> Decision {
        let least = self.distances.iter().copied().min().unwrap_or_default();
        let protected = self.nearest(least);
        let index = self.design.crc.message(protected);
        let trusted = match self.rule {
            AckRule::Genie => self.genie_index == Some(index),
            AckRule::Crc { .. } => self.design.crc.holds(protected),
            AckRule::Posterior { level } => self.confidence(least) >= level,
            AckRule::Always => true,
        };
        if trusted { Decision::Accepted(index) } else { Decision::Rejected }
    }
}

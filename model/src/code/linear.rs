//! Binary linear codes that can be extended by one parity bit at a time, without end.

use std::ops::Range;

use super::{Bits, search};
use crate::random::Stream;

/// The most message bits, CRC included: decoding tries all 2^dimension words.
pub const MAX_DIMENSION: u32 = 16;
/// How many bits past the first word are chosen with care; later ones are pseudo-random.
const TUNED_EXTENSION: usize = 48;

/// Bit j of a word is the parity of the message bits that column j selects.
#[derive(Clone, Debug)]
pub struct LinearCode {
    dimension: u32,
    columns: Vec<u32>,
    later_columns: Stream,
    /// The first 64 bits of each word, which is all that most messages need.
    first_bits: Vec<u64>,
}

impl LinearCode {
    /// The message followed by pseudo-random parities. Ideal codes send these bits, and a genie
    /// stands in for their decoder.
    pub fn arbitrary(dimension: u32) -> LinearCode {
        LinearCode::from_columns(dimension, (0..dimension).map(|row| 1 << row).collect())
    }

    /// A code whose first `length` bits have the largest minimum distance that the search finds.
    pub fn searched(dimension: u32, length: u32) -> LinearCode {
        LinearCode::extending(dimension, search::best_columns(dimension, length))
    }

    /// A code that starts with the given columns.
    pub fn extending(dimension: u32, columns: Vec<u32>) -> LinearCode {
        let length = columns.len() + TUNED_EXTENSION;
        LinearCode::from_columns(dimension, search::extend(dimension, columns, length))
    }

    fn from_columns(dimension: u32, columns: Vec<u32>) -> LinearCode {
        let later_columns = Stream::new(dimension.into(), "parity columns");
        let mut code = LinearCode { dimension, columns, later_columns, first_bits: vec![0] };
        for row in 0..dimension {
            let added = code.parities(1 << row, 0..64);
            code.first_bits.extend_from_within(..);
            code.first_bits[1 << row..].iter_mut().for_each(|word| *word ^= added);
        }
        code
    }

    pub fn dimension(&self) -> u32 {
        self.dimension
    }

    pub fn column(&self, position: u32) -> u32 {
        self.columns.get(position as usize).copied().unwrap_or_else(|| {
            let nonzero = (1 << self.dimension) - 1;
            1 + (self.later_columns.at(position.into()).bits() % nonzero) as u32
        })
    }

    /// Up to 64 bits of the word of `message`.
    #[inline]
    pub fn encode(&self, message: u32, positions: Range<u32>) -> Bits {
        let (first, count) = (positions.start, positions.len() as u32);
        let packed = if positions.end <= 64 && count > 0 {
            let words = &self.first_bits;
            words[message as usize & (words.len() - 1)] >> first & Bits::mask(count)
        } else {
            self.parities(message, positions)
        };
        Bits { first, count, packed }
    }

    fn parities(&self, message: u32, positions: Range<u32>) -> u64 {
        let parity = |position| u64::from((message & self.column(position)).count_ones() & 1);
        positions.rev().fold(0, |packed, position| packed << 1 | parity(position))
    }

    /// The least distance between two words cut to `length` bits.
    pub fn distance(&self, length: u32) -> u32 {
        self.weights(length).least()
    }

    /// The posterior probability of a word of `length` bits that arrives unchanged, if all are
    /// equally likely beforehand. No other bits make a decoder surer.
    pub fn best_confidence(&self, length: u32, crossover: f64) -> f64 {
        let odds = crossover / (1.0 - crossover);
        1.0 / self
            .weights(length)
            .0
            .iter()
            .map(|&weight| libm::pow(odds, weight.into()))
            .sum::<f64>()
    }

    fn weights(&self, length: u32) -> search::Weights {
        let columns: Vec<u32> = (0..length).map(|position| self.column(position)).collect();
        search::Weights::of(self.dimension, &columns)
    }
}

/// The number of linearly independent columns.
pub fn rank(columns: &[u32]) -> usize {
    let mut basis: Vec<u32> = Vec::new();
    for &column in columns {
        let rest = basis.iter().fold(column, |rest, &vector| rest.min(rest ^ vector));
        if rest != 0 {
            basis.push(rest);
        }
    }
    basis.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_is_the_same_however_it_is_cut() {
        let code = LinearCode::searched(5, 7);
        for start in [0, 30, 1000] {
            let whole = code.encode(19, start..start + 64);
            for offset in 0..64 {
                let bit = code.encode(19, start + offset..start + offset + 1);
                assert_eq!(bit.packed, whole.packed >> offset & 1);
            }
        }
    }

    #[test]
    fn distance_grows_without_end() {
        let code = LinearCode::searched(5, 7);
        assert!(code.distance(20) >= 8 && code.distance(400) >= 160);
    }

    #[test]
    fn rank_sees_dependent_columns() {
        assert_eq!(rank(&[0b011, 0b110, 0b101]), 2);
        assert_eq!(rank(&[0b011, 0b110, 0b111]), 3);
    }
}

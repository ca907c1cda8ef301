//! Random numbers addressed by name and position instead of drawn in sequence.
//!
//! A draw depends only on the seed, the stream's name and the indices that lead to it, so a live
//! run and its twin meet the same noise even when their events fall in another order. The
//! arithmetic is integers and `libm`, which give the same bits on every platform; stored results
//! rely on these values, and a golden test pins them.

use std::sync::LazyLock;

const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// A node in a tree of independent random values.
///
/// A node always gives the same value. For a sequence, use `draws.at(0)`, `draws.at(1)` and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stream(u64);

#[deny(missing_docs)]
impl Stream {
    /// The root that `name` has under `seed`.
    pub fn new(seed: u64, name: &str) -> Stream {
        let root = Stream(0).at(seed);
        name.bytes().fold(root, |stream, byte| stream.at(byte.into()))
    }

    /// The independent child numbered `index`.
    #[inline]
    #[must_use]
    pub fn at(self, index: u64) -> Stream {
        // SplitMix64, entered at the wanted position.
        let mut bits = self.0.wrapping_add(index.wrapping_add(1).wrapping_mul(GOLDEN_GAMMA));
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Stream(bits ^ (bits >> 31))
    }

    /// 64 uniform bits.
    #[inline]
    pub fn bits(self) -> u64 {
        self.0
    }

    /// Uniform on [0, 1).
    #[inline]
    pub fn uniform(self) -> f64 {
        (self.0 >> 11) as i64 as f64 / (1_u64 << 53) as f64
    }

    /// True with the given probability: never at 0, always at 1.
    #[inline]
    pub fn chance(self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// Bit i says what [`Stream::chance`] does for the child `first + i`, for up to 64 of them.
    #[inline]
    pub fn chances(self, first: u32, count: u32, probability: f64) -> u64 {
        // The least draw, in steps of 2^-53, that is not under the probability.
        let scaled = probability * (1_u64 << 53) as f64;
        let limit = scaled as i64 + i64::from((scaled as i64 as f64) < scaled);
        (u64::from(first)..u64::from(first) + u64::from(count)).rev().fold(0, |pattern, index| {
            2 * pattern + u64::from(self.at(index).0 >> 11 < limit as u64)
        })
    }

    /// Exponential with mean 1.
    pub fn exponential(self) -> f64 {
        -libm::log(1.0 - self.uniform())
    }

    /// How many of `trials` independent events of the given probability happen. Exact up to 1,000
    /// trials, and beyond wherever either outcome is expected at most 500 times; else the normal
    /// approximation, so that the cost has a bound.
    #[inline]
    pub fn binomial(self, trials: u32, probability: f64) -> u32 {
        let mirrored = probability > 0.5;
        let rarer = if mirrored { 1.0 - probability } else { probability };
        let mean = f64::from(trials) * rarer;
        let count = if mean <= MAX_INVERTED_MEAN {
            invert_binomial(self.uniform(), trials, rarer)
        } else {
            ((mean + (mean * (1.0 - rarer)).sqrt() * self.normal()).round() as u32).min(trials)
        };
        if mirrored { trials - count } else { count }
    }

    /// Standard normal, by Marsaglia and Tsang's ziggurat.
    #[inline]
    pub fn normal(self) -> f64 {
        let widths = &*LAYER_WIDTHS;
        let layer = (self.0 % LAYERS as u64) as usize;
        let x = (2.0 * self.uniform() - 1.0) * widths[layer];
        if x.abs() < widths[layer + 1] { x } else { self.normal_at_edge(layer, x) }
    }

    /// Settles a point of the ziggurat that may lie outside the bell.
    #[cold]
    fn normal_at_edge(self, layer: usize, x: f64) -> f64 {
        if layer == 0 {
            return self.normal_tail().copysign(x);
        }
        let (below, above) = (bell(LAYER_WIDTHS[layer]), bell(LAYER_WIDTHS[layer + 1]));
        let inside = below + self.at(0).uniform() * (above - below) < bell(x);
        if inside { x } else { self.at(1).normal() }
    }

    #[cold]
    fn normal_tail(mut self) -> f64 {
        loop {
            let excess = self.at(0).exponential() / TAIL_START;
            if 2.0 * self.at(1).exponential() > excess * excess {
                return TAIL_START + excess;
            }
            self = self.at(2);
        }
    }
}

/// Up to here the probability of no event is at least 2^-1000, which a float still holds.
const MAX_INVERTED_MEAN: f64 = 500.0;

/// The least count at which the binomial distribution function exceeds `level`.
#[inline]
fn invert_binomial(mut level: f64, trials: u32, probability: f64) -> u32 {
    // By squaring, because `powi` may round differently on another platform.
    let (mut mass, mut square, mut exponent) = (1.0, 1.0 - probability, trials);
    while exponent > 0 {
        if exponent % 2 == 1 {
            mass *= square;
        }
        (square, exponent) = (square * square, exponent / 2);
    }
    let odds = probability / (1.0 - probability);
    let mut count = 0;
    // Rounding can leave the masses' sum short of the level; the search then ends in the tail.
    while level >= mass && count < trials && mass > 0.0 {
        level -= mass;
        mass *= odds * f64::from(trials - count) / f64::from(count + 1);
        count += 1;
    }
    count
}

const LAYERS: usize = 256;
const TAIL_START: f64 = 3.654_152_885_361_009;
const LAYER_AREA: f64 = 0.004_928_673_233_974_655;

static LAYER_WIDTHS: LazyLock<[f64; LAYERS + 1]> = LazyLock::new(|| {
    let mut widths = [0.0; LAYERS + 1];
    widths[0] = LAYER_AREA / bell(TAIL_START);
    widths[1] = TAIL_START;
    for layer in 2..LAYERS {
        let below = widths[layer - 1];
        widths[layer] = (-2.0 * libm::log(LAYER_AREA / below + bell(below))).sqrt();
    }
    widths
});

fn bell(x: f64) -> f64 {
    libm::exp(-0.5 * x * x)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::gaussian;

    #[test]
    fn normal_draws_follow_the_normal_law_into_the_tails() {
        const DRAWS: u64 = 4_000_000;
        let stream = Stream::new(1, "test");
        let draws: Vec<f64> = (0..DRAWS).map(|index| stream.at(index).normal()).collect();
        for level in [-4.0, -3.0, -1.0, 0.0, 0.2, 2.0, 3.7] {
            let expected = gaussian::upper_tail(level);
            let seen = draws.iter().filter(|&&x| x > level).count() as f64 / DRAWS as f64;
            let error = (expected * (1.0 - expected) / DRAWS as f64).sqrt();
            assert!((seen - expected).abs() < 4.0 * error, "above {level}: {seen}");
        }
    }

    #[test]
    fn binomial_draws_have_the_right_mean_and_variance_at_every_size() {
        const DRAWS: u32 = 20_000;
        let stream = Stream::new(1, "test");
        for (trials, chance) in [(1, 0.3), (10, 0.1), (13, 0.9), (1000, 0.5), (1001, 0.5)]
            .into_iter()
            .chain([(60_000, 1e-5), (60_000, 0.4), (60_000, 0.7)])
        {
            let (mean, draws) = (f64::from(trials) * chance, f64::from(DRAWS));
            let deviation = (mean * (1.0 - chance)).sqrt();
            let scores = (0..DRAWS).map(|index| {
                (f64::from(stream.at(index.into()).binomial(trials, chance)) - mean) / deviation
            });
            let (sum, squares) = scores.fold((0.0, 0.0), |(a, b), z| (a + z, b + z * z));
            assert!(sum.abs() < 4.0 * draws.sqrt(), "mean of {trials} at {chance}");
            assert!((squares / draws - 1.0).abs() < 0.06, "variance of {trials} at {chance}");
        }
        assert_eq!((stream.binomial(5000, 0.0), stream.binomial(5000, 1.0)), (0, 5000));
    }

    #[test]
    fn chances_in_bulk_are_those_drawn_one_by_one() {
        let stream = Stream::new(1, "test");
        let edge = stream.at(9).uniform();
        for probability in [0.0, 0.1, edge, edge.next_up(), 1.0] {
            let pattern = stream.chances(7, 64, probability);
            for bit in 0..64 {
                assert_eq!(pattern >> bit & 1 == 1, stream.at(7 + bit).chance(probability));
            }
        }
    }

    #[test]
    fn names_and_seeds_give_different_streams() {
        assert_ne!(Stream::new(1, "flips"), Stream::new(1, "loss"));
        assert_ne!(Stream::new(1, "flips"), Stream::new(2, "flips"));
    }
}

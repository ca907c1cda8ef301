//! Random numbers addressed by name and position instead of drawn in sequence.
//!
//! A draw depends only on the seed, the stream's name and the indices that lead to it, so a live
//! run and its twin meet the same noise even when their events fall in another order. The
//! arithmetic is integers and `libm`, which give the same bits on every platform; stored results
//! rely on these values, and a golden test pins them.

use std::sync::LazyLock;

const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// A node in a tree of independent random values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stream(u64);

impl Stream {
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

    /// Exponential with mean 1.
    pub fn exponential(self) -> f64 {
        -libm::log(1.0 - self.uniform())
    }

    /// Standard normal, by Marsaglia and Tsang's ziggurat.
    #[inline]
    pub fn normal(self) -> f64 {
        let widths = &*LAYER_WIDTHS;
        let mut draw = self;
        loop {
            let layer = (draw.0 % LAYERS as u64) as usize;
            let x = (2.0 * draw.uniform() - 1.0) * widths[layer];
            if x.abs() < widths[layer + 1] {
                return x;
            }
            if layer == 0 {
                return draw.normal_tail().copysign(x);
            }
            let (below, above) = (bell(widths[layer]), bell(widths[layer + 1]));
            if below + draw.at(0).uniform() * (above - below) < bell(x) {
                return x;
            }
            draw = draw.at(1);
        }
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
    fn names_and_seeds_give_different_streams() {
        assert_ne!(Stream::new(1, "flips"), Stream::new(1, "loss"));
        assert_ne!(Stream::new(1, "flips"), Stream::new(2, "flips"));
    }
}

//! Quantizers: from a sample to the bits of a message.

mod lloyd_max;
mod trained;
mod wrapped;

pub use lloyd_max::LloydMax;
pub use wrapped::{SquareWave, Wrapped};

pub const MAX_BITS: u32 = 12;

#[derive(Clone, Debug)]
pub enum Quantizer {
    Levels(Levels),
    Wrapped(Wrapped),
}

impl Quantizer {
    /// The bits that stand for `value` in the given message of the given flow.
    #[inline(always)]
    pub fn quantize(&self, value: f64, flow: u32, message: u64) -> u32 {
        match self {
            Quantizer::Levels(levels) => levels.index(value),
            Quantizer::Wrapped(wrapped) => wrapped.quantize(value, flow, message),
        }
    }

    /// `None` for a quantizer whose messages do not name a value.
    #[inline]
    pub fn levels(&self) -> Option<&Levels> {
        match self {
            Quantizer::Levels(levels) => Some(levels),
            Quantizer::Wrapped(_) => None,
        }
    }
}

/// A scalar quantizer that maps a value to the nearest of its levels.
#[derive(Clone, Debug, PartialEq)]
pub struct Levels {
    levels: Vec<f64>,
    boundaries: Vec<f64>,
}

impl Levels {
    /// At least two levels, in increasing order.
    fn new(levels: Vec<f64>) -> Levels {
        let boundaries = levels.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect();
        Levels { levels, boundaries }
    }

    #[inline]
    pub fn index(&self, value: f64) -> u32 {
        self.boundaries.partition_point(|&boundary| boundary < value) as u32
    }

    pub fn levels(&self) -> &[f64] {
        &self.levels
    }

    pub fn boundaries(&self) -> &[f64] {
        &self.boundaries
    }

    /// Whether a value lies further outside an end level than that level's cell reaches inwards.
    #[inline]
    pub fn overloads(&self, value: f64) -> bool {
        let last = self.boundaries.len();
        value < 2.0 * self.levels[0] - self.boundaries[0]
            || value > 2.0 * self.levels[last] - self.boundaries[last - 1]
    }
}

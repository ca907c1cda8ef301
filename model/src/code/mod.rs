//! Channel codes: from a message to an endless word.

mod bits;
mod crc;
mod linear;
mod search;

pub use bits::Bits;
pub use crc::{Crc, MAX_CRC_BITS};
pub use linear::{LinearCode, MAX_DIMENSION, rank};

use crate::part::Part;

/// The values of `code.kind`. The first is the default.
pub const CODES: &[Part<Recipe>] = &[
    Part { name: "paper", parameters: &[], recipe: Recipe::BuiltIn(CodeKind::Paper) },
    Part { name: "mds", parameters: &[], recipe: Recipe::BuiltIn(CodeKind::Mds) },
    Part { name: "linear", parameters: &[], recipe: Recipe::BuiltIn(CodeKind::Linear) },
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CodeKind {
    /// An ideal code whose whole word meets fresh noise at each attempt.
    Paper,
    /// An ideal code whose flipped bits stay flipped.
    Mds,
    Linear,
}

#[derive(Clone, Copy)]
pub enum Recipe {
    BuiltIn(CodeKind),
    /// A family of binary linear codes.
    Generator(Columns),
}

/// At least `length` columns of a generator matrix with `dimension` rows, bit i of a column being
/// its entry in row i; or, for a size that the family lacks, what the user should choose instead.
pub type Columns = fn(dimension: u32, length: u32, values: &[f64]) -> Result<Vec<u32>, String>;

/// A message is given up after this many bits.
pub const MAX_WORD_BITS: u32 = 1 << 20;

//! Channel codes: from a message to an endless word.

mod bits;
mod crc;
mod linear;
mod search;

pub use bits::Bits;
pub use crc::{Crc, MAX_CRC_BITS};
pub use linear::{LinearCode, MAX_DIMENSION, rank};

/// A message is given up after this many bits.
pub const MAX_WORD_BITS: u32 = 1 << 20;

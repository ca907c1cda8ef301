//! A run of consecutive bits of a word.

use std::ops::Range;

/// Consecutive bits of a word. Bit i of `packed` is bit `first + i` of the word.
/// Bits past `count` are zero.
#[deny(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bits {
    /// The position of the first one in the word, counted from 0.
    pub first: u32,
    /// How many there are.
    pub count: u32,
    /// Their values, the first one lowest.
    pub packed: u64,
}

#[deny(missing_docs)]
impl Bits {
    /// The most that one value holds.
    pub const MAX_COUNT: u32 = u64::BITS;

    /// The lowest `count` bits set.
    #[inline(always)]
    pub fn mask(count: u32) -> u64 {
        u64::MAX.checked_shr(Self::MAX_COUNT - count).unwrap_or(0)
    }

    /// The position after the last one.
    #[inline(always)]
    pub fn end(&self) -> u32 {
        self.first + self.count
    }

    /// Their positions in the word.
    #[inline(always)]
    pub fn positions(&self) -> Range<u32> {
        self.first..self.end()
    }

    /// Removes and returns the first `count` bits.
    #[inline(always)]
    pub fn split_off_front(&mut self, count: u32) -> Bits {
        let front = Bits { first: self.first, count, packed: self.packed & Self::mask(count) };
        let packed = self.packed.checked_shr(count).unwrap_or(0);
        *self = Bits { first: self.first + count, count: self.count - count, packed };
        front
    }
}

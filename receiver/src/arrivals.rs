//! Tells new bits from repeated or overtaken ones.

use aoilab_model::code::Bits;

#[derive(Default)]
pub(crate) struct Arrivals {
    message: u64,
    /// How many messages have been the newest.
    samples: u64,
    /// How many bits from the start of the newest message have come without a gap.
    unbroken: u32,
    /// One flag for each bit of it that came after a gap.
    seen: Vec<u64>,
}

impl Arrivals {
    #[inline]
    pub fn newest(&self) -> u64 {
        self.message
    }

    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// If these bits are all new and of the newest message, they are new no longer, and the result
    /// says which of the samples to arrive that is.
    #[inline]
    pub fn admit(&mut self, message: u64, bits: Bits) -> Option<u64> {
        if message < self.message {
            return None;
        }
        if message > self.message || self.samples == 0 {
            (self.message, self.unbroken) = (message, 0);
            self.samples += 1;
            self.seen.clear();
        }
        if bits.first == self.unbroken && self.seen.is_empty() {
            self.unbroken = bits.end();
            return Some(self.samples);
        }
        (bits.first >= self.unbroken && self.flag(bits)).then_some(self.samples)
    }

    /// Flags these bits, unless one of them is flagged already.
    fn flag(&mut self, bits: Bits) -> bool {
        let block = (bits.first / 64) as usize;
        while self.seen.len() < block + 2 {
            self.seen.push(0);
        }
        let flags = u128::from(Bits::mask(bits.count)) << (bits.first % 64);
        let (low, high) = (flags as u64, (flags >> 64) as u64);
        let new = self.seen[block] & low == 0 && self.seen[block + 1] & high == 0;
        if new {
            self.seen[block] |= low;
            self.seen[block + 1] |= high;
        }
        new
    }
}

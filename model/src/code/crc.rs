//! Short cyclic redundancy checks over messages that are not whole bytes.

pub const MAX_CRC_BITS: u32 = 8;

/// A primitive polynomial of each degree from 1, the leading term included.
const POLYNOMIALS: [u32; MAX_CRC_BITS as usize] = [0x3, 0x7, 0xb, 0x13, 0x25, 0x43, 0x83, 0x11d];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Crc {
    pub message_bits: u32,
    /// Zero for no check.
    pub check_bits: u32,
}

impl Crc {
    /// The message in the low bits, with its check above.
    #[inline]
    pub fn protect(&self, message: u32) -> u32 {
        if self.check_bits == 0 {
            return message;
        }
        let polynomial = POLYNOMIALS[self.check_bits as usize - 1];
        let divide = |rest: u32, shift: u32| {
            if rest >> (shift + self.check_bits) & 1 == 1 {
                rest ^ polynomial << shift
            } else {
                rest
            }
        };
        let check = (0..self.message_bits).rev().fold(message << self.check_bits, divide);
        message | check << self.message_bits
    }

    #[inline]
    pub fn message(&self, protected: u32) -> u32 {
        protected & ((1 << self.message_bits) - 1)
    }

    pub fn holds(&self, protected: u32) -> bool {
        self.protect(self.message(protected)) == protected
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_single_flip_is_caught() {
        for check_bits in 1..=MAX_CRC_BITS {
            let crc = Crc { message_bits: 5, check_bits };
            for protected in (0..32).map(|message| crc.protect(message)) {
                assert!(crc.holds(protected));
                assert!((0..5 + check_bits).all(|bit| !crc.holds(protected ^ 1 << bit)));
            }
        }
    }
}

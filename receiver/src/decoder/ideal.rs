//! The paper's ideal code: m bits for l message bits survive (m - l) / 2 flips, and a genie says
//! whether they did.

use aoilab_proto::role::Segment;

use super::{Decision, Decoder};

#[derive(Default)]
pub(super) struct Ideal {
    message_bits: u32,
    received: u32,
    flips: u32,
    /// The longest prefix whose noise was drawn afresh, and its flips.
    fresh: Option<(u32, u32)>,
    index: Option<u32>,
}

impl Ideal {
    pub fn new(message_bits: u32) -> Ideal {
        Ideal { message_bits, ..Ideal::default() }
    }
}

impl Decoder for Ideal {
    fn restart(&mut self) {
        *self = Ideal::new(self.message_bits);
    }

    fn expect(&mut self, message_bits: u32) {
        self.message_bits = message_bits;
    }

    fn add(&mut self, fragment: &Segment) {
        let Some(genie) = fragment.genie else { return };
        self.index = Some(genie.index);
        self.received += fragment.bits.count;
        self.flips += genie.flips;
        self.fresh = self.fresh.max(genie.fresh_flips.map(|flips| (fragment.bits.end(), flips)));
    }

    fn decode(&mut self) -> Decision {
        let received = u64::from(self.received);
        // Bits that were lost take their share of the fresh flips with them.
        let flips = self.fresh.map_or(self.flips.into(), |(prefix, flips)| {
            (u64::from(flips) * received + u64::from(prefix / 2)) / u64::from(prefix)
        });
        match self.index {
            Some(index) if 2 * flips + u64::from(self.message_bits) <= received => {
                Decision::Accepted(index)
            }
            _ => Decision::Rejected,
        }
    }
}

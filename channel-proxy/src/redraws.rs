//! The paper's model of a code, in which the whole word meets fresh noise at each attempt.

use aoilab_model::random::Stream;

/// Each bit is drawn again with the crossover probability that it was sent in, so that a word does
/// not forget a burst or a change of the channel.
pub(crate) struct Redraws {
    draws: Stream,
    message: Option<u64>,
    /// The crossover probability of the message's first bit.
    first: f64,
    /// Each other one that the message has met, with its number of bits.
    others: Vec<(f64, u32)>,
}

impl Redraws {
    pub fn new(draws: Stream) -> Redraws {
        Redraws { draws, message: None, first: 0.0, others: Vec::new() }
    }

    #[inline(always)]
    pub fn note(&mut self, message: u64, bits: u32, crossover: f64) {
        if self.message != Some(message) {
            (self.message, self.first) = (Some(message), crossover);
            self.others.clear();
        } else if crossover != self.first {
            match self.others.iter_mut().find(|(other, _)| *other == crossover) {
                Some((_, count)) => *count = count.saturating_add(bits),
                None => self.others.push((crossover, bits)),
            }
        }
    }

    /// The flips in a fresh draw of the message's first `bits`.
    #[inline(always)]
    pub fn flips(&self, message: u64, bits: u32) -> u32 {
        let draw = self.draws.at(message).at(bits.into());
        let (mut left, mut flips) = (bits, 0);
        // The low indices are taken by the draw's own normal approximation.
        for (index, &(crossover, count)) in (1 << 32..).zip(&self.others) {
            flips += draw.at(index).binomial(count.min(left), crossover);
            left = left.saturating_sub(count);
        }
        flips + draw.binomial(left, self.first)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_that_were_sent_in_a_burst_are_drawn_again_as_in_a_burst() {
        let mut redraws = Redraws::new(Stream::new(1, "redraws"));
        let flips = (0..4000).map(|message| {
            redraws.note(message, 2, 0.0);
            redraws.note(message, 10, 0.5);
            redraws.note(message, 8, 0.1);
            redraws.flips(message, 20)
        });
        let mean = f64::from(flips.sum::<u32>()) / 4000.0;
        assert!((mean - 5.8).abs() < 0.12, "{mean}");
    }
}

//! When an ideal code decodes: a word of m bits for l message bits survives (m - l) / 2 flips.

use super::law::Trial;
use crate::time::Span;

/// The longest word that the analysis follows with persistent flips.
const MAX_WORD: u32 = 400_000;

/// One decoding attempt: the bits it sees, and its end counted from the sample.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    pub word_bits: u32,
    pub ends_after: Span,
}

/// The probabilities that a word decodes and that it does not: the paper's p_j and 1 - p_j. The
/// smaller is summed directly, so that it keeps its precision.
pub fn decoding_odds(word_bits: u32, message_bits: u32, crossover: f64) -> (f64, f64) {
    if crossover == 0.0 {
        return (1.0, 0.0);
    }
    let radius = (word_bits - message_bits) / 2;
    if f64::from(radius + 1) > f64::from(word_bits) * crossover {
        let failure = binomial_tail(word_bits, radius + 1, crossover);
        (1.0 - failure, failure)
    } else {
        let success = binomial_tail(word_bits, word_bits - radius, 1.0 - crossover);
        (success, 1.0 - success)
    }
}

/// P(at least `least` of `count` events), for `least` above the mean.
fn binomial_tail(count: u32, least: u32, chance: f64) -> f64 {
    let (n, k) = (f64::from(count), f64::from(least));
    let choose = libm::lgamma(n + 1.0) - libm::lgamma(k + 1.0) - libm::lgamma(n - k + 1.0);
    let mut term = libm::exp(choose + k * libm::log(chance) + (n - k) * libm::log1p(-chance));
    let mut sum = 0.0;
    for events in least..=count {
        sum += term;
        term *= f64::from(count - events) / f64::from(events + 1) * chance / (1.0 - chance);
        if term <= sum * 1e-17 {
            break;
        }
    }
    sum
}

/// The paper's model: each attempt meets fresh noise on the whole word.
pub(super) fn with_fresh_noise(
    attempts: impl Iterator<Item = Attempt>,
    message_bits: u32,
    crossover: f64,
) -> impl Iterator<Item = Trial> {
    attempts.scan(1.0, move |all_fail, attempt| {
        let (success, failure) = decoding_odds(attempt.word_bits, message_bits, crossover);
        let first_success = *all_fail * success;
        *all_fail *= failure;
        Some(Trial { ends_after: attempt.ends_after, first_success, all_fail: *all_fail })
    })
}

/// A channel's model: a flipped bit stays flipped in every later attempt.
pub(super) fn with_persistent_flips(
    attempts: impl Iterator<Item = Attempt>,
    message_bits: u32,
    crossover: f64,
) -> impl Iterator<Item = Trial> {
    let undecoded = Undecoded { word_bits: 0, fewest_flips: 0, mass: vec![1.0], next: Vec::new() };
    attempts.take_while(|attempt| attempt.word_bits <= MAX_WORD).scan(
        undecoded,
        move |undecoded, attempt| {
            while undecoded.word_bits < attempt.word_bits {
                undecoded.add_bit(crossover);
            }
            let first_success = undecoded.take_up_to((attempt.word_bits - message_bits) / 2);
            let all_fail = undecoded.mass.iter().sum();
            Some(Trial { ends_after: attempt.ends_after, first_success, all_fail })
        },
    )
}

/// The probability of each number of flips, jointly with every attempt so far having failed.
struct Undecoded {
    word_bits: u32,
    fewest_flips: u32,
    mass: Vec<f64>,
    next: Vec<f64>,
}

impl Undecoded {
    fn add_bit(&mut self, crossover: f64) {
        self.word_bits += 1;
        self.next.clear();
        self.next.extend(self.mass.iter().map(|mass| mass * (1.0 - crossover)));
        self.next.push(0.0);
        self.next[1..]
            .iter_mut()
            .zip(&self.mass)
            .for_each(|(next, mass)| *next += mass * crossover);
        std::mem::swap(&mut self.mass, &mut self.next);
        let negligible = self.mass[0] * 1e-24;
        while self.mass.len() > 1 && self.mass.last().is_some_and(|&mass| mass <= negligible) {
            self.mass.pop();
        }
    }

    fn take_up_to(&mut self, flips: u32) -> f64 {
        let count = ((flips + 1).saturating_sub(self.fewest_flips) as usize).min(self.mass.len());
        self.fewest_flips += count as u32;
        self.mass.drain(..count).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_success_probability_is_not_monotone() {
        for (word_bits, expected) in (7..).zip([0.8503, 0.8131, 0.9470, 0.9298]) {
            assert!((decoding_odds(word_bits, 5, 0.1).0 - expected).abs() < 5e-5);
        }
    }
}

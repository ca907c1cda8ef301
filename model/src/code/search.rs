//! The search for generator matrices. It is deterministic, so every node finds the same one.

/// The greedy construction keeps a table of 2^parity_bits entries.
const MAX_GREEDY_PARITY: u32 = 16;
/// How much less a word counts for each further bit of weight.
const DISCOUNT: f64 = 0.125;

/// Systematic columns: a greedy code of the largest distance, then improved column by column.
pub(super) fn best_columns(dimension: u32, length: u32) -> Vec<u32> {
    let parity_bits = (length - dimension).min(MAX_GREEDY_PARITY);
    let checks = (1..=parity_bits + 1)
        .rev()
        .find_map(|distance| greedy_checks(dimension, parity_bits, distance))
        .unwrap_or_default();
    let parity =
        |bit: u32| checks.iter().rev().fold(0, |column, check| column << 1 | check >> bit & 1);
    let mut columns: Vec<u32> =
        (0..dimension).map(|row| 1 << row).chain((0..parity_bits).map(parity)).collect();
    let mut weights = Weights::of(dimension, &columns);
    // The greedy code wastes any parity bit that its distance does not need.
    for column in &mut columns[dimension as usize..] {
        let distance = weights.least();
        weights.add(*column, -1);
        let mut trial = weights.clone();
        let candidate = weights.best_next_column();
        trial.add(candidate, 1);
        if trial.least() >= distance {
            *column = candidate;
        }
        weights.add(*column, 1);
    }
    extend(dimension, columns, length as usize)
}

/// Adds columns up to `length`, each the best one given those before it.
pub(super) fn extend(dimension: u32, mut columns: Vec<u32>, length: usize) -> Vec<u32> {
    let mut weights = Weights::of(dimension, &columns);
    while columns.len() < length {
        let column = weights.best_next_column();
        weights.add(column, 1);
        columns.push(column);
    }
    columns
}

/// The lexicographic construction: for each message bit, the first parity pattern that is not a
/// sum of fewer than `distance - 1` earlier columns of the check matrix.
fn greedy_checks(dimension: u32, parity_bits: u32, distance: u32) -> Option<Vec<u32>> {
    let mut fewest_terms: Vec<u32> = (0..1_u32 << parity_bits).map(u32::count_ones).collect();
    let next_check = |_| {
        let check = fewest_terms.iter().position(|&terms| terms + 1 >= distance)?;
        for pattern in 0..fewest_terms.len() {
            fewest_terms[pattern] = fewest_terms[pattern].min(fewest_terms[pattern ^ check] + 1);
        }
        Some(check as u32)
    };
    (0..dimension).map(next_check).collect()
}

/// The weight of every message's word.
#[derive(Clone)]
pub(super) struct Weights(pub Vec<i32>);

impl Weights {
    pub fn of(dimension: u32, columns: &[u32]) -> Weights {
        let mut weights = Weights(vec![0; 1 << dimension]);
        columns.iter().for_each(|&column| weights.add(column, 1));
        weights
    }

    fn add(&mut self, column: u32, times: i32) {
        for (message, weight) in (0_u32..).zip(&mut self.0) {
            *weight += times * ((message & column).count_ones() & 1) as i32;
        }
    }

    pub fn least(&self) -> u32 {
        self.0[1..].iter().min().map_or(0, |&weight| weight as u32)
    }

    /// The column that adds weight to the most light words. A Walsh-Hadamard transform scores all
    /// columns at once.
    fn best_next_column(&self) -> u32 {
        let least = self.least() as i32;
        let shares: Vec<f64> =
            std::iter::successors(Some(1.0), |share| Some(share * DISCOUNT)).take(16).collect();
        let share = |&weight: &i32| shares.get((weight - least) as usize).copied().unwrap_or(0.0);
        let mut missed: Vec<f64> = self.0.iter().map(share).collect();
        missed[0] = 0.0;
        for half in (0..missed.len().ilog2()).map(|level| 1 << level) {
            for block in missed.chunks_mut(2 * half) {
                let (even, odd) = block.split_at_mut(half);
                even.iter_mut().zip(odd).for_each(|(a, b)| (*a, *b) = (*a + *b, *a - *b));
            }
        }
        (1..missed.len()).min_by(|&a, &b| missed[a].total_cmp(&missed[b])).unwrap_or(1) as u32
    }
}

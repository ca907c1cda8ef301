//! How long the age spent at each level.
//!
//! The age rises at unit rate, so a rise from `a` to `b` spends equal time at every level between
//! them. Only its two ends are booked, which makes a rise cost the same however long it is.

use crate::time::Span;

/// Each doubling of the age is cut into `1 << FINENESS` bins.
const FINENESS: u32 = 7;
const BINS: usize = 1 << FINENESS;

/// The time spent below the edge of any bin is exact. Within a bin the rises are taken to start at
/// their mean start and to end at their mean end, so a quantile is never out by more than 1/128 of
/// itself, and is exact where no bin holds two different starts or ends.
#[derive(Clone, Debug, Default)]
pub(super) struct AgeHistogram {
    /// Each takes 4 kB once a rise starts or ends in it.
    octaves: Vec<Option<Box<[Bin; BINS]>>>,
}

/// The rises that start in a bin, and those that end in it.
type Bin = [Ends; 2];

#[derive(Clone, Copy, Debug, Default)]
struct Ends {
    count: f64,
    /// The sum of their ticks above the bin's lower edge.
    excess: f64,
}

impl AgeHistogram {
    #[inline]
    pub fn add(&mut self, from: Span, to: Span) {
        for (side, age) in [from, to].into_iter().enumerate() {
            let ticks = age.or_zero().ticks();
            let octave = (ticks >> FINENESS).checked_ilog2().map_or(0, |log| log as usize + 1);
            let shift = octave.saturating_sub(1);
            let ends = &mut self.octave(octave)[(ticks >> shift) as usize % BINS][side];
            ends.count += 1.0;
            ends.excess += (ticks & ((1 << shift) - 1)) as f64;
        }
    }

    #[inline]
    fn octave(&mut self, index: usize) -> &mut [Bin; BINS] {
        if index >= self.octaves.len() {
            self.octaves.resize(index + 1, None);
        }
        self.octaves[index].get_or_insert_with(|| Box::new([Bin::default(); BINS]))
    }

    pub fn pool(&mut self, other: &AgeHistogram) {
        for (index, bins) in other.filled() {
            for (own, more) in self.octave(index).iter_mut().flatten().zip(bins.iter().flatten()) {
                own.count += more.count;
                own.excess += more.excess;
            }
        }
    }

    fn filled(&self) -> impl Iterator<Item = (usize, &[Bin; BINS])> {
        self.octaves.iter().enumerate().filter_map(|(index, bins)| Some((index, bins.as_deref()?)))
    }

    /// Each level, in ticks and in order, with the ticks spent below it. Between two the time
    /// grows in a straight line.
    fn knots(&self) -> Vec<(f64, f64)> {
        let (mut knots, mut level, mut below, mut rising) = (Vec::new(), 0.0, 0.0, 0.0);
        for (octave, bins) in self.filled() {
            for (index, bin) in bins.iter().enumerate() {
                let edge = if octave == 0 {
                    index as u64
                } else {
                    ((BINS + index) as u64) << (octave - 1)
                };
                let turn = |ends: Ends, sign: f64| {
                    (ends.count > 0.0).then(|| (ends.excess / ends.count, sign * ends.count))
                };
                let mut turns = [turn(bin[0], 1.0), turn(bin[1], -1.0)];
                if matches!(turns, [Some((start, _)), Some((end, _))] if end < start) {
                    turns.reverse();
                }
                for (excess, change) in turns.into_iter().flatten() {
                    let next = edge as f64 + excess;
                    below += rising * (next - level);
                    (level, rising) = (next, rising + change);
                    knots.push((level, below));
                }
            }
        }
        knots
    }

    /// The least age that is not exceeded for `share` of the time; `None` if no time has passed.
    pub fn quantile(&self, share: f64) -> Option<Span> {
        let knots = self.knots();
        let total = knots.last().map(|&(_, total)| total).filter(|&total| total > 0.0)?;
        let wanted = share.clamp(0.0, 1.0) * total;
        let crosses = |two: &&[(f64, f64)]| two[1].1 >= wanted && two[1].1 > two[0].1;
        let two = knots.windows(2).find(crosses)?;
        let [(low, before), (high, after)] = [two[0], two[1]];
        let level = low + (high - low) * ((wanted - before) / (after - before)).max(0.0);
        Some(Span::from_ticks(level.round() as i64))
    }
}

//! Lloyd's algorithm on a recording.

use super::Levels;
use crate::signal::Recording;

const MAX_ROUNDS: usize = 2000;

/// Values in increasing order, with running sums of the time spent at them.
struct Histogram {
    values: Vec<f64>,
    /// Before each index: the time, and the time multiplied by the value's distance from the least.
    sums: Vec<(f64, f64)>,
}

impl Levels {
    /// Refines `start` on the recording's values, each weighted by how long it holds. No round
    /// raises the distortion, so the result does at least as well on the recording as `start`.
    #[must_use]
    pub fn trained_on(&self, recording: &Recording) -> Levels {
        let histogram = Histogram::of(recording);
        let mut current = self.clone();
        for _ in 0..MAX_ROUNDS {
            let next = histogram.improve(&current);
            if next == current {
                break;
            }
            current = next;
        }
        current
    }
}

impl Histogram {
    fn of(recording: &Recording) -> Histogram {
        let mut held: Vec<(f64, f64)> =
            recording.holds().map(|(value, span)| (value, span.units())).collect();
        held.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let mut sums = vec![(0.0, 0.0)];
        for &(value, weight) in &held {
            let (time, moment) = sums[sums.len() - 1];
            sums.push((time + weight, moment + weight * (value - held[0].0)));
        }
        Histogram { values: held.into_iter().map(|(value, _)| value).collect(), sums }
    }

    /// Moves each level to the mean of its cell. A level whose cell is empty is put to use in the
    /// cell that is widest for its weight.
    fn improve(&self, quantizer: &Levels) -> Levels {
        let inner =
            quantizer.boundaries.iter().map(|&edge| self.values.partition_point(|&v| v <= edge));
        let cuts: Vec<usize> = [0].into_iter().chain(inner).chain([self.values.len()]).collect();
        let mut levels = Vec::with_capacity(quantizer.levels.len());
        let mut idle = Vec::new();
        let mut splits = Vec::new();
        for (cut, &level) in cuts.windows(2).zip(&quantizer.levels) {
            let time = self.sums[cut[1]].0 - self.sums[cut[0]].0;
            if time <= 0.0 {
                idle.push(level);
                continue;
            }
            let (low, high) = (self.values[cut[0]], self.values[cut[1] - 1]);
            let mean = self.values[0] + (self.sums[cut[1]].1 - self.sums[cut[0]].1) / time;
            levels.push(mean.clamp(low, high));
            if high > low {
                let farther_end = if high - mean > mean - low { high } else { low };
                splits.push((time * (high - low) * (high - low), farther_end));
            }
        }
        splits.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        idle.iter_mut().zip(splits).for_each(|(level, (_, place))| *level = place);
        levels.extend(idle);
        levels.sort_unstable_by(f64::total_cmp);
        Levels::new(levels)
    }
}

#[cfg(test)]
mod tests {
    use crate::quantizer::LloydMax;
    use crate::signal::{Reading, Recording};
    use crate::time::{Span, Time};

    #[test]
    fn levels_find_the_values_that_a_recording_dwells_on() {
        let values = [0.0, 1.0, 2.0, 40.0];
        let reading = |k: i64| Reading { time: Time::from_ticks(k), value: values[k as usize % 4] };
        let recording = Recording::new((0..101).map(reading).collect(), Span::TICK).unwrap();
        let trained = LloydMax::with_bits(2).scaled(10.0, 17.0).trained_on(&recording);
        assert_eq!(trained.levels(), values);
    }
}

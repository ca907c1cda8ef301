//! A node's clock as a straight line over the orchestrator's.

use std::collections::VecDeque;
use std::time::Duration;

use aoilab_runtime::clock::Reading;

/// Drift wanders with temperature, so the line is fitted to the latest samples only.
const WINDOW: usize = 120;

/// Bounds on how far a node's clock was ahead, in nanoseconds, at about one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct ClockSample {
    pub at: Reading,
    least: i64,
    most: i64,
}

impl ClockSample {
    /// The node read its clock at some time between the question and the answer.
    pub fn new(asked: Reading, read: Reading, answered: Reading) -> ClockSample {
        let ahead_of = |own: Reading| read.0.saturating_sub(own.0);
        ClockSample { at: answered, least: ahead_of(answered), most: ahead_of(asked) }
    }

    /// The tighter bound on each side, of two samples taken moments apart.
    #[must_use]
    pub fn and(self, later: ClockSample) -> ClockSample {
        ClockSample {
            at: later.at,
            least: self.least.max(later.least),
            most: self.most.min(later.most),
        }
    }

    pub fn allows_no_offset(&self) -> bool {
        self.least <= 0 && 0 <= self.most
    }

    /// The most that a clock reading `read` at this instant can be from the node's.
    pub fn worst_error(&self, read: Reading) -> Duration {
        let offset = read.0.saturating_sub(self.at.0);
        Duration::from_nanos(offset.abs_diff(self.least).max(offset.abs_diff(self.most)))
    }
}

pub(super) struct ClockFit {
    samples: VecDeque<ClockSample>,
}

impl ClockFit {
    pub fn new(first: ClockSample) -> ClockFit {
        ClockFit { samples: VecDeque::from([first]) }
    }

    pub fn add(&mut self, sample: ClockSample) {
        if self.samples.len() == WINDOW {
            self.samples.pop_front();
        }
        self.samples.push_back(sample);
    }

    /// What the node's clock reads at `own`, and the share by which it runs fast.
    ///
    /// Least squares through the middles of the samples, the tighter ones weighing more.
    pub fn at(&self, own: Reading) -> (Reading, f64) {
        let base = self.samples[0].least;
        let points = self.samples.iter().map(|sample| {
            let width = sample.most.abs_diff(sample.least).max(1000) as f64;
            let middle = sample.least.midpoint(sample.most).saturating_sub(base);
            ((sample.at.0 - own.0) as f64, middle as f64, 1.0 / (width * width))
        });
        let sum = |term: &dyn Fn(f64, f64) -> f64| {
            points.clone().map(|(time, offset, weight)| weight * term(time, offset)).sum::<f64>()
        };
        let weight = sum(&|_, _| 1.0);
        let (mean_time, mean_offset) = (sum(&|time, _| time) / weight, sum(&|_, y| y) / weight);
        let slope = sum(&|time, offset| (time - mean_time) * (offset - mean_offset))
            / sum(&|time, _| (time - mean_time).powi(2));
        let drift = if self.samples.len() > 1 && slope.is_finite() { slope } else { 0.0 };
        let offset = base.saturating_add((mean_offset - drift * mean_time) as i64);
        (Reading(own.0.saturating_add(offset)), drift)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offset_and_drift_are_found_despite_slow_answers() {
        let node = |own: i64| Reading(1_000_000_000_000 + own + own / 10_000);
        let sample = |round: i64| {
            let own = round * 250_000_000;
            let back = if round % 3 == 2 { 20_000_000 } else { 100_000 };
            ClockSample::new(Reading(own - 100_000), node(own), Reading(own + back))
        };
        let mut fit = ClockFit::new(sample(0));
        (1..200).for_each(|round| fit.add(sample(round)));
        let later = 200 * 250_000_000;
        let (read, drift) = fit.at(Reading(later));
        assert!((read.0 - node(later).0).abs() < 2000, "{read:?}");
        assert!((drift - 1e-4).abs() < 1e-7, "{drift}");
        assert!(!sample(0).allows_no_offset());
    }
}

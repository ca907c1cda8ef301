//! The age beyond its mean: its peaks, its quantiles and the time above a deadline.

use super::age_histogram::AgeHistogram;
use super::{Batches, Estimate, Integrals};
use crate::time::{Span, Time};

/// Book each stretch between two updates with [`rise`](Self::rise) and each update that ends one
/// with [`peak`](Self::peak), in order of time. Memory does not grow with their number.
///
/// A stretch stays whole in the batch in which it starts: the halves of one long silence are not
/// two independent observations.
#[derive(Clone, Debug)]
pub struct AgeDistribution {
    deadline: Option<Span>,
    histogram: AgeHistogram,
    /// Weighed by time. The penalty is the time above the deadline.
    rises: Batches,
    /// Weighed by count.
    peaks: Batches,
    highest: Span,
}

/// A mean, which has an interval once there are two batches to compare.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Average {
    pub mean: f64,
    pub ci95: Option<[f64; 2]>,
}

impl Average {
    /// Of a quantity that lies between zero and `most`. `None` if the batches hold nothing.
    pub fn of(batches: &Batches, most: f64, part: impl Fn(&Integrals) -> f64) -> Option<Average> {
        let total = Some(batches.total()).filter(|total| total.weight > 0.0)?;
        let ci95 = batches.estimate(&part).map(|found| found.ci95.map(|end| end.clamp(0.0, most)));
        Some(Average { mean: (part(&total) / total.weight).min(most), ci95 })
    }

    pub fn estimate(self) -> Option<Estimate> {
        self.ci95.map(|ci95| Estimate { mean: self.mean, ci95 })
    }
}

impl AgeDistribution {
    /// For what happens from `start` to `end`, which only place the batches.
    pub fn new(start: Time, end: Time, deadline: Option<Span>) -> AgeDistribution {
        AgeDistribution {
            deadline,
            histogram: AgeHistogram::default(),
            rises: Batches::new(start, end),
            peaks: Batches::new(start, end),
            highest: Span::ZERO,
        }
    }

    /// The age was `age` at `from`, and no update came before `until`.
    #[inline]
    pub fn rise(&mut self, from: Time, age: Span, until: Time) {
        let length = until - from;
        if length <= Span::ZERO {
            return;
        }
        let (top, weight) = (age + length, length.units());
        self.histogram.add(age, top);
        self.highest = self.highest.max(top);
        let late =
            self.deadline.map_or(0.0, |deadline| (top - deadline).or_zero().min(length).units());
        let age = 0.5 * weight * (age + top).units();
        self.rises.add(from, Integrals { weight, age, penalty: late, ..Integrals::default() });
    }

    /// An update came at `at`, when the age had reached `age`.
    #[inline]
    pub fn peak(&mut self, at: Time, age: Span) {
        self.peaks.add(at, Integrals { weight: 1.0, age: age.units(), ..Integrals::default() });
    }

    /// Adds another flow, made with the same start, end and deadline.
    pub fn pool(&mut self, other: &AgeDistribution) {
        self.histogram.pool(&other.histogram);
        self.rises.pool(&other.rises);
        self.peaks.pool(&other.peaks);
        self.highest = self.highest.max(other.highest);
    }

    /// The time average.
    pub fn mean(&self) -> Option<Average> {
        Average::of(&self.rises, f64::INFINITY, |sum| sum.age)
    }

    /// The mean, over updates, of the age just before each.
    pub fn mean_peak(&self) -> Option<Average> {
        Average::of(&self.peaks, f64::INFINITY, |sum| sum.age)
    }

    pub fn highest(&self) -> Span {
        self.highest
    }

    /// The share of the time for which the age was above the deadline, if there is one.
    pub fn share_above_deadline(&self) -> Option<Average> {
        self.deadline.and_then(|_| Average::of(&self.rises, 1.0, |sum| sum.penalty))
    }

    /// The age that was not exceeded for `share` of the time, to 1/128 of itself at worst.
    pub fn quantile(&self, share: f64) -> Option<Span> {
        Some(self.histogram.quantile(share)?.min(self.highest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;

    /// Updates `gap(i)` apart that each leave the age at `delay`.
    fn sawtooth(count: u64, delay: f64, gap: impl Fn(u64) -> f64) -> AgeDistribution {
        let (deadline, delay) = (Some(Span::from_units(2.0)), Span::from_units(delay));
        let end = Time::from_units(count as f64);
        let (mut ages, mut now) = (AgeDistribution::new(Time::ZERO, end, deadline), Time::ZERO);
        for gap in (0..count).map(|index| Span::from_units(gap(index))) {
            ages.rise(now, delay, now + gap);
            now += gap;
            ages.peak(now, delay + gap);
        }
        ages
    }

    #[test]
    fn periodic_updates_give_a_uniform_age_exactly() {
        let ages = sawtooth(100, 1.25, |_| 1.0);
        assert_eq!(ages.mean().unwrap().mean, 1.75);
        assert_eq!(ages.mean_peak().unwrap().mean, 2.25);
        assert_eq!(ages.share_above_deadline().unwrap().mean, 0.25);
        for share in [0.0, 0.5, 0.999, 1.0] {
            assert_eq!(ages.quantile(share), Some(Span::from_units(1.25 + share)));
        }
    }

    #[test]
    fn poisson_updates_give_an_exponential_age() {
        let gap = |index| Stream::new(1, "gaps").at(index).exponential();
        let ages = sawtooth(200_000, 0.0, gap);
        let late = ages.share_above_deadline().unwrap().estimate().unwrap();
        assert!((late.mean - libm::exp(-2.0)).abs() < 2.0 * late.half_width(), "{late:?}");
        for share in [0.5, 0.9, 0.99] {
            let level = ages.quantile(share).unwrap().units();
            let below: f64 = (0..200_000).map(|index| gap(index).min(level)).sum();
            let all: f64 = (0..200_000).map(gap).sum();
            assert!((below / all - share).abs() < 1e-5, "{share}: {}", below / all);
        }
    }

    #[test]
    fn pooled_flows_count_by_their_time() {
        let mut ages = sawtooth(100, 0.0, |_| 1.0);
        ages.pool(&sawtooth(100, 5.0, |_| 1.0));
        assert_eq!(ages.quantile(0.25), Some(Span::from_units(0.5)));
        assert_eq!(ages.quantile(0.75), Some(Span::from_units(5.5)));
        assert_eq!(ages.share_above_deadline().unwrap().mean, 0.5);
        assert_eq!(ages.highest(), Span::from_units(6.0));
    }

    #[test]
    fn no_time_gives_no_figure() {
        let ages = sawtooth(0, 0.0, |_| 1.0);
        assert_eq!((ages.mean(), ages.mean_peak(), ages.quantile(0.5)), (None, None, None));
    }
}

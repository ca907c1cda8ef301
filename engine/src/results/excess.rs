//! How much of the measured age is the host's doing, by cause.
//!
//! Between two deliveries the area under the age is G^2 / 2 + G Y, where G is the gap between the
//! two samples and Y the delay of the second. The frames' ledgers say how much of each (g and y)
//! the host added, so the area that it added is g (G + G0) / 2 + g Y0 + G y, with G0 = G - g and
//! Y0 = Y - y. That is linear in g and y, and so splits by cause with nothing left over.

use std::ops::AddAssign;

use aoilab_model::time::Span;
use aoilab_proto::role::{Cause, Lag};

/// Sums in model units, which can outgrow a `Span`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Excess {
    area: [f64; 5],
    added_time: [f64; 5],
    whole_area: f64,
    whole_time: f64,
}

impl Excess {
    /// Books one delivery.
    pub(super) fn add(&mut self, gap: Span, gap_lag: Lag, delay: Span, delay_lag: Lag) {
        let (ideal_gap, ideal_delay) = (gap - gap_lag.total(), delay - delay_lag.total());
        let height = ((gap + ideal_gap) / 2 + ideal_delay).units();
        for (part, cause) in Cause::ALL.into_iter().enumerate() {
            let (g, y) = (gap_lag[cause].units(), delay_lag[cause].units());
            self.area[part] += g * height + gap.units() * y;
            self.added_time[part] += g;
        }
        self.whole_area += gap.units() * (gap / 2 + delay).units();
        self.whole_time += gap.units();
    }

    /// What each cause added to the mean age, in the order of [`Cause::ALL`].
    pub fn by_cause(&self) -> [Span; 5] {
        let ideal_age = (self.whole_area - self.area.iter().sum::<f64>())
            / (self.whole_time - self.added_time.iter().sum::<f64>());
        std::array::from_fn(|part| {
            Span::from_units(
                (self.area[part] - ideal_age * self.added_time[part]) / self.whole_time,
            )
        })
    }
}

impl AddAssign for Excess {
    fn add_assign(&mut self, other: Excess) {
        for part in 0..self.area.len() {
            self.area[part] += other.area[part];
            self.added_time[part] += other.added_time[part];
        }
        self.whole_area += other.whole_area;
        self.whole_time += other.whole_time;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_update_costs_its_lateness_and_a_late_sample_half_of_it() {
        let units = Span::from_units;
        let mut excess = Excess::default();
        let gap_lag = Lag::of(Cause::Feedback, units(0.2));
        excess.add(units(1.2), gap_lag, units(0.55), Lag::of(Cause::ProxyTimer, units(0.05)));
        assert_eq!(excess.by_cause(), [0.0, 0.05, 0.0, 0.0, 0.1].map(units));
    }
}

//! Model time, counted in whole ticks so that 0.15 is exactly three times 0.05.
//!
//! Wall time is [`std::time::Duration`]; [`Speed`] is the only bridge between the two.

use std::fmt;
use std::ops::{Add, AddAssign, Div, Mul, Sub};
use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub const TICKS_PER_UNIT: i64 = 1_000_000_000;

/// An instant of model time, counted from the start of the run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(i64);

/// An instant on a protocol's schedule: when something happens if no timer and no packet is late.
/// It does not mix with an observed [`Time`] unless the code says so.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Scheduled(i64);

/// A length of model time. Arithmetic saturates, so that no input can make it wrap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span(i64);

/// Saturates by a branch that is never taken, in a third of the instructions of `saturating_add`.
#[inline]
fn or_limit(exact: Option<i64>, positive: bool) -> i64 {
    exact.unwrap_or_else(|| {
        std::hint::cold_path();
        if positive { i64::MAX } else { i64::MIN }
    })
}

macro_rules! counted_in_ticks {
    ($name:ident) => {
        #[deny(missing_docs)]
        impl $name {
            /// No ticks.
            pub const ZERO: Self = Self(0);
            /// As many ticks as can be counted, which stands for never.
            pub const MAX: Self = Self(i64::MAX);

            /// A tick is a billionth of a model unit.
            #[inline]
            pub const fn from_ticks(ticks: i64) -> Self {
                Self(ticks)
            }

            /// From model units, to the nearest tick.
            #[inline]
            pub fn from_units(units: f64) -> Self {
                Self((units * TICKS_PER_UNIT as f64).round() as i64)
            }

            /// In billionths of a model unit.
            #[inline]
            pub const fn ticks(self) -> i64 {
                self.0
            }

            /// In model units, as scenarios give times.
            #[inline]
            pub fn units(self) -> f64 {
                self.0 as f64 / TICKS_PER_UNIT as f64
            }
        }

        impl Add<Span> for $name {
            type Output = Self;
            #[inline]
            fn add(self, span: Span) -> Self {
                Self(or_limit(self.0.checked_add(span.0), span.0 > 0))
            }
        }

        impl AddAssign<Span> for $name {
            #[inline]
            fn add_assign(&mut self, span: Span) {
                *self = *self + span;
            }
        }

        impl Sub<Span> for $name {
            type Output = Self;
            #[inline]
            fn sub(self, span: Span) -> Self {
                Self(or_limit(self.0.checked_sub(span.0), span.0 < 0))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.units().fmt(f)
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_f64(self.units())
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                f64::deserialize(deserializer).map(Self::from_units)
            }
        }
    };
}

counted_in_ticks!(Time);
counted_in_ticks!(Scheduled);
counted_in_ticks!(Span);

impl Scheduled {
    /// Takes an observed instant into the schedule.
    #[inline]
    pub const fn at(time: Time) -> Scheduled {
        Scheduled(time.0)
    }

    /// The instant that is observed if nothing is late.
    #[inline]
    pub const fn on_time(self) -> Time {
        Time(self.0)
    }
}

impl Sub for Scheduled {
    type Output = Span;
    #[inline]
    fn sub(self, earlier: Scheduled) -> Span {
        self.on_time() - earlier.on_time()
    }
}

#[deny(missing_docs)]
impl Time {
    /// How long the run has lasted at this instant.
    #[inline]
    pub const fn elapsed(self) -> Span {
        Span(self.0)
    }

    /// The first multiple of `step` that is later than this instant.
    #[inline]
    pub fn next_multiple(self, step: Span) -> Time {
        Time(self.0 - self.0.rem_euclid(step.0)) + step
    }
}

#[deny(missing_docs)]
impl Span {
    /// The shortest span above zero.
    pub const TICK: Span = Span(1);

    /// This span times `factor`, to the nearest tick.
    #[inline]
    pub fn scaled(self, factor: f64) -> Span {
        Span((self.0 as f64 * factor).round() as i64)
    }

    /// This span, or zero if it is negative.
    #[inline]
    pub fn or_zero(self) -> Span {
        self.max(Span::ZERO)
    }

    /// This span divided by `other`.
    #[inline]
    pub fn ratio(self, other: Span) -> f64 {
        self.0 as f64 / other.0 as f64
    }

    /// The longest of 1, 2 or 5 times a power of ten that is no longer than this span.
    pub fn rounded_down(self) -> Span {
        let ticks = self.0.max(1);
        let decade = 10_i64.pow(ticks.ilog10());
        Span(match ticks / decade {
            1 => decade,
            2..=4 => 2 * decade,
            _ => 5 * decade,
        })
    }
}

impl Sub for Time {
    type Output = Span;
    #[inline]
    fn sub(self, earlier: Time) -> Span {
        self.elapsed() - earlier.elapsed()
    }
}

impl Mul<i64> for Span {
    type Output = Span;
    #[inline]
    fn mul(self, count: i64) -> Span {
        Span(or_limit(self.0.checked_mul(count), (self.0 < 0) == (count < 0)))
    }
}

impl Mul<u32> for Span {
    type Output = Span;
    #[inline]
    fn mul(self, count: u32) -> Span {
        self * i64::from(count)
    }
}

impl Div<i64> for Span {
    type Output = Span;
    #[inline]
    fn div(self, parts: i64) -> Span {
        Span(self.0 / parts)
    }
}

/// How many whole times the divisor fits.
impl Div for Span {
    type Output = i64;
    #[inline]
    fn div(self, divisor: Span) -> i64 {
        self.0.div_euclid(divisor.0)
    }
}

/// Model units per second of wall time.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Speed(pub f64);

impl Speed {
    /// The speed at which `span` takes `wall`.
    pub fn such_that(span: Span, wall: Duration) -> Speed {
        Speed(span.0 as f64 / wall.as_nanos() as f64)
    }

    /// Negative spans take no wall time.
    pub fn to_wall(self, span: Span) -> Duration {
        Duration::from_nanos((span.0 as f64 / self.0).round() as u64)
    }

    pub fn to_model(self, wall: Duration) -> Span {
        Span((wall.as_nanos() as f64 * self.0).round() as i64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_processing_time_is_exactly_three_bits() {
        assert_eq!(Span::from_units(0.15) / Span::from_units(0.05), 3);
    }

    #[test]
    fn a_bit_lasts_a_millisecond_at_speed_50() {
        let bit = Span::from_units(0.05);
        assert_eq!(Speed(50.0).to_wall(bit), Duration::from_millis(1));
        assert_eq!(Speed(50.0).to_model(Duration::from_millis(1)), bit);
    }

    #[test]
    fn arithmetic_saturates() {
        assert_eq!(Time::MAX + Span::TICK, Time::MAX);
        let edges = [i64::MIN, -2, -1, 0, 1, 2, i64::MAX];
        for (a, b) in edges.into_iter().flat_map(|a| edges.map(|b| (a, b))) {
            assert_eq!(Span(a) + Span(b), Span(a.saturating_add(b)));
            assert_eq!(Time(a) - Time(b), Span(a.saturating_sub(b)));
            assert_eq!(Span(a) * b, Span(a.saturating_mul(b)));
        }
    }
}

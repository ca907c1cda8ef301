//! The monotonic clock, and the map from it to model time. A step of the wall clock moves neither.

use std::ops::Add;
use std::time::Duration;

use aoilab_model::time::{Span, Speed, Time};
use aoilab_proto::v1;

use crate::os::{self, Monotonic};

/// An instant on one process's clock, in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reading(pub i64);

impl Reading {
    /// Zero if `earlier` is later.
    pub fn since(self, earlier: Reading) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0).max(0) as u64)
    }

    #[must_use]
    pub fn before(self, wall: Duration) -> Reading {
        Reading(self.0.saturating_sub(wall.as_nanos() as i64))
    }
}

impl Add<Duration> for Reading {
    type Output = Reading;
    fn add(self, wall: Duration) -> Reading {
        Reading(self.0.saturating_add(wall.as_nanos() as i64))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Clock {
    origin: i64,
    /// By what share this clock is made to run fast, to test the correction for drift.
    drift: f64,
}

impl Clock {
    pub const SYSTEM: Clock = Clock { origin: 0, drift: 0.0 };

    pub fn drifting(parts_per_million: f64) -> Clock {
        Clock { origin: Clock::SYSTEM.now().0, drift: parts_per_million * 1e-6 }
    }

    #[inline]
    pub fn now(&self) -> Reading {
        self.reading_at(os::backend().now())
    }

    /// What this clock shows when the system's shows `system`.
    #[inline]
    pub(crate) fn reading_at(&self, Monotonic(system): Monotonic) -> Reading {
        Reading(system + ((system - self.origin) as f64 * self.drift) as i64)
    }

    /// What the system's clock shows when this one shows `reading`.
    pub(crate) fn system_time_at(&self, reading: Reading) -> Monotonic {
        let gained = (reading.0 - self.origin) as f64 * self.drift / (1.0 + self.drift);
        Monotonic(reading.0 - gained as i64)
    }

    /// Equal for two processes that read the very same clock.
    pub fn identity(&self) -> Option<String> {
        os::backend().clock_identity().filter(|_| self.drift == 0.0)
    }
}

/// Model time as a straight line over one process's clock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timeline {
    pub reading: Reading,
    pub time: Time,
    /// Per second of that clock.
    pub speed: Speed,
}

impl Timeline {
    #[inline]
    pub fn time_at(&self, reading: Reading) -> Time {
        let passed = reading.0.saturating_sub(self.reading.0) as f64;
        self.time + Span::from_ticks((passed * self.speed.0) as i64)
    }

    /// The first reading at which model time has reached `time`.
    #[inline]
    pub fn reading_at(&self, time: Time) -> Reading {
        let ahead = (time - self.time).ticks() as f64 / self.speed.0;
        Reading(self.reading.0.saturating_add(ahead.ceil() as i64))
    }
}

impl From<Timeline> for v1::Timeline {
    fn from(Timeline { reading, time, speed }: Timeline) -> v1::Timeline {
        v1::Timeline { reading: reading.0, time: time.ticks(), ticks_per_nanosecond: speed.0 }
    }
}

impl TryFrom<v1::Timeline> for Timeline {
    type Error = &'static str;

    fn try_from(sent: v1::Timeline) -> Result<Timeline, &'static str> {
        let (reading, time) = (Reading(sent.reading), Time::from_ticks(sent.time));
        let speed = Speed(sent.ticks_per_nanosecond);
        let valid = speed.0.is_finite() && speed.0 > 0.0;
        valid.then_some(Timeline { reading, time, speed }).ok_or("a timeline must run forwards")
    }
}

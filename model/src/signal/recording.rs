//! A recorded signal. Each reading holds until the next, because any interpolation would let the
//! sender see a reading before it was made.

use crate::time::{Span, Time};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub time: Time,
    pub value: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Recording {
    readings: Vec<Reading>,
    max_gap: Span,
}

/// A stretch of time over which a recording is constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stretch {
    pub value: f64,
    pub end: Time,
    /// False in a long gap and after the last reading, where the truth is unknown.
    pub known: bool,
}

impl Recording {
    /// Returns `None` unless there are readings, finite and in strictly increasing time from zero.
    pub fn new(readings: Vec<Reading>, max_gap: Span) -> Option<Recording> {
        let valid = readings.first()?.time == Time::ZERO
            && readings.is_sorted_by(|a, b| a.time < b.time)
            && readings.iter().all(|reading| reading.value.is_finite());
        valid.then_some(Recording { readings, max_gap })
    }

    pub fn readings(&self) -> &[Reading] {
        &self.readings
    }

    /// The longest step that is scored.
    pub fn max_gap(&self) -> Span {
        self.max_gap
    }

    /// Each value with how long it holds, long gaps left out.
    pub fn holds(&self) -> impl Iterator<Item = (f64, Span)> {
        let holds =
            self.readings.windows(2).map(|pair| (pair[0].value, pair[1].time - pair[0].time));
        holds.filter(|&(_, span)| span <= self.max_gap)
    }

    pub fn stretch(&self, time: Time) -> Stretch {
        let next = self.readings.partition_point(|reading| reading.time <= time).max(1);
        let latest = self.readings[next - 1];
        let end = self.readings.get(next).map_or(Time::MAX, |reading| reading.time);
        Stretch { value: latest.value, end, known: end - latest.time <= self.max_gap }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reading_is_invisible_until_its_time_and_long_gaps_are_unknown() {
        let readings = [(0.0, 1.0), (1.0, 2.0), (9.0, 3.0)]
            .map(|(time, value)| Reading { time: Time::from_units(time), value });
        let recording = Recording::new(readings.to_vec(), Span::from_units(5.0)).unwrap();
        let at = |time| recording.stretch(Time::from_units(time));
        assert_eq!((at(0.999).value, at(0.999).known), (1.0, true));
        assert_eq!((at(1.0).value, at(1.0).known), (2.0, false));
        assert!(!at(9.5).known);
    }
}

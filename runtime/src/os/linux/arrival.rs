//! Moves the kernel's times of arrival from the wall clock to the monotonic one.
//!
//! The two clocks run at one rate, so their offset changes only when the wall clock steps.

use rustix::time::ClockId;

use super::nanoseconds;
use crate::os::Monotonic;

/// In nanoseconds. An offset that has moved by less is taken to be the same.
const TOLERANCE: u64 = 20_000;

pub(super) struct ArrivalClock {
    /// The wall clock less the monotonic one, in nanoseconds.
    offset: i64,
    /// Whether packets that were stamped before a step may still be queued.
    stepped: bool,
}

impl ArrivalClock {
    pub fn new() -> ArrivalClock {
        ArrivalClock { offset: best_offset(), stepped: false }
    }

    /// `stamp` is in nanoseconds on the wall clock.
    #[inline]
    pub fn convert(&mut self, stamp: i64) -> Option<Monotonic> {
        let quick = nanoseconds(ClockId::Realtime) - nanoseconds(ClockId::Monotonic);
        // An interruption between those two readings also looks like a step.
        if quick.abs_diff(self.offset) > TOLERANCE {
            self.follow(best_offset());
        }
        self.on_monotonic_clock(stamp)
    }

    pub fn note_empty_queue(&mut self) {
        self.stepped = false;
    }

    fn follow(&mut self, offset: i64) {
        self.stepped |= offset.abs_diff(self.offset) > TOLERANCE;
        self.offset = offset;
    }

    fn on_monotonic_clock(&self, stamp: i64) -> Option<Monotonic> {
        (!self.stepped).then(|| Monotonic(stamp - self.offset))
    }
}

/// The offset from the least interrupted of a few readings.
fn best_offset() -> i64 {
    let readings = [(); 4].map(|()| {
        let [before, wall, after] =
            [ClockId::Monotonic, ClockId::Realtime, ClockId::Monotonic].map(nanoseconds);
        (after - before, wall - before.midpoint(after))
    });
    readings.into_iter().fold(readings[0], Ord::min).1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_a_step_of_the_wall_clock_queued_packets_have_no_time_of_arrival() {
        let mut clock = ArrivalClock { offset: 1000, stepped: false };
        clock.follow(1100);
        assert_eq!(clock.on_monotonic_clock(1500), Some(Monotonic(400)));
        clock.follow(5_000_000);
        clock.follow(5_000_000);
        assert_eq!(clock.on_monotonic_clock(1600), None);
        clock.note_empty_queue();
        assert_eq!(clock.on_monotonic_clock(5_000_700), Some(Monotonic(700)));
    }
}

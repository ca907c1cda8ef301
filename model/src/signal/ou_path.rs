//! An exact Ornstein-Uhlenbeck path with random access.
//!
//! The two ends of all time are drawn first. Any other instant is reached by splitting the
//! interval that holds it again and again, each new point drawn from the process's bridge between
//! its two neighbours with noise addressed by its own time. The splits are decimal (10 into 5 + 5,
//! 5 into 2 + 3, 3 into 1 + 2), so that round times such as multiples of 0.05 lie few splits deep.

use std::sync::Arc;

use super::Process;
use crate::random::Stream;
use crate::time::{TICKS_PER_UNIT, Time};

/// All of time is 10^19 ticks, more than any `Time`.
const DECADES: u32 = 19;
/// The lengths that an interval can have within one decade.
const MULTIPLES: [u64; 4] = [1, 2, 3, 5];

/// How an interval of one length is split.
#[derive(Clone, Copy, Debug, Default)]
struct Split {
    offset: u64,
    /// The splits that apply to the two parts.
    parts: [u8; 2],
    start_weight: f64,
    end_weight: f64,
    deviation: f64,
}

/// The bridge coefficients of one process, shared by all its paths.
#[derive(Debug)]
pub struct Bridges {
    process: Process,
    splits: Vec<Split>,
}

impl Bridges {
    pub fn new(process: Process) -> Bridges {
        let mut lengths: Vec<u64> = (0..DECADES)
            .flat_map(|decade| MULTIPLES.map(|multiple| multiple * 10_u64.pow(decade)))
            .collect();
        lengths.push(10_u64.pow(DECADES));
        let rank = |length: u64| lengths.partition_point(|&other| other < length) as u8;
        let split = |&length: &u64| {
            let decade = 10_u64.pow(length.ilog10());
            let offset = if length == decade { length / 2 } else { length / decade / 2 * decade };
            let [before, after, whole] =
                [offset, length - offset, length].map(|ticks| Step::new(&process, ticks));
            Split {
                offset,
                parts: [rank(offset), rank(length - offset)],
                start_weight: before.decay * after.spread / whole.spread,
                end_weight: after.decay * before.spread / whole.spread,
                deviation: (before.spread * (after.spread / whole.spread)).sqrt(),
            }
        };
        Bridges { process, splits: lengths.iter().map(split).collect() }
    }
}

/// The law of the process over a number of ticks.
struct Step {
    decay: f64,
    spread: f64,
}

impl Step {
    fn new(process: &Process, ticks: u64) -> Step {
        let exponent = -process.theta * ticks as f64 / TICKS_PER_UNIT as f64;
        Step {
            decay: libm::exp(exponent),
            spread: -process.variance() * libm::expm1(2.0 * exponent),
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Knot {
    tick: u64,
    value: f64,
}

/// One path. Queries that move forward in time reuse the splits made so far.
#[derive(Clone, Debug)]
pub struct OuPath {
    bridges: Arc<Bridges>,
    noise: Stream,
    /// The last known point at or before the latest query.
    behind: Knot,
    /// The known points after it, each with the split of the interval it ends: the nearest, and
    /// the others from the furthest on.
    next: (Knot, u8),
    ahead: Vec<(Knot, u8)>,
}

impl OuPath {
    pub fn new(bridges: Arc<Bridges>, noise: Stream) -> OuPath {
        let behind = Knot { tick: 0, value: 0.0 };
        let mut path = OuPath { bridges, noise, behind, next: (behind, 0), ahead: Vec::new() };
        path.rewind();
        path
    }

    #[cold]
    fn rewind(&mut self) {
        let process = &self.bridges.process;
        let start = process.variance().sqrt() * self.noise.at(0).normal();
        let tick = 10_u64.pow(DECADES);
        let step = Step::new(process, tick);
        let value = start * step.decay + step.spread.sqrt() * self.noise.at(tick).normal();
        self.behind = Knot { tick: 0, value: start };
        self.ahead.clear();
        self.next = (Knot { tick, value }, self.bridges.splits.len() as u8 - 1);
    }

    /// The path's value; before time zero, its first value.
    #[inline(always)]
    pub fn at(&mut self, time: Time) -> f64 {
        let tick = time.ticks().max(0) as u64;
        if tick < self.behind.tick {
            self.rewind();
        }
        let (splits, noise, mut behind) = (&self.bridges.splits[..], self.noise, self.behind);
        let (mut end, mut rank) = self.next;
        while end.tick <= tick {
            behind = end;
            (end, rank) = self.ahead.pop().expect("the end of time is always ahead");
        }
        while behind.tick < tick {
            let split = &splits[usize::from(rank)];
            let middle = behind.tick + split.offset;
            let value = split.start_weight * behind.value
                + split.end_weight * end.value
                + split.deviation * noise.at(middle).normal();
            let knot = Knot { tick: middle, value };
            if middle <= tick {
                (behind, rank) = (knot, split.parts[1]);
            } else {
                self.ahead.push((end, split.parts[1]));
                (end, rank) = (knot, split.parts[0]);
            }
        }
        (self.behind, self.next) = (behind, (end, rank));
        self.bridges.process.mean + behind.value
    }
}

#[cfg(test)]
mod tests {
    use crate::signal::{Process, Truth};
    use crate::time::{Span, Time};

    const PROCESS: Process = Process { theta: 0.5, sigma: 2.0, mean: 10.0 };

    #[test]
    fn the_order_of_queries_makes_no_difference() {
        let times = [0, 1, 7, 50_000_000, 123_456_789_012, i64::MAX].map(Time::from_ticks);
        let mut signal = Truth::synthetic(PROCESS, 1).signal(0);
        let forward = times.map(|time| signal.at(time));
        for index in [4, 2, 5, 0, 3, 1] {
            assert_eq!(signal.at(times[index]), forward[index]);
        }
    }

    #[test]
    fn innovations_are_white_with_the_right_variance_at_every_scale() {
        const STEPS: i64 = 40_000;
        for step in [3, 1_234_567, 50_000_000, 3_000_000_001].map(Span::from_ticks) {
            let mut signal = Truth::synthetic(PROCESS, 2).signal(0);
            let values: Vec<f64> = (0..=STEPS).map(|k| signal.at(Time::ZERO + step * k)).collect();
            let shocks: Vec<f64> = values
                .windows(2)
                .map(|pair| {
                    (pair[1] - PROCESS.predict(pair[0], step)) / PROCESS.spread(step).sqrt()
                })
                .collect();
            let variance = shocks.iter().map(|z| z * z).sum::<f64>() / STEPS as f64;
            let lagged = shocks.windows(2).map(|z| z[0] * z[1]).sum::<f64>() / STEPS as f64;
            assert!((variance - 1.0).abs() < 0.03, "step {step}: variance {variance}");
            assert!(lagged.abs() < 0.02, "step {step}: correlation {lagged}");
        }
    }

    #[test]
    fn paths_start_in_steady_state() {
        let truth = Truth::synthetic(PROCESS, 3);
        let squares = (0..20_000).map(|flow| (truth.signal(flow).at(Time::ZERO) - 10.0).powi(2));
        assert!((squares.sum::<f64>() / 20_000.0 / PROCESS.variance() - 1.0).abs() < 0.04);
    }
}

//! One progress bar for runs of unequal length on many threads.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::progress::Progress;

const REPORT_EVERY: Duration = Duration::from_millis(100);

pub(super) struct Meter {
    progress: Progress,
    runs: usize,
    cost: f64,
    /// The cost and the number of runs that are behind.
    done: Mutex<(f64, usize)>,
}

/// One run's part of the whole.
pub(super) struct Share<'a> {
    meter: &'a Meter,
    cost: f64,
    reported: f64,
    reported_at: Instant,
}

impl Meter {
    pub fn new(label: &str, runs: usize, cost: f64) -> Meter {
        Meter { progress: Progress::new(label), runs, cost, done: Mutex::default() }
    }

    pub fn start(&self, cost: f64) -> Share<'_> {
        Share { meter: self, cost, reported: 0.0, reported_at: Instant::now() }
    }

    fn add(&self, cost: f64, runs: usize) {
        let mut done = self.done.lock().unwrap_or_else(PoisonError::into_inner);
        *done = (done.0 + cost, done.1 + runs);
        self.progress.show(done.0 / self.cost, format!("{} of {} runs", done.1, self.runs));
    }
}

impl Share<'_> {
    /// `done` runs from 0 to 1.
    pub fn reach(&mut self, done: f64) {
        if self.reported_at.elapsed() >= REPORT_EVERY {
            self.meter.add((done - self.reported) * self.cost, 0);
            (self.reported, self.reported_at) = (done, Instant::now());
        }
    }

    pub fn finish(self) {
        self.meter.add((1.0 - self.reported) * self.cost, 1);
    }
}

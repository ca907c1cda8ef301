//! One progress bar for runs of unequal length on many threads.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use aoilab_engine::progress::Progress;

const REPORT_EVERY: Duration = Duration::from_millis(100);

pub(super) struct SweepProgress {
    bar: Option<Progress>,
    done: Mutex<Work>,
    expected: Work,
}

#[derive(Clone, Copy, Default)]
struct Work {
    runs: usize,
    cost: f64,
}

/// One run's part of the whole.
pub(super) struct RunProgress<'a> {
    sweep: &'a SweepProgress,
    cost: f64,
    reported: f64,
    reported_at: Instant,
}

impl SweepProgress {
    pub fn new(shown: bool) -> SweepProgress {
        SweepProgress {
            bar: shown.then(|| Progress::new("sweeping")),
            done: Mutex::default(),
            expected: Work::default(),
        }
    }

    /// Sets what is left to do, as numbers of runs with the cost of each.
    pub fn expect(&mut self, left: impl Iterator<Item = (usize, f64)>) {
        let done = *self.done.get_mut().unwrap_or_else(PoisonError::into_inner);
        self.expected = left.fold(done, |sum, (runs, cost)| Work {
            runs: sum.runs + runs,
            cost: sum.cost + runs as f64 * cost,
        });
    }

    pub fn start(&self, cost: f64) -> RunProgress<'_> {
        RunProgress { sweep: self, cost, reported: 0.0, reported_at: Instant::now() }
    }

    fn add(&self, cost: f64, runs: usize) {
        let Some(bar) = &self.bar else { return };
        let mut done = self.done.lock().unwrap_or_else(PoisonError::into_inner);
        *done = Work { runs: done.runs + runs, cost: done.cost + cost };
        let detail = format!("{} of {} runs", done.runs, self.expected.runs);
        bar.show(done.cost / self.expected.cost, detail);
    }
}

impl RunProgress<'_> {
    /// `done` runs from 0 to 1.
    pub fn reach(&mut self, done: f64) {
        if self.reported_at.elapsed() >= REPORT_EVERY {
            self.sweep.add((done - self.reported) * self.cost, 0);
            (self.reported, self.reported_at) = (done, Instant::now());
        }
    }

    pub fn finish(self) {
        self.sweep.add((1.0 - self.reported) * self.cost, 1);
    }
}

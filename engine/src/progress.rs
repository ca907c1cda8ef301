//! Progress on stderr: a bar on a terminal, and an occasional line in a log.

use std::io::Write;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

const STEPS: f64 = 10_000.0;
const FIRST_LINE_AFTER: Duration = Duration::from_secs(3);

pub struct Progress {
    bar: ProgressBar,
    started: Instant,
    /// How long after the start the next line is due, when there is no terminal.
    next_line: Mutex<Duration>,
}

impl Progress {
    pub fn new(label: &str) -> Progress {
        let style =
            ProgressStyle::with_template("{prefix} {bar:30} {percent:>3}% {eta} left  {msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(STEPS as u64).with_style(style).with_prefix(label.to_owned());
        Progress { bar, started: Instant::now(), next_line: Mutex::new(FIRST_LINE_AFTER) }
    }

    /// `done` runs from 0 to 1.
    pub fn show(&self, done: f64, detail: impl Into<String>) {
        self.bar.set_position((done * STEPS) as u64);
        self.bar.set_message(detail.into());
        let elapsed = self.started.elapsed();
        if self.bar.is_hidden()
            && let Ok(mut next_line) = self.next_line.lock()
            && elapsed >= *next_line
        {
            *next_line = elapsed + elapsed.min(Duration::from_secs(30));
            let (label, left) = (self.bar.prefix(), HumanDuration(self.bar.eta()));
            let line =
                format!("{label}: {:.0}%, {left} left  {}", 100.0 * done, self.bar.message());
            // Losing stderr is no reason to lose a run.
            let _ = writeln!(std::io::stderr(), "{}", line.trim_end());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

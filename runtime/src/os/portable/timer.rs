//! A timer made of a thread that sleeps, and then wakes the task.
//!
//! tokio's timer counts whole milliseconds. On Windows, every wait that can be interrupted counts
//! ticks of 15.6 ms, and only `thread::sleep` is precise. So this thread parks while the time is
//! far off, and then sleeps in short steps, after each of which it looks for a new setting.

use std::io;
use std::mem::take;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Waker};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::Portable;
use crate::os::{Backend, Monotonic, Timer};

/// The most by which a parked thread oversleeps on an idle host.
const PARKING_ERROR: Duration = Duration::from_millis(20);
const STEP: Duration = Duration::from_micros(200);

pub(super) struct ThreadTimer {
    state: Arc<Mutex<State>>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Default)]
struct State {
    at: Option<Monotonic>,
    fired: bool,
    waker: Option<Waker>,
    dropped: bool,
}

impl ThreadTimer {
    pub fn start() -> io::Result<ThreadTimer> {
        let state = Arc::new(Mutex::default());
        let shared = state.clone();
        let thread = thread::Builder::new().name("timer".to_owned()).spawn(move || run(&shared))?;
        Ok(ThreadTimer { state, thread: Some(thread) })
    }
}

impl Timer for ThreadTimer {
    fn set(&mut self, at: Monotonic) -> io::Result<()> {
        let mut state = lock(&self.state);
        (state.at, state.fired) = (Some(at), false);
        drop(state);
        self.thread.iter().for_each(|thread| thread.thread().unpark());
        Ok(())
    }

    fn has_fired(&mut self, context: &mut Context<'_>) -> bool {
        let mut state = lock(&self.state);
        state.waker = (!state.fired).then(|| context.waker().clone());
        take(&mut state.fired)
    }

    fn usual_latency(&self) -> Duration {
        Duration::from_millis(1)
    }
}

impl Drop for ThreadTimer {
    fn drop(&mut self) {
        lock(&self.state).dropped = true;
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

fn run(shared: &Mutex<State>) {
    loop {
        let mut state = lock(shared);
        if state.dropped {
            return;
        }
        let now = Portable.now();
        let due = state.at.take_if(|at| *at <= now).is_some();
        state.fired |= due;
        let waker = state.waker.take_if(|_| due);
        let left = state.at.map(|at| Duration::from_nanos(at.0.abs_diff(now.0)));
        drop(state);
        waker.into_iter().for_each(Waker::wake);
        match left {
            None => thread::park(),
            Some(left) if left > PARKING_ERROR => thread::park_timeout(left - PARKING_ERROR),
            Some(left) => thread::sleep(left.min(STEP)),
        }
    }
}

//! Asks the operating system to favour timed threads over all others.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use anyhow::Result;
use aoilab_model::scenario::Live;

use crate::error::bad_input;
use crate::os::{self, Scheduler};
use crate::role::RoleName;

/// Lowers the priority of this thread, and of those that it starts, for good. The portable back
/// end cannot, and does nothing.
pub fn stand_back() {
    if let Some(Err(error)) = os::backend().scheduler().map(Scheduler::lower_priority) {
        tracing::debug!(%error, "cannot lower a thread's priority");
    }
}

/// The scheduler, for a scenario `key` that cannot be honoured without one.
pub(crate) fn required_for(key: &str) -> Result<&'static dyn Scheduler> {
    os::backend().scheduler().ok_or_else(|| {
        bad_input(format!(
            "{key}: works only on Linux, and this node has the portable back end; leave the key out"
        ))
    })
}

/// Threads of ordinary priority that keep a CPU busy each, for as long as this lives.
#[derive(Default)]
pub(crate) struct Contention {
    stop: Arc<AtomicBool>,
    threads: Vec<JoinHandle<()>>,
}

impl Contention {
    pub fn start(threads: u8) -> io::Result<Contention> {
        let mut contention = Contention::default();
        for _ in 0..threads {
            let stop = contention.stop.clone();
            let spin = move || while !stop.load(Ordering::Relaxed) {};
            contention.threads.push(thread::Builder::new().name("contention".into()).spawn(spin)?);
        }
        Ok(contention)
    }
}

impl Drop for Contention {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

/// Moves this thread to the CPU that the scenario asks for, if any.
pub(crate) fn take_cpu(live: &Live, role: RoleName) -> Result<()> {
    let Some(cpu) = live.cpus.map(|cpus| cpus[role as usize]) else { return Ok(()) };
    required_for("live.cpus")?.pin(cpu).map_err(|error| {
        bad_input(format!("live.cpus: cannot run on CPU {cpu} ({error}); name another"))
    })
}

/// Gives this thread the priority that the scenario asks for.
pub(crate) fn take_priority(live: &Live) -> Result<()> {
    if live.priority == 0 {
        return Ok(());
    }
    required_for("live.priority")?.take_real_time_priority(live.priority).map_err(|_| {
        bad_input(
            "live.priority: real-time priority is not permitted here; raise `ulimit -r`, grant \
             CAP_SYS_NICE, or leave the key out",
        )
    })
}

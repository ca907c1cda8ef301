//! Asks the kernel to favour timed threads over all others.

use std::sync::Arc;
use std::{io, thread};

use anyhow::Result;
use aoilab_model::scenario::Live;
use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};
use thread_priority::{
    NormalThreadSchedulePolicy, RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy,
    set_thread_priority_and_policy, thread_native_id, thread_schedule_policy,
};

use crate::error::bad_input;
use crate::role::RoleName;

/// Lowers the priority of this thread, and of those that it starts, for good.
pub fn stand_back() {
    // Any lower, and a busy host starves the heartbeats.
    const NICENESS: i32 = 5;
    if let Err(error) = rustix::process::nice(NICENESS) {
        tracing::debug!(%error, "cannot lower a thread's priority");
    }
}

/// Threads of ordinary priority that keep a CPU busy each, for as long as this lives.
pub(crate) struct Contention {
    _alive: Arc<()>,
}

impl Contention {
    pub fn start(threads: u8) -> io::Result<Contention> {
        let alive = Arc::new(());
        for _ in 0..threads {
            let alive = Arc::downgrade(&alive);
            let spin = move || while alive.strong_count() > 0 {};
            thread::Builder::new().name("contention".to_owned()).spawn(spin)?;
        }
        Ok(Contention { _alive: alive })
    }
}

/// In rising order, and never none.
pub(crate) fn allowed_cpus() -> io::Result<Vec<usize>> {
    let allowed = sched_getaffinity(None)?;
    Ok((0..CpuSet::MAX_CPU).filter(|&cpu| allowed.is_set(cpu)).collect())
}

pub(crate) fn pin(cpu: usize) -> io::Result<()> {
    if cpu >= CpuSet::MAX_CPU {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    let mut only = CpuSet::new();
    only.set(cpu);
    Ok(sched_setaffinity(None, &only)?)
}

/// Puts this thread in the idle class, and says whether that worked.
pub(crate) fn run_only_when_idle() -> bool {
    let idle = ThreadSchedulePolicy::Normal(NormalThreadSchedulePolicy::Idle);
    // The crate also sets a nice value, which this class ignores, and reports if that is refused.
    let _ = set_thread_priority_and_policy(thread_native_id(), ThreadPriority::Min, idle);
    thread_schedule_policy().is_ok_and(|policy| policy == idle)
}

/// Moves this thread to the CPU that the scenario asks for, if any.
pub(crate) fn take_cpu(live: &Live, role: RoleName) -> Result<()> {
    let Some(cpu) = live.cpus.map(|cpus| cpus[role as usize]) else { return Ok(()) };
    pin(cpu).map_err(|error| {
        bad_input(format!("live.cpus: cannot run on CPU {cpu} ({error}); name another"))
    })
}

/// Gives this thread the priority that the scenario asks for.
pub(crate) fn take_priority(live: &Live) -> Result<()> {
    if live.priority > 0 {
        let priority = ThreadPriority::Crossplatform(live.priority.try_into().map_err(bad_input)?);
        let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
        set_thread_priority_and_policy(thread_native_id(), priority, policy).map_err(|_| {
            bad_input(
                "live.priority: real-time priority is not permitted here; grant CAP_SYS_NICE, \
                 raise `ulimit -r`, or leave the key out",
            )
        })?;
    }
    Ok(())
}

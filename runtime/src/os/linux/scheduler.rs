//! CPU affinity and scheduling classes.

use std::io;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};
use thread_priority::{
    NormalThreadSchedulePolicy, RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy,
    set_thread_priority_and_policy, thread_native_id, thread_schedule_policy,
};

use super::Linux;
use crate::os::{Claim, Scheduler};

/// Any nicer, and a busy host starves the heartbeats.
const NICENESS: i32 = 5;

impl Scheduler for Linux {
    fn lower_priority(&self) -> io::Result<()> {
        rustix::process::nice(NICENESS)?;
        Ok(())
    }

    fn take_real_time_priority(&self, priority: u8) -> io::Result<()> {
        let priority =
            ThreadPriority::Crossplatform(priority.try_into().map_err(io::Error::other)?);
        let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
        set_thread_priority_and_policy(thread_native_id(), priority, policy)
            .map_err(|_| io::ErrorKind::PermissionDenied.into())
    }

    fn take_idle_priority(&self) -> io::Result<()> {
        let idle = ThreadSchedulePolicy::Normal(NormalThreadSchedulePolicy::Idle);
        // The crate also sets a nice value, which this class ignores, and fails if that is refused.
        let _ = set_thread_priority_and_policy(thread_native_id(), ThreadPriority::Min, idle);
        let taken = thread_schedule_policy().is_ok_and(|policy| policy == idle);
        taken.then_some(()).ok_or(io::ErrorKind::Unsupported.into())
    }

    fn allowed_cpus(&self) -> io::Result<Vec<usize>> {
        let allowed = sched_getaffinity(None)?;
        Ok((0..CpuSet::MAX_CPU).filter(|&cpu| allowed.is_set(cpu)).collect())
    }

    fn pin(&self, cpu: usize) -> io::Result<()> {
        if cpu >= CpuSet::MAX_CPU {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        let mut only = CpuSet::new();
        only.set(cpu);
        Ok(sched_setaffinity(None, &only)?)
    }

    /// A name in the abstract socket namespace has one holder at a time, and leaves no file.
    fn claim(&self, cpu: usize) -> io::Result<Claim> {
        let name = SocketAddr::from_abstract_name(format!("aoilab-keep-awake-{cpu}"))?;
        Ok(Box::new(UnixDatagram::bind_addr(&name)?))
    }
}

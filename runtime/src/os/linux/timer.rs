//! A timerfd, set to absolute times.

use std::io;
use std::task::Context;
use std::time::Duration;

use rustix::time::{
    Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
    timerfd_settime,
};

use super::{NANOSECONDS, Watched};
use crate::os::{Monotonic, Timer};

pub(super) struct TimerFd(Watched);

impl TimerFd {
    pub fn new() -> io::Result<TimerFd> {
        let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
        Watched::new(timerfd_create(TimerfdClockId::Monotonic, flags)?).map(TimerFd)
    }
}

impl Timer for TimerFd {
    fn set(&mut self, at: Monotonic) -> io::Result<()> {
        // Zero would switch the timer off.
        let at = at.0.max(1);
        let it_value = Timespec { tv_sec: at / NANOSECONDS, tv_nsec: at % NANOSECONDS };
        let once = Itimerspec { it_interval: Timespec::default(), it_value };
        timerfd_settime(self.0.descriptor(), TimerfdTimerFlags::ABSTIME, &once)?;
        Ok(())
    }

    fn has_fired(&mut self, context: &mut Context<'_>) -> bool {
        self.0.became_readable(context)
    }

    fn usual_latency(&self) -> Duration {
        Duration::from_micros(100)
    }
}

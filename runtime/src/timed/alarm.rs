//! The two timers that a scenario can choose between.

use std::io;
use std::os::fd::OwnedFd;
use std::pin::Pin;
use std::task::Context;
use std::time::Duration;

use aoilab_model::scenario::Timer;
use rustix::time::{
    Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
    timerfd_settime,
};
use tokio::time::{Instant, Sleep, sleep};

use crate::clock::{Clock, Reading};
use crate::reactor::Watched;

/// The three roles may share two cores, so none may spin for long, or for more than one part in
/// so many of its time: a thread that never sleeps makes another wait out its whole time slice.
const MAX_LEAD: Duration = Duration::from_micros(100);
const SPIN_ONE_PART_IN: u32 = 5;
const LEAD_STEP: Duration = Duration::from_nanos(250);
/// The lead settles where one wake-up in this many takes longer.
const ONE_IN: u32 = 8;
/// Long enough for a spinning thread to see its deadline before this timer's interrupt stops it.
const RIGHT_OF_WAY: Duration = Duration::from_micros(10);

/// How the precise timer meets a deadline.
#[derive(Clone, Copy)]
pub(super) enum Manner {
    /// Wakes early, and spins the rest. `spacing` is the usual time between deadlines.
    Spin { spacing: Duration },
    /// Wakes just after, so that the receiver on the same CPU goes first. A late update adds to
    /// the age in full, a late sample by half, and a late bit not at all within the grace.
    GiveWay,
}

pub(super) struct Alarm {
    clock: Clock,
    bell: Bell,
    manner: Manner,
    set_for: Option<Reading>,
    /// How long the kernel mostly takes to wake this thread.
    lead: Duration,
    max_lead: Duration,
}

enum Bell {
    /// An absolute timerfd on tokio's reactor.
    Precise(Watched<OwnedFd>),
    Tokio(Pin<Box<Sleep>>),
}

impl Alarm {
    pub fn new(timer: Timer, clock: Clock, manner: Manner) -> io::Result<Alarm> {
        let bell = match timer {
            Timer::Precise => {
                let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
                let timer = timerfd_create(TimerfdClockId::Monotonic, flags)?;
                Bell::Precise(Watched::new(timer)?)
            }
            Timer::Tokio => Bell::Tokio(Box::pin(sleep(Duration::ZERO))),
        };
        let max_lead = match manner {
            Manner::Spin { spacing } => MAX_LEAD.min(spacing / SPIN_ONE_PART_IN),
            Manner::GiveWay => Duration::ZERO,
        };
        Ok(Alarm { clock, bell, manner, set_for: None, lead: max_lead, max_lead })
    }

    /// When to wake for a deadline.
    pub fn time_for(&self, deadline: Reading) -> Reading {
        match (&self.bell, self.manner) {
            (Bell::Precise(_), Manner::Spin { .. }) => deadline.before(self.lead),
            (Bell::Precise(_), Manner::GiveWay) => deadline + RIGHT_OF_WAY,
            (Bell::Tokio(_), _) => deadline,
        }
    }

    pub fn set(&mut self, at: Reading) -> io::Result<()> {
        if self.set_for.replace(at) == Some(at) {
            return Ok(());
        }
        match &mut self.bell {
            Bell::Precise(timer) => {
                let it_value = self.clock.on_system_clock(at);
                let once = Itimerspec { it_interval: Timespec::default(), it_value };
                timerfd_settime(&**timer, TimerfdTimerFlags::ABSTIME, &once)?;
            }
            Bell::Tokio(sleep) => sleep.as_mut().reset(Instant::now() + at.since(self.clock.now())),
        }
        Ok(())
    }

    /// Whether it has rung since it was last asked. If not, the task is woken when it does.
    pub fn has_rung(&mut self, context: &mut Context<'_>) -> bool {
        let rung = match &mut self.bell {
            Bell::Precise(timer) => timer.became_readable(context),
            Bell::Tokio(sleep) => sleep.as_mut().poll(context).is_ready(),
        };
        if let Some(at) = self.set_for.take_if(|_| rung) {
            self.lead = if self.clock.now().since(at) > self.lead {
                (self.lead + LEAD_STEP * (ONE_IN - 1)).min(self.max_lead)
            } else {
                self.lead.saturating_sub(LEAD_STEP)
            };
        }
        rung
    }
}

//! The two timers that a scenario can choose between.

use std::io;
use std::pin::Pin;
use std::task::Context;
use std::time::Duration;

use aoilab_model::scenario::Timer;
use tokio::time::{Instant, Sleep, sleep};

use crate::clock::{Clock, Reading};
use crate::os;

/// The three roles may share two cores, so none may spin for more than one part in so many of its
/// time: a thread that never sleeps makes another wait out its whole time slice.
const SPIN_ONE_PART_IN: u32 = 5;
/// The lead moves between zero and the timer's usual latency in this many steps.
const LEAD_STEPS: u32 = 400;
/// The lead settles where one wake-up in this many takes longer.
const ONE_IN: u32 = 8;
/// Long enough for a spinning thread to see its deadline before this timer's interrupt stops it.
const AFTER_RECEIVER: Duration = Duration::from_micros(10);

/// When the precise timer wakes its thread for a deadline.
#[derive(Clone, Copy)]
pub(crate) enum WakeUp {
    /// Early, and the thread spins the rest. `spacing` is the usual time between deadlines.
    Early { spacing: Duration },
    /// Just after, so that the receiver on the same CPU goes first. A late update adds to the age
    /// in full, a late sample by half, and a late bit not at all within the grace.
    AfterReceiver,
}

pub(crate) struct DeadlineTimer {
    clock: Clock,
    source: Source,
    wake_up: WakeUp,
    set_for: Option<Reading>,
    /// How early to wake: the time that the system mostly takes to wake this thread.
    lead: Duration,
    lead_step: Duration,
    max_lead: Duration,
}

enum Source {
    Precise(Box<dyn os::Timer>),
    Tokio(Pin<Box<Sleep>>),
}

impl DeadlineTimer {
    pub fn new(timer: Timer, clock: Clock, wake_up: WakeUp) -> io::Result<DeadlineTimer> {
        let (latency, source) = match timer {
            Timer::Precise => {
                let timer = os::backend().timer()?;
                (timer.usual_latency(), Source::Precise(timer))
            }
            Timer::Tokio => (Duration::ZERO, Source::Tokio(Box::pin(sleep(Duration::ZERO)))),
        };
        let max_lead = match wake_up {
            WakeUp::Early { spacing } => latency.min(spacing / SPIN_ONE_PART_IN),
            WakeUp::AfterReceiver => Duration::ZERO,
        };
        let (lead, lead_step) = (max_lead, latency / LEAD_STEPS);
        Ok(DeadlineTimer { clock, source, wake_up, set_for: None, lead, lead_step, max_lead })
    }

    /// When to wake for a deadline.
    pub fn time_for(&self, deadline: Reading) -> Reading {
        match (&self.source, self.wake_up) {
            (Source::Precise(_), WakeUp::Early { .. }) => deadline.before(self.lead),
            (Source::Precise(_), WakeUp::AfterReceiver) => deadline + AFTER_RECEIVER,
            (Source::Tokio(_), _) => deadline,
        }
    }

    pub fn set(&mut self, at: Reading) -> io::Result<()> {
        if self.set_for.replace(at) == Some(at) {
            return Ok(());
        }
        match &mut self.source {
            Source::Precise(timer) => timer.set(self.clock.system_time_at(at))?,
            Source::Tokio(sleep) => {
                sleep.as_mut().reset(Instant::now() + at.since(self.clock.now()));
            }
        }
        Ok(())
    }

    /// Whether it has fired since it was last asked. If not, the task is woken when it does.
    pub fn has_fired(&mut self, context: &mut Context<'_>) -> bool {
        let fired = match &mut self.source {
            Source::Precise(timer) => timer.has_fired(context),
            Source::Tokio(sleep) => sleep.as_mut().poll(context).is_ready(),
        };
        if let Some(at) = self.set_for.take_if(|_| fired) {
            self.lead = if self.clock.now().since(at) > self.lead {
                (self.lead + self.lead_step * (ONE_IN - 1)).min(self.max_lead)
            } else {
                self.lead.saturating_sub(self.lead_step)
            };
        }
        fired
    }
}

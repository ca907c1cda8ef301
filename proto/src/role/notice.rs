//! What roles tell each other, and the orchestrator, besides frames.

use aoilab_model::estimator::{Belief, Forecast};
use aoilab_model::time::Time;

use super::{Effects, Outlet, RoleName};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Notice {
    pub flow: u32,
    /// The instant from which it holds.
    pub at: Time,
    pub kind: NoticeKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NoticeKind {
    /// From a shared channel to a sensor: send these bits of this message. The first bits of a
    /// message are of a fresh sample.
    Turn { message: u64, first: u32, count: u32 },
    /// From the receiver through the proxy to the sender.
    Forecast(Forecast),
    /// From the receiver to a scheduler that goes by the true error.
    Estimate(Belief),
}

/// Something for the result that is no count and no update.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Observation {
    /// A sensor's bits on a shared channel.
    Airtime { flow: u32, start: Time, end: Time, collided: bool },
    /// What the first flow's receiver takes the crossover probability to be.
    Crossover { at: Time, value: f64 },
}

/// An outlet that lists everything.
#[derive(Debug, Default)]
pub struct Outbox {
    pub effects: Effects,
    pub notices: Vec<(RoleName, Notice)>,
    pub observations: Vec<Observation>,
}

impl From<Effects> for Outbox {
    fn from(effects: Effects) -> Outbox {
        Outbox { effects, ..Outbox::default() }
    }
}

impl Outlet for Outbox {
    #[inline(always)]
    fn effects(&mut self) -> &mut Effects {
        &mut self.effects
    }

    #[inline(always)]
    fn outbox(&mut self) -> Option<&mut Outbox> {
        Some(self)
    }
}

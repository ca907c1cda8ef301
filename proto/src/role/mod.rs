//! The contract between a role's state machine and whatever drives it.

mod agenda;
mod counts;
mod effects;
mod leg;
mod notice;
mod outlet;
mod segment;
mod slack;

use std::fmt;
use std::sync::Arc;

pub use crate::{Body, Cause, Feedback, Fragment, Frame, Genie, Lag};
pub use counts::{Count, Counts, FateCount, Rate, Share};
pub use effects::{Effects, Mark, MarkKind, Update};
pub use leg::{Leg, Passage};
pub use outlet::{Outlet, Subject};
pub use segment::Segment;
pub use slack::Slack;
#[doc(hidden)]
pub use {
    agenda::Agenda,
    notice::{Notice, NoticeKind, Observation, Outbox},
};

use aoilab_model::design::Setup;
use aoilab_model::fleet::{Fleet, SensorKind};
use aoilab_model::scenario::Change;
use aoilab_model::time::{Span, Time};

use crate::v1;

/// Makes the machine of a flow.
pub type Factory<R> = Box<dyn Fn(u32) -> R + Send + Sync>;

/// One flow's part in one role: a state machine with no I/O.
///
/// A driver passes in frames as they arrive, calls [`Role::on_deadline`] once the time has reached
/// [`Role::deadline`], and asks for the deadline again after every call. `now` never decreases.
/// Frames may be lost, repeated or out of order. A live receiver's deadline may be called a little
/// early, and its driver then holds the effects back.
pub trait Role: Sized + Send + 'static {
    const NAME: RoleName;

    /// Does the work that flows share, and returns the maker of each flow's machine.
    fn factory(setup: &Arc<Setup>, slack: Slack) -> impl Fn(u32) -> Self + Send + Sync + 'static;

    /// As [`Role::factory`], for sensors that may have extras.
    fn factory_of(kind: &SensorKind, slack: Slack) -> Factory<Self> {
        Box::new(Self::factory(&kind.setup, slack))
    }

    /// A machine for each flow, or a single one that serves them all.
    fn machines(fleet: &Fleet, slack: Slack) -> Vec<Self> {
        fleet.each_flow(|kind| Self::factory_of(kind, slack))
    }

    fn on_frame(&mut self, now: Time, frame: &Frame, effects: &mut Effects);

    fn on_deadline(&mut self, now: Time, effects: &mut Effects);

    /// As [`Role::on_frame`], for any outlet. The `network` delay that the frame met is part of the
    /// experiment, and so is not lateness of the host.
    fn take_frame(&mut self, now: Time, frame: &Frame, network: Span, out: &mut impl Outlet) {
        self.on_frame(now, &frame.delayed_by(network), out.effects());
    }

    /// As [`Role::take_frame`], for a notice.
    fn take_notice(&mut self, _now: Time, _notice: &Notice, _network: Span, _: &mut impl Outlet) {}

    /// As [`Role::on_deadline`], for any outlet.
    fn meet_deadline(&mut self, now: Time, out: &mut impl Outlet) {
        self.on_deadline(now, out.effects());
    }

    /// `Time::MAX` when only a frame can give the role something to do.
    fn deadline(&self) -> Time;

    /// An operator changes the channel. Only the proxy is asked to.
    fn on_change(&mut self, _now: Time, _change: &Change, _effects: &mut Effects) {}

    /// The run is over: counts the frames and samples that the role still holds.
    fn on_end(&self, _counts: &mut Counts) {}
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoleName {
    Sender,
    Proxy,
    Receiver,
}

impl RoleName {
    pub const ALL: [RoleName; 3] = [RoleName::Sender, RoleName::Proxy, RoleName::Receiver];

    pub fn as_str(self) -> &'static str {
        match self {
            RoleName::Sender => "sender",
            RoleName::Proxy => "proxy",
            RoleName::Receiver => "receiver",
        }
    }

    /// The subcommand that starts a node in this role.
    pub fn command(self) -> &'static str {
        if self == RoleName::Proxy { "channel-proxy" } else { self.as_str() }
    }
}

impl From<RoleName> for v1::Role {
    fn from(role: RoleName) -> v1::Role {
        [v1::Role::Sender, v1::Role::Proxy, v1::Role::Receiver][role as usize]
    }
}

impl fmt::Display for RoleName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

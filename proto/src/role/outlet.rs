//! Where a role puts what it produces.

use aoilab_model::signal::Signal;
use aoilab_model::time::Time;

use super::{
    Body, Counts, Effects, Feedback, Frame, Notice, Observation, Outbox, RoleName, Segment, Update,
};

/// The flow and the message that a frame is about.
pub type Subject = (u32, u64);

/// By default everything is listed in [`Effects`], for the driver to pass on. In virtual time an
/// outlet can hand it straight to the next role.
pub trait Outlet {
    fn effects(&mut self) -> &mut Effects;

    /// Where notices and observations go. A scenario with no extras has neither.
    #[inline(always)]
    fn outbox(&mut self) -> Option<&mut Outbox> {
        None
    }

    fn notify(&mut self, to: RoleName, notice: Notice) {
        self.outbox().into_iter().for_each(|outbox| outbox.notices.push((to, notice)));
    }

    fn observe(&mut self, observation: Observation) {
        self.outbox().into_iter().for_each(|outbox| outbox.observations.push(observation));
    }

    #[inline(always)]
    fn counts(&mut self) -> &mut Counts {
        &mut self.effects().counts
    }

    #[inline(always)]
    fn send_bits(&mut self, to: RoleName, (flow, message): Subject, segment: Segment) {
        let body = Body::Fragment((&segment).into());
        self.effects().frames.push((to, Frame { flow, message, body }));
    }

    #[inline(always)]
    fn send_feedback(&mut self, to: RoleName, (flow, message): Subject, feedback: Feedback) {
        self.effects().frames.push((to, Frame { flow, message, body: Body::Feedback(feedback) }));
    }

    #[inline(always)]
    fn send_stop(&mut self, (flow, message): Subject) {
        self.effects().frames.push((RoleName::Proxy, Frame { flow, message, body: Body::Stop }));
    }

    #[inline(always)]
    fn update(&mut self, update: Update) {
        self.effects().updates.push(update);
    }

    /// The value of the sender's `signal` now. An outlet that has worked it out already saves that.
    #[inline(always)]
    fn read_signal(&mut self, signal: &mut Signal, now: Time) -> f64 {
        signal.at(now)
    }
}

impl Outlet for Effects {
    #[inline(always)]
    fn effects(&mut self) -> &mut Effects {
        self
    }
}

//! The sender: when to sample, and which bits to send.

mod answered;
mod just_in_time;
mod timeout;
mod transmitter;

use std::sync::Arc;

use aoilab_model::design::Setup;
use aoilab_model::policy;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{
    Body, Effects, FateCount, Feedback, Frame, Outlet, Role, RoleName, Slack,
};

use answered::Answered;
use just_in_time::JustInTime;
use transmitter::Transmitter;

pub struct Sender {
    transmitter: Transmitter,
    scheme: Scheme,
}

enum Scheme {
    Answered(Answered),
    JustInTime(JustInTime),
}

impl Role for Sender {
    const NAME: RoleName = RoleName::Sender;

    fn factory(setup: &Arc<Setup>, slack: Slack) -> impl Fn(u32) -> Self + Send + Sync + 'static {
        let setup = setup.clone();
        move |flow| {
            let scenario = &setup.scenario;
            let scheme = if scenario.uses_feedback() {
                Scheme::Answered(Answered::new(scenario, flow, policy::for_flow(&setup, flow)))
            } else {
                Scheme::JustInTime(JustInTime::new(scenario, flow, slack))
            };
            Sender { transmitter: Transmitter::new(&setup, flow), scheme }
        }
    }

    fn on_frame(&mut self, now: Time, frame: &Frame, effects: &mut Effects) {
        self.take_frame(now, frame, Span::ZERO, effects);
    }

    fn on_deadline(&mut self, now: Time, effects: &mut Effects) {
        self.meet_deadline(now, effects);
    }

    fn take_frame(&mut self, now: Time, frame: &Frame, network: Span, out: &mut impl Outlet) {
        match frame.delayed_by(network).body {
            Body::Feedback(feedback) => self.take_feedback(now, frame.message, &feedback, out),
            _ => out.counts()[FateCount::UnusedFrames] += 1,
        }
    }

    #[inline(always)]
    fn meet_deadline(&mut self, now: Time, out: &mut impl Outlet) {
        match &mut self.scheme {
            Scheme::Answered(scheme) => scheme.on_deadline(now, &mut self.transmitter, out),
            Scheme::JustInTime(scheme) => scheme.on_deadline(now, &mut self.transmitter, out),
        }
    }

    #[inline]
    fn deadline(&self) -> Time {
        match &self.scheme {
            Scheme::Answered(scheme) => scheme.deadline(),
            Scheme::JustInTime(scheme) => scheme.deadline(),
        }
    }
}

impl Sender {
    /// [`Role::take_frame`], for an answer that is in no frame.
    #[doc(hidden)]
    #[inline(always)]
    pub fn take_feedback(
        &mut self,
        now: Time,
        message: u64,
        feedback: &Feedback,
        out: &mut impl Outlet,
    ) {
        let used = match &mut self.scheme {
            Scheme::Answered(scheme) => {
                scheme.on_feedback(now, message, feedback, &mut self.transmitter, out)
            }
            Scheme::JustInTime(_) => false,
        };
        out.counts()[if used { FateCount::UsedFrames } else { FateCount::UnusedFrames }] += 1;
    }
}

//! The sender: when to sample, and which bits to send.

mod answered;
mod just_in_time;
mod timeout;
mod transmitter;

use std::sync::Arc;

use aoilab_model::design::Setup;
use aoilab_model::policy;
use aoilab_model::time::Time;
use aoilab_proto::role::{Body, Effects, FateCount, Frame, Role, RoleName, Slack};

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

    #[inline(always)]
    fn on_frame(&mut self, now: Time, frame: &Frame, effects: &mut Effects) {
        let used = match (&mut self.scheme, &frame.body) {
            (Scheme::Answered(scheme), Body::Feedback(feedback)) => {
                scheme.on_feedback(now, frame.message, feedback, &mut self.transmitter, effects)
            }
            _ => false,
        };
        effects.counts[if used { FateCount::UsedFrames } else { FateCount::UnusedFrames }] += 1;
    }

    #[inline(always)]
    fn on_deadline(&mut self, now: Time, effects: &mut Effects) {
        match &mut self.scheme {
            Scheme::Answered(scheme) => scheme.on_deadline(now, &mut self.transmitter, effects),
            Scheme::JustInTime(scheme) => scheme.on_deadline(now, &mut self.transmitter, effects),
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

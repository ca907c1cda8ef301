//! The sender: when to sample, and which bits to send.

mod adapter;
mod answered;
mod clocked;
mod comparator;
mod just_in_time;
mod polled;
mod timeout;
mod transmitter;

use std::sync::Arc;

use aoilab_model::design::Setup;
use aoilab_model::fleet::SensorKind;
use aoilab_model::policy::View;
use aoilab_model::scenario::Sampling;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{
    Body, Counts, Effects, Factory, FateCount, Feedback, Frame, Notice, NoticeKind, Outlet, Role,
    RoleName, Slack,
};

use answered::Answered;
use clocked::Clocked;
use just_in_time::JustInTime;
use polled::Polled;
use transmitter::{Header, Transmitter};

pub struct Sender {
    transmitter: Transmitter,
    scheme: Scheme,
}

enum Scheme {
    Answered(Answered),
    JustInTime(JustInTime),
    Clocked(Box<Clocked>),
    Polled(Polled),
}

impl Role for Sender {
    const NAME: RoleName = RoleName::Sender;

    fn factory(setup: &Arc<Setup>, slack: Slack) -> impl Fn(u32) -> Self + Send + Sync + 'static {
        Sender::factory_of(&SensorKind::of(setup), slack)
    }

    fn factory_of(kind: &SensorKind, slack: Slack) -> Factory<Sender> {
        let kind = kind.clone();
        Box::new(move |flow| {
            let scenario = &kind.setup.scenario;
            let scheme = match kind.extras.sampling {
                _ if kind.extras.access().is_some() => {
                    Scheme::Polled(Polled { grace: slack.grace })
                }
                Sampling::Clock(clock) => Scheme::Clocked(Clocked::new(&kind, clock, flow).into()),
                _ if scenario.uses_feedback() => {
                    Scheme::Answered(Answered::new(scenario, flow, kind.policy(flow)))
                }
                _ => Scheme::JustInTime(JustInTime::new(scenario, flow, slack)),
            };
            Sender { transmitter: Transmitter::new(&kind, flow), scheme }
        })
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

    fn take_notice(&mut self, now: Time, notice: &Notice, network: Span, out: &mut impl Outlet) {
        let (at, transmitter) = (notice.at + network, &mut self.transmitter);
        match (notice.kind, &self.scheme, transmitter.header.as_deref_mut()) {
            (NoticeKind::Turn { message, first, count }, Scheme::Polled(polled), _) => {
                polled.take_turn((now, at), (message, first, count), transmitter, out);
            }
            (NoticeKind::Forecast(forecast), _, Some(Header::Forecast(comparator))) => {
                comparator.expect(at, forecast);
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn meet_deadline(&mut self, now: Time, out: &mut impl Outlet) {
        match &mut self.scheme {
            Scheme::Answered(scheme) => scheme.on_deadline(now, &mut self.transmitter, out),
            Scheme::JustInTime(scheme) => scheme.on_deadline(now, &mut self.transmitter, out),
            Scheme::Clocked(scheme) => scheme.on_deadline(now, &mut self.transmitter, out),
            Scheme::Polled(_) => {}
        }
    }

    #[inline(always)]
    fn deadline(&self) -> Time {
        match &self.scheme {
            Scheme::Answered(scheme) => scheme.deadline(),
            Scheme::JustInTime(scheme) => scheme.deadline(),
            Scheme::Clocked(scheme) => scheme.deadline(),
            Scheme::Polled(_) => Time::MAX,
        }
    }

    fn on_end(&self, counts: &mut Counts) {
        if let Scheme::Clocked(scheme) = &self.scheme {
            counts[FateCount::QueuedSamples] += scheme.waiting();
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
        let (transmitter, mut used) = (&mut self.transmitter, false);
        if let Some(Header::Choice(adapter)) = transmitter.header.as_deref_mut() {
            adapter.learn(message, feedback);
            used = true;
        }
        used |= match &mut self.scheme {
            Scheme::Answered(scheme) => {
                scheme.on_feedback(now, message, feedback, transmitter, out)
            }
            Scheme::Clocked(scheme) => {
                scheme.on_feedback(now, (message, feedback), transmitter, out)
            }
            Scheme::JustInTime(_) | Scheme::Polled(_) => false,
        };
        out.counts()[if used { FateCount::UsedFrames } else { FateCount::UnusedFrames }] += 1;
    }
}

/// For a driver that decides when to sample, and so has given the sender an endless threshold.
#[doc(hidden)]
impl Sender {
    /// What the sender knows, if its last sample has been acknowledged.
    pub fn waiting_view(&mut self, now: Time, out: &mut impl Outlet) -> Option<View> {
        let Scheme::Answered(scheme) = &self.scheme else { return None };
        (scheme.deadline() == Time::MAX).then(|| self.transmitter.view(now, out))
    }

    pub fn sample_at(&mut self, now: Time) {
        if let Scheme::Answered(scheme) = &mut self.scheme {
            scheme.sample_at(now);
        }
    }
}

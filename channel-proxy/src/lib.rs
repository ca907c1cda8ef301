//! The channel proxy is the wire: it gives each bit its airtime, flips it, and impairs frames.

mod impairments;
mod noise;
mod outages;
mod wire;

use std::collections::VecDeque;
use std::sync::Arc;

use aoilab_model::design::Setup;
use aoilab_model::scenario::{Change, Conditions};
use aoilab_model::time::{Span, Time};
use aoilab_runtime::role::{
    Body, Count, Effects, Feedback, Fragment, Frame, Mark, MarkKind, Role, RoleName, Slack,
};

use impairments::Impairments;
use noise::Noise;
use outages::Outages;
use wire::Wire;

/// The most frames that one flow can have on their way through a delay.
pub const MAX_DELAYED_FRAMES: usize = 1 << 16;

pub struct Proxy {
    setup: Arc<Setup>,
    flow: u32,
    conditions: Conditions,
    events_applied: usize,
    wire: Wire,
    noise: Noise,
    outages: Outages,
    impairments: Impairments,
    /// In order of release.
    delayed: VecDeque<(Time, Frame)>,
}

impl Role for Proxy {
    const NAME: RoleName = RoleName::Proxy;

    fn factory(setup: &Arc<Setup>, slack: Slack) -> impl Fn(u32) -> Self + Send + Sync + 'static {
        let setup = setup.clone();
        move |flow| {
            let scenario = &setup.scenario;
            Proxy {
                setup: setup.clone(),
                flow,
                conditions: scenario.channel.conditions,
                events_applied: 0,
                wire: Wire::new(scenario.channel.bit_time, slack),
                noise: Noise::new(scenario, flow),
                outages: Outages::new(scenario.seed, flow),
                impairments: Impairments::new(scenario.seed, flow),
                delayed: VecDeque::new(),
            }
        }
    }

    fn on_frame(&mut self, now: Time, frame: &Frame, effects: &mut Effects) {
        match &frame.body {
            Body::Fragment(fragment) => self.wire.queue(now, frame.message, fragment, effects),
            Body::Stop => self.wire.stop(now, frame.message),
            Body::Feedback(feedback) => self.carry_back(now, frame.message, *feedback, effects),
        }
    }

    fn on_deadline(&mut self, now: Time, effects: &mut Effects) {
        if self.next_release() <= self.wire.deadline() {
            if let Some((_, frame)) = self.delayed.pop_front() {
                release(now, frame, effects);
            }
        } else if let Some((message, fragment)) = self.wire.take_aired() {
            self.carry_forward(now, message, fragment, effects);
        }
    }

    fn deadline(&self) -> Time {
        self.wire.deadline().min(self.next_release())
    }

    fn on_change(&mut self, now: Time, change: &Change, effects: &mut Effects) {
        self.link_is_down(now, effects);
        change.apply(&mut self.conditions);
    }
}

impl Proxy {
    #[inline]
    fn next_release(&self) -> Time {
        self.delayed.front().map_or(Time::MAX, |&(at, _)| at)
    }

    /// Brings the conditions up to `time`.
    #[inline]
    fn link_is_down(&mut self, time: Time, effects: &mut Effects) -> bool {
        let events = &self.setup.scenario.events;
        while let Some(event) = events.get(self.events_applied).filter(|event| event.at <= time) {
            self.outages.advance(event.at, &self.conditions, &mut effects.counts);
            event.change.apply(&mut self.conditions);
            self.events_applied += 1;
        }
        self.outages.advance(time, &self.conditions, &mut effects.counts)
    }

    #[inline]
    fn carry_forward(&mut self, now: Time, message: u64, mut aired: Fragment, out: &mut Effects) {
        let down = self.link_is_down(aired.due, out);
        let flips = self.noise.flip(message, &mut aired, &self.conditions, &mut out.counts);
        let delays = if down {
            [None; 2]
        } else {
            self.impairments.of_fragment(message, &aired, &self.conditions, &mut out.counts)
        };
        let lost = delays[0].is_none();
        out.counts[Count::Frames] += 1;
        out.counts[Count::LostFrames] += u64::from(lost);
        let (kind, bits) = (if lost { MarkKind::Lost } else { MarkKind::Bits }, aired.bits.count);
        let start = aired.at - self.setup.design.bit_time * bits;
        out.mark(self.flow, Mark { kind, message, start, end: aired.at, bits, flips });
        for delay in delays.into_iter().flatten() {
            let copy = Fragment { at: aired.at + delay, due: aired.due + delay, ..aired };
            self.send(now, copy.at, message, Body::Fragment(copy), out);
        }
    }

    fn carry_back(&mut self, now: Time, message: u64, feedback: Feedback, out: &mut Effects) {
        let delay: Option<Span> = if self.link_is_down(now, out) {
            None
        } else {
            self.impairments.of_feedback(message, &feedback, &self.conditions, &mut out.counts)
        };
        let Some(delay) = delay else {
            return out.counts[Count::LostFeedback] += 1;
        };
        let at = feedback.at.min(now) + delay;
        self.send(now, at, message, Body::Feedback(Feedback { at, ..feedback }), out);
    }

    #[inline]
    fn send(&mut self, now: Time, at: Time, message: u64, body: Body, effects: &mut Effects) {
        let frame = Frame { flow: self.flow, message, body };
        if at <= now {
            release(now, frame, effects);
        } else if self.delayed.len() < MAX_DELAYED_FRAMES {
            let place = self.delayed.partition_point(|&(other, _)| other <= at);
            self.delayed.insert(place, (at, frame));
        } else {
            effects.counts[Count::Overflows] += 1;
        }
    }
}

#[inline]
fn release(now: Time, mut frame: Frame, effects: &mut Effects) {
    let to = if let Body::Fragment(fragment) = &mut frame.body {
        fragment.sent_at = now;
        RoleName::Receiver
    } else {
        RoleName::Sender
    };
    effects.frames.push((to, frame));
}

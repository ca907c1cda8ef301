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
use aoilab_proto::role::{
    Body, Count, Counts, Effects, Feedback, Fragment, Frame, Mark, MarkKind, Role, RoleName, Slack,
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
    /// Until this instant nothing but independent flips disturbs the link, and frames skip the
    /// dice. It is never later than the next event.
    calm_until: Time,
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
                calm_until: Time::ZERO,
                wire: Wire::new(scenario.channel.bit_time, slack),
                noise: Noise::new(scenario, flow),
                outages: Outages::new(scenario.seed, flow),
                impairments: Impairments::new(scenario.seed, flow),
                delayed: VecDeque::new(),
            }
        }
    }

    #[inline(always)]
    fn on_frame(&mut self, now: Time, frame: &Frame, effects: &mut Effects) {
        match &frame.body {
            Body::Fragment(fragment) => self.wire.queue(now, frame.message, fragment, effects),
            Body::Stop => self.wire.stop(now, frame.message),
            Body::Feedback(feedback) => self.carry_back(now, frame.message, *feedback, effects),
        }
    }

    #[inline(always)]
    fn on_deadline(&mut self, now: Time, effects: &mut Effects) {
        if self.delayed.front().is_some_and(|&(at, _)| at <= self.wire.deadline()) {
            if let Some((_, frame)) = self.delayed.pop_front() {
                release(now, frame, effects);
            }
        } else if let Some((message, fragment)) = self.wire.take_aired() {
            self.carry_forward(now, message, fragment, effects);
        }
    }

    #[inline]
    fn deadline(&self) -> Time {
        self.wire.deadline().min(self.next_release())
    }

    fn on_change(&mut self, now: Time, change: &Change, effects: &mut Effects) {
        self.link_is_down(now, effects);
        change.apply(&mut self.conditions);
        self.calm_until = Time::ZERO;
    }
}

impl Proxy {
    /// For virtual time, when nothing else can happen up to `until`: puts the deadline off, so that
    /// the bits of a stream that finish by then travel in one frame. They meet the same noise and
    /// are counted as before. Bits that could be impaired, or are for the timeline, stay apart.
    /// Returns the message of a bundle.
    #[inline]
    pub fn bundle(&mut self, until: Time, effects: &Effects) -> Option<u64> {
        let marked = effects.marks_any(self.flow, self.wire.deadline(), until);
        let calm = until < self.calm_until && self.delayed.is_empty();
        if calm && !marked { self.wire.bundle(until) } else { None }
    }

    /// Airs a [bundle](Proxy::bundle) that the receiver has no use for: it is counted, not sent.
    #[inline]
    pub fn air_unheard(&mut self, counts: &mut Counts) {
        if let Some((message, aired)) = self.wire.take_aired() {
            let mut aired = Fragment { genie: None, ..aired };
            self.noise.flip(message, &mut aired, &self.conditions, counts);
            self.spare(&aired, counts);
        }
    }

    /// Books a fragment on a calm link. A bundle counts as its bits would.
    #[inline(always)]
    fn spare(&mut self, aired: &Fragment, counts: &mut Counts) {
        let frames = if aired.stream { aired.bits.count } else { 1 };
        self.outages.stay_up(aired.due, counts);
        Impairments::spare_fragments(frames, counts);
        counts[Count::Frames] += u64::from(frames);
    }

    #[inline]
    fn next_release(&self) -> Time {
        self.delayed.front().map_or(Time::MAX, |&(at, _)| at)
    }

    /// Brings the conditions up to `time`.
    fn link_is_down(&mut self, time: Time, effects: &mut Effects) -> bool {
        let events = &self.setup.scenario.events;
        while let Some(event) = events.get(self.events_applied).filter(|event| event.at <= time) {
            self.outages.advance(event.at, &self.conditions, &mut effects.counts);
            event.change.apply(&mut self.conditions);
            self.events_applied += 1;
        }
        let next_event = events.get(self.events_applied).map_or(Time::MAX, |event| event.at);
        self.calm_until = if self.conditions.impaired() { Time::ZERO } else { next_event };
        self.outages.advance(time, &self.conditions, &mut effects.counts)
    }

    #[inline(always)]
    fn carry_forward(&mut self, now: Time, message: u64, mut aired: Fragment, out: &mut Effects) {
        let calm = aired.due < self.calm_until && aired.at <= now;
        let down = !calm && self.link_is_down(aired.due, out);
        let flips = self.noise.flip(message, &mut aired, &self.conditions, &mut out.counts);
        let (end, bits) = (aired.at, aired.bits.count);
        let lost = if calm {
            self.spare(&aired, &mut out.counts);
            release(now, Frame { flow: self.flow, message, body: Body::Fragment(aired) }, out);
            false
        } else {
            out.counts[Count::Frames] += 1;
            down || !self.impair(now, message, aired, out)
        };
        out.counts[Count::LostFrames] += u64::from(lost);
        if out.marks_any(self.flow, end, end) {
            let kind = if lost { MarkKind::Lost } else { MarkKind::Bits };
            let start = end - self.setup.design.bit_time * bits;
            out.marks.push(Mark { kind, message, start, end, bits, flips });
        }
    }

    /// Sends what the dice leave of a fragment, and says whether that is anything.
    #[inline(never)]
    fn impair(&mut self, now: Time, message: u64, aired: Fragment, out: &mut Effects) -> bool {
        let delays =
            self.impairments.of_fragment(message, &aired, &self.conditions, &mut out.counts);
        for delay in delays.into_iter().flatten() {
            let copy = Fragment { at: aired.at + delay, due: aired.due + delay, ..aired };
            self.send(now, copy.at, message, Body::Fragment(copy), out);
        }
        delays[0].is_some()
    }

    #[inline(always)]
    fn carry_back(&mut self, now: Time, message: u64, feedback: Feedback, out: &mut Effects) {
        let delay = if now < self.calm_until {
            self.outages.stay_up(now, &mut out.counts);
            Impairments::spare_feedback(&mut out.counts);
            Some(Span::ZERO)
        } else if self.link_is_down(now, out) {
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

    #[inline(always)]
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

#[inline(always)]
fn release(now: Time, mut frame: Frame, effects: &mut Effects) {
    let to = if let Body::Fragment(fragment) = &mut frame.body {
        fragment.sent_at = now;
        RoleName::Receiver
    } else {
        RoleName::Sender
    };
    effects.frames.push((to, frame));
}

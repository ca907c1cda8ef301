//! The proxy's state machine: a fragment goes through the wire, the noise and the delay line.

use std::sync::Arc;

use aoilab_model::design::Setup;
use aoilab_model::scenario::Change;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{
    Body, Count, Counts, Effects, FateCount, Feedback, Fragment, Frame, Mark, MarkKind, Role,
    RoleName, Slack,
};

use crate::delay_line::DelayLine;
use crate::impairments::Impairments;
use crate::noise::Noise;
use crate::state::ChannelState;
use crate::wire::Wire;

pub struct Proxy {
    pub(crate) flow: u32,
    bit_time: Span,
    slack: Slack,
    pub(crate) state: ChannelState,
    pub(crate) wire: Wire,
    pub(crate) noise: Noise,
    impairments: Impairments,
    pub(crate) delayed: DelayLine,
}

impl Role for Proxy {
    const NAME: RoleName = RoleName::Proxy;

    fn factory(setup: &Arc<Setup>, slack: Slack) -> impl Fn(u32) -> Self + Send + Sync + 'static {
        let setup = setup.clone();
        move |flow| {
            let scenario = &setup.scenario;
            Proxy {
                flow,
                bit_time: scenario.channel.bit_time,
                slack,
                state: ChannelState::new(&setup, flow),
                wire: Wire::new(scenario, slack),
                noise: Noise::new(scenario, flow),
                impairments: Impairments::new(scenario.seed, flow),
                delayed: DelayLine::default(),
            }
        }
    }

    #[inline(always)]
    fn on_frame(&mut self, now: Time, frame: &Frame, effects: &mut Effects) {
        self.on_delayed_frame(now, frame, Span::ZERO, effects);
    }

    #[inline(always)]
    fn on_delayed_frame(&mut self, now: Time, frame: &Frame, network: Span, effects: &mut Effects) {
        let (message, counts) = (frame.message, &mut effects.counts);
        match &frame.body {
            Body::Fragment(fragment) => self.wire.queue(now, (message, fragment), network, counts),
            Body::Stop => self.wire.stop(now, message, network, counts),
            Body::Feedback(feedback) => {
                let feedback = Feedback { at: feedback.at + network, ..*feedback };
                self.carry_back(now, message, feedback, effects);
            }
        }
    }

    #[inline(always)]
    fn on_deadline(&mut self, now: Time, effects: &mut Effects) {
        if self.delayed.next_release() <= self.wire.deadline() {
            if let Some(frame) = self.delayed.release() {
                release(now, frame, effects);
            }
        } else if let Some((message, fragment)) = self.wire.take_aired() {
            self.carry_forward(now, message, fragment, effects);
        }
    }

    #[inline]
    fn deadline(&self) -> Time {
        self.wire.deadline().min(self.delayed.next_release())
    }

    fn on_change(&mut self, now: Time, change: &Change, effects: &mut Effects) {
        self.state.advance(now, &mut effects.counts);
        self.state.apply(now, change, &mut effects.counts);
    }

    fn on_end(&self, counts: &mut Counts) {
        counts[FateCount::PendingFrames] += self.wire.frames_held() + self.delayed.frames_held();
    }
}

impl Proxy {
    /// A bundle counts as its bits would.
    #[inline(always)]
    pub(crate) fn count_unimpaired(&mut self, aired: &Fragment, counts: &mut Counts) {
        self.state.outages.stay_up(aired.due, counts);
        Impairments::count_unimpaired_fragments(aired.counts_as() as u32, counts);
        counts[Count::Frames] += aired.counts_as();
    }

    #[inline(always)]
    fn carry_forward(&mut self, now: Time, message: u64, mut aired: Fragment, out: &mut Effects) {
        let (end, bits) = (aired.at, aired.bits.count);
        let (kind, flips) = if aired.due < self.state.unimpaired_until && aired.at <= now {
            let flips =
                self.noise.flip(message, &mut aired, &self.state.conditions, &mut out.counts);
            self.count_unimpaired(&aired, &mut out.counts);
            release(now, Frame { flow: self.flow, message, body: Body::Fragment(aired) }, out);
            (MarkKind::Bits, flips)
        } else {
            self.impair(now, message, aired, out)
        };
        if out.marks_any(self.flow, end, end) {
            let start = end - self.bit_time * bits;
            out.marks.push(Mark { kind, message, start, end, bits, flips });
        }
    }

    /// Flips a fragment's bits, then loses, delays or repeats it. Returns its mark and its flips.
    #[inline(never)]
    fn impair(
        &mut self,
        now: Time,
        message: u64,
        mut aired: Fragment,
        out: &mut Effects,
    ) -> (MarkKind, u32) {
        let (state, counts) = (&mut self.state, &mut out.counts);
        let start = aired.due - self.bit_time * aired.bits.count;
        let down = state.advance(aired.due, counts) || state.outages.was_down_after(start);
        let flips = if state.changed_after(start) {
            self.noise.flip_through_change(message, &mut aired, state, counts)
        } else {
            self.noise.flip(message, &mut aired, &state.conditions, counts)
        };
        let delays = if down {
            [None; 2]
        } else {
            self.impairments.of_fragment(message, &aired, &state.conditions, counts)
        };
        counts[Count::Frames] += 1;
        counts[Count::LostFrames] += u64::from(delays[0].is_none());
        counts[FateCount::DuplicatedFrames] += u64::from(delays[1].is_some());
        for delay in delays.into_iter().flatten() {
            let copy = Fragment { at: aired.at + delay, due: aired.due + delay, ..aired };
            self.send(now, copy.at, message, Body::Fragment(copy), out);
        }
        (if delays[0].is_some() { MarkKind::Bits } else { MarkKind::Lost }, flips)
    }

    #[inline(always)]
    fn carry_back(&mut self, now: Time, message: u64, mut feedback: Feedback, out: &mut Effects) {
        let (state, counts) = (&mut self.state, &mut out.counts);
        let delay = if now < state.unimpaired_until {
            state.outages.stay_up(now, counts);
            Impairments::count_unimpaired_feedback(counts);
            Some(Span::ZERO)
        } else if state.advance(now, counts) {
            None
        } else {
            self.impairments.of_feedback(message, &feedback, &state.conditions, counts)
        };
        let Some(delay) = delay else {
            return counts[Count::LostFeedback] += 1;
        };
        self.slack.settle_feedback(now, &mut feedback);
        feedback.at += delay;
        self.send(now, feedback.at, message, Body::Feedback(feedback), out);
    }

    #[inline(always)]
    fn send(&mut self, now: Time, at: Time, message: u64, body: Body, effects: &mut Effects) {
        let frame = Frame { flow: self.flow, message, body };
        if at <= now {
            release(now, frame, effects);
        } else if !self.delayed.hold(at, frame) {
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

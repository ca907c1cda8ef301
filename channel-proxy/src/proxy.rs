//! The proxy's state machine: a fragment goes through the wire, the noise and the delay line.

use std::sync::Arc;

use aoilab_model::design::Setup;
use aoilab_model::fleet::{RecordedLink, SensorKind};
use aoilab_model::link_trace::Fate;
use aoilab_model::scenario::Change;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{
    Body, Count, Counts, Effects, Factory, FateCount, Feedback, Fragment, Frame, Mark, MarkKind,
    Notice, NoticeKind, Outlet, Role, RoleName, Segment, Slack,
};

use crate::delay_line::DelayLine;
use crate::impairments::Impairments;
use crate::noise::Noise;
use crate::state::ChannelState;
use crate::wire::Wire;

pub struct Proxy {
    pub(crate) flow: u32,
    bit_time: Span,
    /// Chance goes by the number of a sample, whatever header its message has.
    pub(crate) header_bits: u32,
    /// A message whose bits overlap another sensor's on a shared channel.
    pub(crate) colliding: Option<u64>,
    pub(crate) recorded: Option<Arc<RecordedLink>>,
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
        Proxy::factory_of(&SensorKind::of(setup), slack)
    }

    fn factory_of(kind: &SensorKind, slack: Slack) -> Factory<Proxy> {
        let kind = kind.clone();
        Box::new(move |flow| {
            let scenario = &kind.setup.scenario;
            let mut noise = Noise::new(scenario, flow);
            if kind.menu.is_some() {
                noise.allow_any_length(scenario.protocol.scheme);
            }
            Proxy {
                flow,
                bit_time: scenario.channel.bit_time,
                header_bits: kind.extras.header_bits(),
                colliding: None,
                recorded: kind.link.clone(),
                slack,
                state: ChannelState::new(&kind.setup, flow),
                wire: Wire::new(scenario, slack),
                noise,
                impairments: Impairments::new(scenario.seed, flow),
                delayed: DelayLine::default(),
            }
        })
    }

    fn on_frame(&mut self, now: Time, frame: &Frame, effects: &mut Effects) {
        self.take_frame(now, frame, Span::ZERO, effects);
    }

    fn on_deadline(&mut self, now: Time, effects: &mut Effects) {
        self.meet_deadline(now, effects);
    }

    fn take_frame(&mut self, now: Time, frame: &Frame, network: Span, out: &mut impl Outlet) {
        let (message, counts) = (frame.message, out.counts());
        match &frame.body {
            Body::Fragment(fragment) => {
                self.wire.queue(now, (message, fragment.into()), network, counts);
            }
            Body::Stop => self.wire.stop(now, message, network, counts),
            Body::Feedback(feedback) => {
                let feedback = Feedback { at: feedback.at + network, ..*feedback };
                if let Some(feedback) = self.carry_back(now, message, feedback, counts) {
                    out.send_feedback(RoleName::Sender, (self.flow, message), feedback);
                }
            }
        }
    }

    /// The sender keeps a forecast aside until its stamp, so the delay needs no timer here.
    fn take_notice(&mut self, now: Time, notice: &Notice, network: Span, out: &mut impl Outlet) {
        let NoticeKind::Forecast(forecast) = notice.kind else { return };
        match self.feedback_delay(now, (forecast.sample, 0), out.counts()) {
            Some(delay) => {
                out.notify(RoleName::Sender, Notice { at: notice.at + network + delay, ..*notice });
            }
            None => out.counts()[FateCount::LostForecasts] += 1,
        }
    }

    #[inline(always)]
    fn meet_deadline(&mut self, now: Time, out: &mut impl Outlet) {
        if self.delayed.next_release() <= self.wire.deadline() {
            if let Some(frame) = self.delayed.release() {
                release(now, &frame, out);
            }
        } else if let Some((message, segment)) = self.wire.take_aired() {
            self.carry_forward(now, message, segment, out);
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
    pub(crate) fn count_unimpaired(&mut self, aired: &Segment, counts: &mut Counts) {
        self.state.outages.stay_up(aired.due.on_time(), counts);
        Impairments::count_unimpaired_fragments(aired.counts_as() as u32, counts);
        counts[Count::Frames] += aired.counts_as();
    }

    #[inline(always)]
    fn carry_forward(
        &mut self,
        now: Time,
        message: u64,
        mut aired: Segment,
        out: &mut impl Outlet,
    ) {
        let (end, bits) = (aired.at, aired.bits.count);
        let is_clear = aired.due.on_time() < self.state.unimpaired_until
            && self.colliding.is_none()
            && self.recorded.is_none();
        let (kind, flips) = if is_clear && end <= now {
            let sample = message >> self.header_bits;
            let flips = self.noise.flip(sample, &mut aired, &self.state.conditions, out.counts());
            self.count_unimpaired(&aired, out.counts());
            aired.sent_at = now;
            out.send_bits(RoleName::Receiver, (self.flow, message), aired);
            (MarkKind::Bits, flips)
        } else {
            self.impair(now, message, aired, out)
        };
        if out.effects().marks_any(self.flow, end, end) {
            let start = end - self.bit_time * bits;
            out.effects().marks.push(Mark { kind, message, start, end, bits, flips });
        }
    }

    /// Flips a fragment's bits, then loses, delays or repeats it. Returns its mark and its flips.
    #[inline(never)]
    fn impair(
        &mut self,
        now: Time,
        message: u64,
        mut aired: Segment,
        out: &mut impl Outlet,
    ) -> (MarkKind, u32) {
        let (state, counts, end) = (&mut self.state, out.counts(), aired.due.on_time());
        let start = end - self.bit_time * aired.bits.count;
        let down = state.advance(end, counts) || state.outages.was_down_after(start);
        let (sample, collided) = (message >> self.header_bits, self.colliding == Some(message));
        counts[FateCount::Collisions] += u64::from(collided);
        let flips = if state.changed_after(start) {
            self.noise.flip_through_change(sample, &mut aired, state, counts)
        } else {
            self.noise.flip(sample, &mut aired, &state.conditions, counts)
        };
        let logged =
            self.recorded.as_ref().map_or(Some(Span::ZERO), |it| it.data.fate(end).delay());
        let delays = match logged.filter(|_| !down && !collided) {
            None => [None; 2],
            Some(logged) => (self.impairments)
                .of_fragment(sample, &aired, &state.conditions, counts)
                .map(|delay| Some(delay? + logged)),
        };
        counts[Count::Frames] += 1;
        counts[Count::LostFrames] += u64::from(delays[0].is_none());
        counts[FateCount::DuplicatedFrames] += u64::from(delays[1].is_some());
        for delay in delays.into_iter().flatten() {
            let mut copy = Fragment::from(&aired);
            copy.delay_by(delay);
            let frame = Frame { flow: self.flow, message, body: Body::Fragment(copy) };
            if copy.at <= now {
                release(now, &frame, out);
            } else {
                self.hold(copy.at, frame, out.counts());
            }
        }
        (if delays[0].is_some() { MarkKind::Bits } else { MarkKind::Lost }, flips)
    }

    /// Loses or delays an answer, or else returns it to be passed on at once.
    #[doc(hidden)]
    #[inline(always)]
    pub fn carry_back(
        &mut self,
        now: Time,
        message: u64,
        mut feedback: Feedback,
        counts: &mut Counts,
    ) -> Option<Feedback> {
        let answered = (message >> self.header_bits, feedback.through);
        let Some(delay) = self.feedback_delay(now, answered, counts) else {
            counts[Count::LostFeedback] += 1;
            return None;
        };
        self.slack.settle_feedback(now, &mut feedback);
        feedback.at += delay;
        if feedback.at <= now {
            return Some(feedback);
        }
        let frame = Frame { flow: self.flow, message, body: Body::Feedback(feedback) };
        self.hold(feedback.at, frame, counts);
        None
    }

    /// `None` if the answer to a sample's bits up to `through` is lost.
    #[inline(always)]
    fn feedback_delay(
        &mut self,
        now: Time,
        (sample, through): (u64, u32),
        counts: &mut Counts,
    ) -> Option<Span> {
        let logged = match self.recorded.as_deref() {
            None => Span::ZERO,
            Some(RecordedLink { feedback: Some(log), .. }) => log.fate(now).delay()?,
            Some(RecordedLink { data, .. }) => {
                (data.fate(now) != Fate::Down).then_some(Span::ZERO)?
            }
        };
        let state = &mut self.state;
        if now < state.unimpaired_until {
            state.outages.stay_up(now, counts);
            Impairments::count_unimpaired_feedback(counts);
            Some(logged)
        } else if state.advance(now, counts) {
            None
        } else {
            Some(self.impairments.of_feedback(sample, through, &state.conditions, counts)? + logged)
        }
    }

    fn hold(&mut self, until: Time, frame: Frame, counts: &mut Counts) {
        counts[Count::Overflows] += u64::from(!self.delayed.hold(until, frame));
    }
}

#[inline(never)]
fn release(now: Time, frame: &Frame, out: &mut impl Outlet) {
    let subject = (frame.flow, frame.message);
    match frame.body {
        Body::Fragment(fragment) => {
            let segment = Segment::from(&Fragment { sent_at: now, ..fragment });
            out.send_bits(RoleName::Receiver, subject, segment);
        }
        Body::Feedback(feedback) => out.send_feedback(RoleName::Sender, subject, feedback),
        Body::Stop => {}
    }
}

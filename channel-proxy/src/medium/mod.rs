//! A shared channel: each sensor's own noise and impairments, and the turns in which they send.

mod access;
mod aloha;
mod turns;

use aoilab_model::fleet::Fleet;
use aoilab_model::scenario::Change;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{
    Agenda, Body, Counts, Effects, FateCount, Feedback, Frame, Notice, NoticeKind, Observation,
    Outlet, Role, RoleName, Segment, Slack, Subject,
};

use self::turns::Turns;
use crate::proxy::Proxy;

/// Driven as a [`Role`] is, for all flows at once. Answers end here, and turns go to the senders.
pub struct Medium {
    proxies: Vec<Proxy>,
    agenda: Agenda,
    next_on_wire: Time,
    turns: Turns,
    bit_time: Span,
}

/// Passes a proxy's bits on, and keeps the answer that it lets through.
struct Intercept<'a, O> {
    out: &'a mut O,
    answer: Option<(u64, Feedback)>,
    passed_bits: bool,
}

impl<O: Outlet> Outlet for Intercept<'_, O> {
    fn effects(&mut self) -> &mut Effects {
        self.out.effects()
    }

    fn send_bits(&mut self, to: RoleName, subject: Subject, segment: Segment) {
        self.passed_bits = true;
        self.out.send_bits(to, subject, segment);
    }

    fn send_feedback(&mut self, _: RoleName, (_, message): Subject, feedback: Feedback) {
        self.answer = Some((message, feedback));
    }
}

impl Medium {
    /// `None` unless the fleet's sensors take turns.
    pub fn new(fleet: &Fleet, slack: Slack) -> Option<Medium> {
        let turns = Turns::new(fleet, fleet.extras().access()?, slack);
        let proxies = Proxy::machines(fleet, slack);
        let agenda = Agenda::new(proxies.iter().map(Proxy::deadline));
        let bit_time = fleet.scenario().channel.bit_time;
        Some(Medium { proxies, agenda, next_on_wire: Time::MAX, turns, bit_time })
    }

    /// When bits or an answer are next to leave. At a tie this goes before the end of an attempt.
    pub fn wire_deadline(&self) -> Time {
        self.next_on_wire
    }

    /// At a tie this goes after the end of an attempt, whose answer it takes into account.
    pub fn deadline(&self) -> Time {
        self.next_on_wire.min(self.turns.deadline())
    }

    pub fn take_frame(&mut self, now: Time, frame: &Frame, network: Span, out: &mut impl Outlet) {
        let (flow, mut frame) = (frame.flow, *frame);
        if let Body::Feedback(feedback) = &mut frame.body {
            self.turns.time_answer(now - feedback.at);
            // A live receiver answers before its attempt ends, and that must not hurry the turns.
            feedback.at += std::mem::take(&mut feedback.early).or_zero();
        }
        self.drive(flow, now, out, |proxy, out| proxy.take_frame(now, &frame, network, out));
        let Body::Fragment(fragment) = &frame.body else { return };
        let proxy = &mut self.proxies[flow as usize];
        let Some(end) = proxy.wire.busy_until() else { return };
        let collided = self.turns.take_bits(flow, frame.message, fragment, now, end);
        proxy.colliding = collided.then_some(frame.message);
        let start = end - self.bit_time * fragment.bits.count;
        out.observe(Observation::Airtime { flow, start, end, collided });
    }

    pub fn take_notice(&mut self, _: Time, notice: &Notice, _: Span, _: &mut impl Outlet) {
        if let NoticeKind::Estimate(belief) = notice.kind {
            self.turns.take_estimate(notice.flow, belief);
        }
    }

    pub fn meet_deadline(&mut self, now: Time, out: &mut impl Outlet) {
        if self.next_on_wire > self.turns.deadline() {
            self.turns.meet_deadline(now, out);
        } else if let Some((flow, _)) = self.agenda.take_due(self.next_on_wire) {
            self.drive(flow, now, out, |proxy, out| proxy.meet_deadline(now, out));
        }
    }

    /// Whether the next deadline is one at which a sensor is chosen.
    pub fn chooses_next(&self) -> bool {
        self.next_on_wire > self.turns.deadline() && self.turns.chooses_next()
    }

    /// Overrules the scheduler for one turn, if that sensor can send.
    pub fn favour(&mut self, flow: u32) {
        self.turns.favour(flow);
    }

    pub fn newest_samples(&self) -> impl Iterator<Item = Time> {
        self.turns.newest_samples()
    }

    pub fn on_change(&mut self, now: Time, change: &Change, effects: &mut Effects) {
        self.proxies.iter_mut().for_each(|proxy| proxy.on_change(now, change, effects));
    }

    pub fn on_end(&self, counts: &mut Counts) {
        self.proxies.iter().for_each(|proxy| proxy.on_end(counts));
    }

    fn drive<O: Outlet>(
        &mut self,
        flow: u32,
        now: Time,
        out: &mut O,
        call: impl FnOnce(&mut Proxy, &mut Intercept<O>),
    ) {
        let proxy = &mut self.proxies[flow as usize];
        let mut intercept = Intercept { out, answer: None, passed_bits: false };
        call(proxy, &mut intercept);
        self.agenda.set(flow, proxy.deadline(), now);
        self.next_on_wire = self.agenda.next_deadline();
        if intercept.passed_bits {
            self.turns.expect_answer(flow);
        }
        if let Some((message, feedback)) = intercept.answer {
            out.counts()[FateCount::UsedFrames] += 1;
            self.turns.take_answer(flow, message, &feedback, out);
        }
    }
}

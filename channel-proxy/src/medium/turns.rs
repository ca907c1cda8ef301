//! When turns begin and end. A sensor's age is known here only by the answers that got through.
//!
//! A plain scheme keeps the channel until its answer has come or is overdue. An enhanced one gives
//! it up with its last bit. Either way, a word of IIR that failed gets more bits before any sensor
//! starts on a new sample.

use std::collections::{BTreeSet, VecDeque};

use aoilab_model::analysis::sharing;
use aoilab_model::code::{Bits, MAX_WORD_BITS};
use aoilab_model::estimator::Belief;
use aoilab_model::fleet::Fleet;
use aoilab_model::scenario::{Access, Scheme};
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{
    Count, FateCount, Feedback, Fragment, Mark, MarkKind, Notice, NoticeKind, Outlet, RoleName,
    Slack,
};

use super::access::Picker;

/// How many samples back a late ACK can still be told.
const MAX_UNANSWERED: usize = 1024;

pub(super) struct Turns {
    sensors: Vec<Sensor>,
    kinds: Vec<Timing>,
    picker: Picker,
    is_enhanced: bool,
    /// For IIR, the bits that follow a failure.
    repair_bits: Option<u32>,
    bit_time: Span,
    /// The requests that keep the channel, and when it is free once they are settled.
    holding: u32,
    free: Time,
    /// Each open request, by when it is given up.
    open: BTreeSet<(Time, u32)>,
    /// Sensors that may not start on a sample yet.
    resting: BTreeSet<(Time, u32)>,
    repairs: VecDeque<u32>,
    slack: Slack,
    /// The slowest recent hops of a real network, from a sender and from the receiver.
    hops: [Span; 2],
}

struct Timing {
    word_bits: u32,
    round_trip: Span,
    per_bit: Span,
    /// The least time from a sample to the next, and to the next after an ACK.
    period: Span,
    threshold: Span,
}

#[derive(Default)]
struct Sensor {
    kind: usize,
    messages: u64,
    /// The bits of the newest message that were asked for, and whether IIR is still on it.
    asked: u32,
    is_repairing: bool,
    request: Option<Request>,
    /// The newest sample that was acknowledged, and the later ones.
    known: Time,
    unanswered: VecDeque<(u64, Time)>,
    rests_until: Time,
}

#[derive(Clone, Copy)]
struct Request {
    start: Time,
    given_up_at: Time,
    holds_channel: bool,
    collides: bool,
    has_come: bool,
    /// Whether a real host has the bits, and may be a little late with its answer.
    is_with_receiver: bool,
}

impl Turns {
    pub fn new(fleet: &Fleet, access: &Access, slack: Slack) -> Turns {
        let scenario = fleet.scenario();
        let (protocol, bit_time) = (&scenario.protocol, scenario.channel.bit_time);
        let timings = fleet.kinds.iter().map(|kind| {
            let own = &kind.setup.scenario;
            let is_paced = protocol.enhanced && own.fr_period() > own.word_time();
            Timing {
                word_bits: own.word_bits(),
                round_trip: sharing::Turns::round_trip(own),
                per_bit: kind.extras.processing.per_bit,
                period: if is_paced { own.fr_period() } else { Span::ZERO },
                threshold: own.fixed_threshold().unwrap_or_default(),
            }
        });
        let streamed = (scenario.receiver.processing_time / bit_time).clamp(1, 64) as u32;
        let sensor = |flow| Sensor { kind: fleet.place_of(flow), ..Sensor::default() };
        Turns {
            sensors: (0..scenario.flows).map(sensor).collect(),
            kinds: timings.collect(),
            picker: Picker::new(fleet, access),
            is_enhanced: protocol.enhanced,
            repair_bits: (protocol.scheme == Scheme::Iir).then_some(if protocol.enhanced {
                streamed
            } else {
                1
            }),
            bit_time,
            holding: 0,
            free: Time::ZERO,
            open: BTreeSet::new(),
            resting: BTreeSet::new(),
            repairs: VecDeque::new(),
            slack,
            hops: [Span::ZERO; 2],
        }
    }

    fn next_start(&self) -> Time {
        match () {
            () if self.holding > 0 => Time::MAX,
            () if !self.repairs.is_empty() => self.free,
            () => {
                let rested = self.resting.first().map_or(Time::MAX, |&(until, _)| until);
                self.picker.next_start(self.free).min(rested.max(self.free))
            }
        }
    }

    pub fn deadline(&self) -> Time {
        let start = self.next_start();
        let Some(&(at, flow)) = self.open.first().filter(|&&(at, _)| at <= start) else {
            return start;
        };
        let is_expected = self.sensors[flow as usize].request.is_some_and(|it| it.is_with_receiver);
        if is_expected { at + self.slack.overlap } else { at }
    }

    pub fn meet_deadline(&mut self, now: Time, out: &mut impl Outlet) {
        let start = self.next_start();
        if let Some(&(at, flow)) = self.open.first().filter(|&&(at, _)| at <= start) {
            out.counts()[Count::Timeouts] += 1;
            return self.fail(flow, at);
        }
        // Beyond the grace the schedule moves, so that lateness does not accumulate.
        let start = start.max(now - self.slack.grace);
        self.free = start;
        while let Some(&(_, flow)) = self.resting.first().filter(|&&(until, _)| until <= start) {
            self.resting.pop_first();
            self.offer(flow);
        }
        if let Some(flow) = self.repairs.pop_front() {
            return self.ask(flow, start, false, out);
        }
        let flows;
        (flows, self.free) = self.picker.pick(start);
        for &flow in &flows {
            self.begin_message(flow, start);
            self.ask(flow, start, flows.len() > 1, out);
        }
    }

    /// Whether the next deadline is one at which a sensor is chosen.
    pub fn chooses_next(&self) -> bool {
        let start = self.next_start();
        self.repairs.is_empty() && self.open.first().is_none_or(|&(at, _)| at > start)
    }

    pub fn favour(&mut self, flow: u32) {
        self.picker.favoured = Some(flow);
    }

    /// When each sensor's newest sample was taken, as far as the scheduler knows.
    pub fn newest_samples(&self) -> impl Iterator<Item = Time> {
        self.sensors.iter().map(Sensor::newest_sample)
    }

    fn begin_message(&mut self, flow: u32, start: Time) {
        self.close(flow, start);
        let sensor = &mut self.sensors[flow as usize];
        (sensor.messages, sensor.asked) = (sensor.messages + 1, 0);
        sensor.is_repairing = self.repair_bits.is_some();
        if !sensor.is_repairing {
            sensor.rests_until = start + self.kinds[sensor.kind].period;
        }
    }

    fn ask(&mut self, flow: u32, start: Time, collides: bool, out: &mut impl Outlet) {
        let sensor = &mut self.sensors[flow as usize];
        let (message, first) = (sensor.messages - 1, sensor.asked);
        let count =
            self.repair_bits.filter(|_| first > 0).unwrap_or(self.kinds[sensor.kind].word_bits);
        sensor.asked += count;
        // Only on a real network can the bits fail to come.
        let given_up_at =
            start + self.bit_time * (count + 4) + self.slack.grace + self.hops[0] * 3_u32;
        let (holds_channel, has_come, is_with_receiver) = (true, false, false);
        sensor.request = Some(Request {
            start,
            given_up_at,
            holds_channel,
            collides,
            has_come,
            is_with_receiver,
        });
        self.holding += 1;
        self.open.insert((given_up_at, flow));
        out.counts()[FateCount::Turns] += 1;
        let kind = NoticeKind::Turn { message, first, count };
        out.notify(RoleName::Sender, Notice { flow, at: start, kind });
    }

    /// Takes note of bits that will have aired at `end`, and says whether they meet others.
    pub fn take_bits(
        &mut self,
        flow: u32,
        message: u64,
        bits: &Fragment,
        now: Time,
        end: Time,
    ) -> bool {
        follow(&mut self.hops[0], now - bits.sent_at);
        let sensor = &mut self.sensors[flow as usize];
        let is_asked_for = message + 1 == sensor.messages;
        let Some(request) = sensor.request.as_mut().filter(|_| is_asked_for) else { return true };
        let collides = request.collides;
        if bits.bits.end() < sensor.asked || request.has_come {
            return collides;
        }
        let timing = &self.kinds[sensor.kind];
        if sensor.unanswered.back().is_none_or(|&(newest, _)| newest < message) {
            sensor.unanswered.drain(..sensor.unanswered.len().saturating_sub(MAX_UNANSWERED));
            sensor.unanswered.push_back((message, bits.sampled_at.clamp(request.start, end)));
        }
        let hops = (self.hops[1] * 9_u32 / 4 - self.slack.grace).or_zero();
        let decoding = timing.per_bit * (sensor.asked - timing.word_bits);
        self.open.remove(&(request.given_up_at, flow));
        (request.has_come, request.given_up_at) = (true, end + timing.round_trip + decoding + hops);
        self.open.insert((request.given_up_at, flow));
        if self.is_enhanced {
            request.holds_channel = false;
            (self.holding, self.free) = (self.holding - 1, self.free.max(end));
            self.picker.note_busy_until(self.free);
            if !sensor.is_repairing {
                self.offer(flow);
            }
        }
        collides
    }

    /// Notes how long an answer took from the receiver.
    pub fn time_answer(&mut self, hop: Span) {
        follow(&mut self.hops[1], hop);
    }

    pub fn expect_answer(&mut self, flow: u32) {
        self.sensors[flow as usize].request.iter_mut().for_each(|it| it.is_with_receiver = true);
    }

    pub fn take_estimate(&mut self, flow: u32, belief: Belief) {
        self.picker.take_estimate(flow, belief);
    }

    pub fn take_answer(
        &mut self,
        flow: u32,
        message: u64,
        answer: &Feedback,
        out: &mut impl Outlet,
    ) {
        let kind = if answer.ack { MarkKind::Ack } else { MarkKind::Nack };
        out.effects().mark(flow, Mark::instant(kind, message, answer.at));
        let sensor = &mut self.sensors[flow as usize];
        let is_newest = message + 1 == sensor.messages;
        if !answer.ack {
            if is_newest && answer.through >= sensor.asked && sensor.request.is_some() {
                self.fail(flow, answer.at);
            }
            return;
        }
        let Ok(place) = sensor.unanswered.binary_search_by_key(&message, |it| it.0) else { return };
        sensor.known = sensor.unanswered[place].1;
        sensor.unanswered.drain(..=place);
        sensor.rests_until =
            sensor.rests_until.max(sensor.known + self.kinds[sensor.kind].threshold);
        if is_newest {
            sensor.is_repairing = false;
            self.repairs.retain(|&other| other != flow);
            // An ACK of earlier bits does not take later ones off the air.
            if answer.through >= sensor.asked || sensor.request.is_some_and(|it| !it.holds_channel)
            {
                self.close(flow, answer.at);
            }
        }
        self.offer(flow);
    }

    /// After a NACK, or a silence that is taken for one.
    fn fail(&mut self, flow: u32, at: Time) {
        self.close(flow, at);
        let sensor = &mut self.sensors[flow as usize];
        let is_sampled = sensor.unanswered.back().is_some_and(|it| it.0 + 1 == sensor.messages);
        sensor.is_repairing &= is_sampled && sensor.asked + 2 * Bits::MAX_COUNT <= MAX_WORD_BITS;
        if sensor.is_repairing {
            self.repairs.push_back(flow);
        }
        self.offer(flow);
    }

    fn close(&mut self, flow: u32, at: Time) {
        let Some(request) = self.sensors[flow as usize].request.take() else { return };
        self.open.remove(&(request.given_up_at, flow));
        self.holding -= u32::from(request.holds_channel);
        if request.holds_channel || self.is_idle() {
            self.free = self.free.max(at.min(request.given_up_at));
        }
        if request.holds_channel {
            self.picker.note_busy_until(self.free);
        }
    }

    /// Whether no sensor could send before the news that has just come.
    fn is_idle(&self) -> bool {
        self.holding == 0
            && self.repairs.is_empty()
            && self.picker.next_start(self.free) > self.free
    }

    /// Puts a sensor before the scheduler with its present age, unless it cannot start on a sample.
    fn offer(&mut self, flow: u32) {
        let sensor = &self.sensors[flow as usize];
        if sensor.is_repairing || sensor.request.is_some_and(|it| it.holds_channel) {
            return;
        }
        if sensor.rests_until > self.free {
            self.picker.withdraw(flow);
            self.resting.insert((sensor.rests_until, flow));
            return;
        }
        self.picker.offer(flow, sensor.newest_sample(), self.free);
    }
}

impl Sensor {
    /// Until its answer is due, a word is taken to have arrived.
    fn newest_sample(&self) -> Time {
        self.request.and(self.unanswered.back()).map_or(self.known, |&(_, sampled_at)| sampled_at)
    }
}

/// Rises at once to a slower hop, and falls back slowly.
fn follow(slowest: &mut Span, hop: Span) {
    *slowest = hop.max(*slowest - *slowest / 8).or_zero();
}

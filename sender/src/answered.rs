//! The three schemes that listen to feedback: FR, IIR and enhanced IIR.

use aoilab_model::code::{Bits, MAX_WORD_BITS};
use aoilab_model::policy::Policy;
use aoilab_model::scenario::{Scenario, Scheme};
use aoilab_model::time::{Scheduled, Span, Time};
use aoilab_proto::role::{Cause, Count, Feedback, Lag, MarkKind, Outlet};

use crate::timeout::{Request, Timeout};
use crate::transmitter::Transmitter;

/// Enhanced IIR keeps at least this many bits queued at the proxy, so that the stream does not
/// depend on the sender's timer.
const LOOKAHEAD: u32 = 32;

/// What follows a word that does not decode.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Repair {
    FreshSample,
    OneBit,
    /// Bits follow without a pause until the ACK (Lemma 1).
    Stream,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Timer {
    Sample,
    /// The stream's lookahead runs low.
    Refill,
    /// Feedback is overdue, and is taken for a NACK.
    Timeout,
}

pub(crate) struct Answered {
    repair: Repair,
    policy: Box<dyn Policy>,
    bit_time: Span,
    timeout: Timeout,
    timer: Timer,
    deadline: Time,
}

impl Answered {
    pub fn new(scenario: &Scenario, flow: u32, policy: Box<dyn Policy>) -> Answered {
        let repair = match (scenario.protocol.scheme, scenario.protocol.enhanced) {
            (Scheme::Fr, _) => Repair::FreshSample,
            (Scheme::Iir, false) => Repair::OneBit,
            (Scheme::Iir, true) => Repair::Stream,
        };
        Answered {
            repair,
            policy,
            bit_time: scenario.channel.bit_time,
            timeout: Timeout::new(scenario),
            timer: Timer::Sample,
            deadline: scenario.flow_start(flow),
        }
    }

    #[inline]
    pub fn deadline(&self) -> Time {
        self.deadline
    }

    #[inline(always)]
    pub fn on_deadline(&mut self, now: Time, transmitter: &mut Transmitter, out: &mut impl Outlet) {
        let lag = Lag::of(Cause::SenderTimer, now - self.deadline);
        match self.timer {
            Timer::Sample => self.sample(now, lag, transmitter, out),
            Timer::Refill => self.repair(now, Lag::ZERO, transmitter, out),
            Timer::Timeout => {
                out.counts()[Count::Timeouts] += 1;
                self.timeout.expire();
                self.repair(now, lag, transmitter, out);
                if self.repair == Repair::OneBit {
                    self.timeout.start(Request { follows_timeout: true, ..request(transmitter) });
                }
            }
        }
    }

    /// Returns whether the feedback was acted on.
    #[inline(always)]
    pub fn on_feedback(
        &mut self,
        now: Time,
        message: u64,
        feedback: &Feedback,
        transmitter: &mut Transmitter,
        out: &mut impl Outlet,
    ) -> bool {
        if self.repair != Repair::Stream {
            self.timeout.measure(now, (message, feedback.through), feedback.ack);
        }
        let answers_last_bit = self.timer == Timer::Timeout && feedback.through >= transmitter.sent;
        let awaited = Some(message) == transmitter.message()
            && self.timer != Timer::Sample
            && (feedback.ack || answers_last_bit);
        if awaited {
            self.act_on(now, feedback, transmitter, out);
        } else if self.timer == Timer::Timeout {
            self.deadline = self.deadline.max(transmitter.airtime_ends + self.timeout.length());
        }
        awaited
    }

    #[inline(always)]
    fn act_on(
        &mut self,
        now: Time,
        feedback: &Feedback,
        transmitter: &mut Transmitter,
        out: &mut impl Outlet,
    ) {
        let mut lag = feedback.lag;
        lag[Cause::Feedback] += (now - feedback.at).or_zero();
        if !feedback.ack {
            transmitter.mark(MarkKind::Nack, now, out);
            return self.repair(now, lag, transmitter, out);
        }
        transmitter.mark(MarkKind::Ack, now, out);
        let wanted = self.policy.next_sample(now, transmitter.sampled_at);
        if wanted <= now {
            // Only the part of the lag that outlasts the wait has put the sample off.
            if !lag.is_zero() && lag.total() > now - wanted {
                lag = lag.scaled_to(now - wanted);
            }
            return self.sample(now, lag, transmitter, out);
        }
        if self.repair == Repair::Stream {
            transmitter.stop(out);
        }
        (self.timer, self.deadline) = (Timer::Sample, wanted);
    }

    #[inline(always)]
    fn sample(
        &mut self,
        now: Time,
        lag: Lag,
        transmitter: &mut Transmitter,
        out: &mut impl Outlet,
    ) {
        if !lag.is_zero() {
            transmitter.slip += lag;
        }
        transmitter.sample(now, Scheduled::at(now), transmitter.next_message(), out);
        self.await_feedback(now, transmitter, out);
    }

    #[inline(always)]
    fn repair(
        &mut self,
        now: Time,
        lag: Lag,
        transmitter: &mut Transmitter,
        out: &mut impl Outlet,
    ) {
        let exhausted = transmitter.sent + 2 * Bits::MAX_COUNT > MAX_WORD_BITS;
        if self.repair == Repair::FreshSample || exhausted {
            return self.sample(now, lag, transmitter, out);
        }
        if self.repair == Repair::OneBit {
            transmitter.extend(now, 1, lag, out);
        }
        self.await_feedback(now, transmitter, out);
    }

    #[inline(always)]
    fn await_feedback(&mut self, now: Time, transmitter: &mut Transmitter, out: &mut impl Outlet) {
        if self.repair != Repair::Stream {
            self.timeout.start(request(transmitter));
            self.timer = Timer::Timeout;
            self.deadline = transmitter.airtime_ends + self.timeout.length();
            return;
        }
        let lookahead = self.bit_time * LOOKAHEAD;
        while transmitter.airtime_ends - lookahead <= now {
            let count = Bits::MAX_COUNT - transmitter.sent % Bits::MAX_COUNT;
            transmitter.extend(now, count, Lag::ZERO, out);
        }
        (self.timer, self.deadline) = (Timer::Refill, transmitter.airtime_ends - lookahead);
    }
}

#[inline]
fn request(transmitter: &Transmitter) -> Request {
    Request {
        id: (transmitter.message().unwrap_or_default(), transmitter.sent),
        airtime_ends: transmitter.airtime_ends,
        follows_timeout: false,
    }
}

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
const MAX_LOOKS_PER_BIT: i64 = 100;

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
    /// For the next sample, or the policy's next look at the signal.
    Sample,
    /// The stream's lookahead runs low.
    Refill,
    /// Feedback is overdue, and is taken for a NACK.
    Timeout,
}

pub(crate) struct Answered {
    repair: Repair,
    /// `None` where a queue feeds the samples in.
    policy: Option<Box<dyn Policy>>,
    watches_signal: bool,
    bit_time: Span,
    timeout: Timeout,
    timer: Timer,
    deadline: Time,
}

impl Answered {
    pub fn new(scenario: &Scenario, flow: u32, policy: Box<dyn Policy>) -> Answered {
        let (watches_signal, deadline) = (policy.watches_signal(), scenario.flow_start(flow));
        Answered { policy: Some(policy), watches_signal, deadline, ..Answered::fed(scenario) }
    }

    /// One that takes no sample by itself. After each one is sent, call `await_feedback`.
    pub fn fed(scenario: &Scenario) -> Answered {
        let repair = match (scenario.protocol.scheme, scenario.protocol.enhanced) {
            (Scheme::Fr, _) => Repair::FreshSample,
            (Scheme::Iir, false) => Repair::OneBit,
            (Scheme::Iir, true) => Repair::Stream,
        };
        Answered {
            repair,
            policy: None,
            watches_signal: false,
            bit_time: scenario.channel.bit_time,
            timeout: Timeout::new(scenario),
            timer: Timer::Sample,
            deadline: Time::MAX,
        }
    }

    /// Makes an idle sender sample at `now`.
    pub fn sample_at(&mut self, now: Time) {
        self.deadline = now;
    }

    pub fn is_idle(&self) -> bool {
        self.timer == Timer::Sample
    }

    #[inline]
    pub fn deadline(&self) -> Time {
        self.deadline
    }

    #[inline(always)]
    pub fn on_deadline(&mut self, now: Time, transmitter: &mut Transmitter, out: &mut impl Outlet) {
        let lag = Lag::of(Cause::SenderTimer, now - self.deadline);
        match self.timer {
            Timer::Sample => {
                if self.watches_signal && transmitter.message().is_some() {
                    // Looks that follow each other without end would stop the run.
                    let (wanted, least) =
                        (self.look(now, transmitter, out), self.bit_time / MAX_LOOKS_PER_BIT);
                    self.deadline = if wanted > now { wanted.max(now + least) } else { now };
                }
                if self.deadline <= now {
                    self.sample(now, lag, transmitter, out);
                }
            }
            Timer::Refill => self.repair(now, Lag::ZERO, transmitter, out),
            Timer::Timeout => {
                out.counts()[Count::Timeouts] += 1;
                self.timeout.expire();
                self.repair(now, lag, transmitter, out);
                if self.repair == Repair::OneBit && !self.is_idle() {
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
        let wanted = match &mut self.policy {
            Some(policy) if !self.watches_signal => policy.next_sample(now, transmitter.sampled_at),
            _ => self.look(now, transmitter, out),
        };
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

    #[inline(never)]
    fn look(&mut self, now: Time, transmitter: &mut Transmitter, out: &mut impl Outlet) -> Time {
        let Some(policy) = &mut self.policy else { return Time::MAX };
        policy.look(&transmitter.view(now, out))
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
        transmitter.sample(now, Scheduled::at(now), transmitter.next_number(), out);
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
            if self.policy.is_none() {
                return (self.timer, self.deadline) = (Timer::Sample, Time::MAX);
            }
            return self.sample(now, lag, transmitter, out);
        }
        if self.repair == Repair::OneBit {
            transmitter.extend(now, 1, lag, out);
        }
        self.await_feedback(now, transmitter, out);
    }

    #[inline(always)]
    pub fn await_feedback(
        &mut self,
        now: Time,
        transmitter: &mut Transmitter,
        out: &mut impl Outlet,
    ) {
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

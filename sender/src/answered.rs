//! The three schemes that listen to feedback: FR, IIR and enhanced IIR.

use aoilab_model::code::{Bits, MAX_WORD_BITS};
use aoilab_model::policy::Policy;
use aoilab_model::scenario::{Scenario, Scheme};
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Cause, Count, Effects, Feedback, Lag, MarkKind};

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
    timeout: Span,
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
            timeout: scenario.feedback_timeout(),
            timer: Timer::Sample,
            deadline: scenario.flow_start(flow),
        }
    }

    #[inline]
    pub fn deadline(&self) -> Time {
        self.deadline
    }

    #[inline(always)]
    pub fn on_deadline(&mut self, now: Time, transmitter: &mut Transmitter, effects: &mut Effects) {
        let lag = Lag::of(Cause::SenderTimer, now - self.deadline);
        match self.timer {
            Timer::Sample => self.sample(now, lag, transmitter, effects),
            Timer::Refill => self.repair(now, Lag::ZERO, transmitter, effects),
            Timer::Timeout => {
                effects.counts[Count::Timeouts] += 1;
                self.repair(now, lag, transmitter, effects);
            }
        }
    }

    /// Takes feedback on the current message.
    #[inline(always)]
    pub fn on_feedback(
        &mut self,
        now: Time,
        feedback: &Feedback,
        transmitter: &mut Transmitter,
        effects: &mut Effects,
    ) {
        let answers_last_bit = self.timer == Timer::Timeout && feedback.through >= transmitter.sent;
        if self.timer == Timer::Sample || !(feedback.ack || answers_last_bit) {
            return;
        }
        let lag = feedback.lag + Lag::of(Cause::Feedback, (now - feedback.at).or_zero());
        if !feedback.ack {
            transmitter.mark(MarkKind::Nack, now, effects);
            return self.repair(now, lag, transmitter, effects);
        }
        transmitter.mark(MarkKind::Ack, now, effects);
        let wanted = self.policy.next_sample(now, transmitter.sampled_at);
        if wanted <= now {
            // Only the part of the lag that outlasts the wait has put the sample off.
            let lag = if lag.total() > now - wanted { lag.scaled_to(now - wanted) } else { lag };
            return self.sample(now, lag, transmitter, effects);
        }
        if self.repair == Repair::Stream {
            transmitter.stop(effects);
        }
        (self.timer, self.deadline) = (Timer::Sample, wanted);
    }

    #[inline]
    fn sample(
        &mut self,
        now: Time,
        lag: Lag,
        transmitter: &mut Transmitter,
        effects: &mut Effects,
    ) {
        transmitter.slip += lag;
        transmitter.sample(now, now, transmitter.next_message(), effects);
        self.await_feedback(now, transmitter, effects);
    }

    #[inline]
    fn repair(
        &mut self,
        now: Time,
        lag: Lag,
        transmitter: &mut Transmitter,
        effects: &mut Effects,
    ) {
        let exhausted = transmitter.sent + 2 * Bits::MAX_COUNT > MAX_WORD_BITS;
        if self.repair == Repair::FreshSample || exhausted {
            return self.sample(now, lag, transmitter, effects);
        }
        if self.repair == Repair::OneBit {
            transmitter.extend(now, 1, lag, effects);
        }
        self.await_feedback(now, transmitter, effects);
    }

    #[inline(always)]
    fn await_feedback(&mut self, now: Time, transmitter: &mut Transmitter, effects: &mut Effects) {
        if self.repair != Repair::Stream {
            (self.timer, self.deadline) = (Timer::Timeout, transmitter.airtime_ends + self.timeout);
            return;
        }
        let lookahead = self.bit_time * LOOKAHEAD;
        while transmitter.airtime_ends - lookahead <= now {
            let count = Bits::MAX_COUNT - transmitter.sent % Bits::MAX_COUNT;
            transmitter.extend(now, count, Lag::ZERO, effects);
        }
        (self.timer, self.deadline) = (Timer::Refill, transmitter.airtime_ends - lookahead);
    }
}

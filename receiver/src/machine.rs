//! The receiver's state machine. It serves all four schemes: an attempt starts as soon as the
//! decoder is free and has something new to work on.

use std::collections::VecDeque;
use std::sync::Arc;

use aoilab_model::design::Setup;
use aoilab_model::estimator::{self, Estimator};
use aoilab_model::random::Stream;
use aoilab_model::scenario::{Scenario, Scheme};
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{
    Body, Cause, Count, Effects, Feedback, Fragment, Frame, Lag, Mark, MarkKind, Rate, Role,
    RoleName, Slack, Update,
};

use crate::arrivals::Arrivals;
use crate::attempt::Attempt;
use crate::decoder::{self, Decision, Decoder};

/// The most fragments that can wait for one flow's decoder.
const MAX_WAITING: usize = 1 << 15;

pub struct Receiver {
    rules: Rules,
    flow: u32,
    arrivals: Arrivals,
    inbox: VecDeque<(u64, Fragment)>,
    attempt: Option<Attempt>,
    /// On the schedule, when the last attempt started and ended.
    last_start: Time,
    free: Time,
    /// On the schedule, the arrival of the last bit that it took in.
    heard_until: Time,
    word: Option<Word>,
    decoder: Box<dyn Decoder>,
    estimator: Box<dyn Estimator>,
}

/// What the receiver takes from a scenario. The signal is not among it.
#[derive(Clone, Copy)]
struct Rules {
    word_bits: u32,
    bit_time: Span,
    processing_time: Span,
    processing_jitter: Span,
    jitter_draws: Stream,
    acks: bool,
    hears_bits: bool,
    /// Enhanced IIR: a bit is due every bit time, and no NACK is needed to ask for it.
    streaming: bool,
    /// The time between words, if attempts follow without a pause and each starts as a word lands.
    beat: Option<Span>,
    slack: Slack,
}

/// The message that the decoder holds bits of.
#[derive(Clone, Copy)]
struct Word {
    message: u64,
    sampled_at: Time,
    through: u32,
    slip: Lag,
    accepted: bool,
}

impl Rules {
    fn new(scenario: &Scenario, slack: Slack) -> Rules {
        let (period, receiver) = (scenario.fr_period(), &scenario.receiver);
        let keeps_beat = scenario.hears_bits()
            && !scenario.uses_feedback()
            && receiver.processing_jitter == Span::ZERO
            && receiver.processing_time.ticks() % period.ticks() == 0;
        Rules {
            word_bits: scenario.word_bits(),
            bit_time: scenario.channel.bit_time,
            processing_time: scenario.receiver.processing_time,
            processing_jitter: scenario.receiver.processing_jitter,
            jitter_draws: Stream::new(scenario.seed, "processing"),
            acks: scenario.uses_feedback(),
            hears_bits: scenario.hears_bits(),
            streaming: scenario.protocol.scheme == Scheme::Iir && scenario.protocol.enhanced,
            beat: keeps_beat.then_some(period),
            slack,
        }
    }
}

impl Role for Receiver {
    const NAME: RoleName = RoleName::Receiver;

    fn factory(setup: &Arc<Setup>, slack: Slack) -> impl Fn(u32) -> Self + Send + Sync + 'static {
        let rules = Rules::new(&setup.scenario, slack);
        let new_decoder = decoder::factory(&setup.scenario, &setup.design);
        let new_estimator = estimator::factory(&setup.scenario.receiver.estimator, &setup.design);
        move |flow| Receiver {
            rules,
            flow,
            arrivals: Arrivals::default(),
            inbox: VecDeque::new(),
            attempt: None,
            last_start: Time::ZERO,
            free: Time::ZERO,
            heard_until: Time::ZERO,
            word: None,
            decoder: new_decoder(),
            estimator: new_estimator(flow),
        }
    }

    #[inline(always)]
    fn on_frame(&mut self, now: Time, frame: &Frame, effects: &mut Effects) {
        let (message, Body::Fragment(fragment)) = (frame.message, &frame.body) else { return };
        if self.inbox.len() >= MAX_WAITING {
            return effects.counts[Count::Overflows] += 1;
        }
        if !self.arrivals.admit(message, fragment.bits) {
            return effects.counts[Count::StaleFrames] += 1;
        }
        // A fragment is large, so it is copied once and then worked on in place.
        let (_, fragment) = self.inbox.push_back_mut((message, *fragment));
        self.rules.slack.settle(now, fragment, Cause::ProxyTimer);
        // Whatever the error between two clocks, a sample is older than its bits.
        fragment.sampled_at = fragment.sampled_at.min(now);
        let missed = fragment.due <= self.last_start && fragment.due < now;
        effects.counts[Count::GraceMisses] += u64::from(missed);
        let Some((_, fragment)) = self.inbox.back() else { return };
        if self.has_accepted(message) {
            // Bits that were not already on their way show that the ACK was lost.
            if fragment.due > self.free + self.rules.slack.overlap {
                self.answer(now, message, true, fragment.bits.end(), Lag::ZERO, effects);
            }
            if self.inbox.len() > MAX_WAITING / 2 {
                self.inbox.pop_back();
            }
        } else if self.calls_for_attempt(message, fragment) {
            let attempt = match &mut self.attempt {
                Some(attempt) => attempt,
                None => self.attempt.insert(self.plan(message, fragment)),
            };
            attempt.offer(message, fragment);
        }
    }

    #[inline(always)]
    fn on_deadline(&mut self, now: Time, effects: &mut Effects) {
        let decision = self.decision();
        let Some(attempt) = self.attempt.take() else { return };
        (self.last_start, self.free) = (attempt.start, attempt.start + attempt.length);
        self.heard_until = attempt.heard_until;
        self.conclude(now, &attempt, decision, effects);
        if self.has_accepted(self.arrivals.newest()) {
            return;
        }
        let mut next = None;
        for (message, fragment) in &self.inbox {
            if self.calls_for_attempt(*message, fragment) {
                next.get_or_insert_with(|| self.plan(*message, fragment)).offer(*message, fragment);
            }
        }
        self.attempt = next;
    }

    #[inline]
    fn deadline(&self) -> Time {
        let Some(attempt) = &self.attempt else { return Time::MAX };
        let Rules { streaming, bit_time, slack, .. } = self.rules;
        if streaming && attempt.heard_until + bit_time <= attempt.start {
            // A bit is due that has not come yet.
            return attempt.end().max(attempt.start + slack.grace);
        }
        attempt.end()
    }
}

impl Receiver {
    /// Whether bits that arrive from `time` to the deadline only wait for the next attempt, so that
    /// it makes no difference if they come together. A jitter is drawn by the first one's position.
    #[inline]
    pub fn only_queues_from(&self, time: Time) -> bool {
        self.rules.streaming
            && self.rules.processing_jitter == Span::ZERO
            && self.attempt.as_ref().is_some_and(|attempt| attempt.start < time)
    }

    /// For virtual time, while bits [only queue](Receiver::only_queues_from): whether those of
    /// `message` will never be looked at, since the attempt under way is going to accept it.
    #[inline]
    pub fn will_ignore(&mut self, message: u64) -> bool {
        !self.rules.hears_bits
            && self.attempt.as_ref().is_some_and(|attempt| attempt.message == message)
            && self.decision() != Decision::Rejected
    }

    #[inline]
    fn has_accepted(&self, message: u64) -> bool {
        self.word.as_ref().is_some_and(|word| word.message == message && word.accepted)
    }

    #[inline]
    fn calls_for_attempt(&self, message: u64, fragment: &Fragment) -> bool {
        let wanted = self.word.as_ref().is_none_or(|word| {
            message > word.message || (message == word.message && !word.accepted)
        });
        wanted && fragment.bits.end() >= self.rules.word_bits
    }

    #[inline]
    fn plan(&self, message: u64, first: &Fragment) -> Attempt {
        let mut length = self.rules.processing_time;
        if self.rules.processing_jitter > Span::ZERO {
            let draw = self.rules.jitter_draws.at(self.flow.into()).at(message);
            length +=
                self.rules.processing_jitter.scaled(draw.at(first.bits.end().into()).uniform());
        }
        Attempt::new(self.start_for(first.due), length, message)
    }

    /// A decoder that never idles would stay out of step for good once a stall has shifted the
    /// words, and every update would be that much older. So when they come steadily again, it
    /// waits for the next one.
    #[inline]
    fn start_for(&self, due: Time) -> Time {
        let start = self.free.max(due);
        match self.rules.beat.map(Span::ticks) {
            Some(beat) if (due - self.heard_until).ticks() % beat == 0 => {
                start + Span::from_ticks((due - start).ticks().rem_euclid(beat))
            }
            _ => start,
        }
    }

    /// Decodes for the attempt under way, unless that is done. All its bits must have come.
    #[inline(always)]
    fn decision(&mut self) -> Decision {
        if let Some(Attempt { decision: Some(decision), .. }) = self.attempt {
            return decision;
        }
        self.take_in();
        let decision = self.decoder.decode();
        self.attempt.iter_mut().for_each(|attempt| attempt.decision = Some(decision));
        decision
    }

    /// Moves the attempt's bits from the inbox to the estimator and the decoder.
    #[inline(always)]
    fn take_in(&mut self) {
        let Receiver { attempt: Some(attempt), inbox, word, decoder, estimator, rules, .. } = self
        else {
            return;
        };
        let mut take = |(message, fragment): &(u64, Fragment)| {
            if !attempt.covers(*message, fragment) {
                return false;
            }
            if rules.hears_bits {
                estimator.hear(*message, fragment.sampled_at, fragment.bits);
            }
            if *message == attempt.message {
                let word = match word {
                    Some(word) if word.message == *message => word,
                    _ => {
                        decoder.restart();
                        let Fragment { sampled_at, slip, .. } = *fragment;
                        let message = *message;
                        word.insert(Word { message, sampled_at, through: 0, slip, accepted: false })
                    }
                };
                word.through = word.through.max(fragment.bits.end());
                decoder.add(fragment);
            }
            true
        };
        // Unless frames came out of order, those taken in are the first, and none has to move.
        while inbox.front().is_some_and(&mut take) {
            inbox.pop_front();
        }
        if !inbox.is_empty() {
            inbox.retain(|entry| !take(entry));
        }
    }

    #[inline(always)]
    fn conclude(
        &mut self,
        now: Time,
        attempt: &Attempt,
        decision: Decision,
        effects: &mut Effects,
    ) {
        let Some(word) = &mut self.word else { return };
        word.accepted = decision != Decision::Rejected;
        let Word { message, sampled_at, through, slip, accepted } = *word;
        let index = if let Decision::Accepted(index) = decision { Some(index) } else { None };
        if let Some(index) = index {
            self.estimator.accept(sampled_at, index);
        }
        let mut lag = attempt.lag;
        lag[Cause::ReceiverTimer] += now - attempt.end();
        if let Some(estimator::Belief { sampled_at, value }) = self.estimator.revise() {
            let flow = self.flow;
            effects.updates.push(Update { flow, at: now, sampled_at, value, index, lag, slip });
        }
        let (count, kind) = if accepted {
            (Count::Acks, MarkKind::Accepted)
        } else {
            (Count::Nacks, MarkKind::Rejected)
        };
        effects.counts[Count::Attempts] += 1;
        effects.counts[count] += 1;
        let mean_length = self.rules.processing_time + self.rules.processing_jitter / 2;
        effects.counts.trial(Rate::ProcessingTime, mean_length.units(), attempt.length.units());
        let start = attempt.began;
        effects.mark(self.flow, Mark { kind, message, start, end: now, bits: through, flips: 0 });
        self.answer(now, message, accepted, through, lag, effects);
    }

    #[inline]
    fn answer(&self, at: Time, message: u64, ack: bool, through: u32, lag: Lag, out: &mut Effects) {
        if self.rules.acks && (ack || !self.rules.streaming) {
            let body = Body::Feedback(Feedback { ack, through, at, early: Span::ZERO, lag });
            out.frames.push((RoleName::Proxy, Frame { flow: self.flow, message, body }));
        }
    }
}

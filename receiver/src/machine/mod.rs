//! The receiver's state machine. It serves all four schemes: an attempt starts as soon as the
//! decoder is free and has something new to work on.

mod feedback;
mod shortcuts;

use std::collections::VecDeque;
use std::sync::Arc;

use aoilab_model::design::Setup;
use aoilab_model::estimator::{Belief, Estimator};
use aoilab_model::fleet::{Menu, SensorKind};
use aoilab_model::time::{Scheduled, Span, Time};
use aoilab_proto::role::{
    Body, Cause, Count, Counts, Effects, Factory, FateCount, Frame, Lag, Mark, MarkKind, Outlet,
    Rate, Role, RoleName, Segment, Slack, Update,
};

use crate::arrivals::Arrivals;
use crate::attempt::Attempt;
use crate::decoder::{self, Decision, Decoder};
use crate::rules::Rules;

/// The most fragments that can wait for one flow's decoder.
pub const MAX_WAITING: usize = 1 << 15;

pub struct Receiver {
    rules: Rules,
    is_steady: bool,
    mean_length: Span,
    menu: Option<Arc<Menu>>,
    header_bits: u32,
    next_report: Time,
    flow: u32,
    arrivals: Arrivals,
    inbox: VecDeque<Waiting>,
    attempt: Option<Attempt>,
    /// When the last attempt started and ended.
    last_start: Scheduled,
    free: Scheduled,
    /// The arrival of the last bit that it took in.
    heard_until: Scheduled,
    word: Option<Word>,
    decoder: Box<dyn Decoder>,
    estimator: Box<dyn Estimator>,
    /// The newest message that the estimator has heard bits of.
    newest_estimated: u64,
}

struct Waiting {
    message: u64,
    /// Which of the samples to arrive this is of, from 1. `None` if a newer one came first.
    ordinal: Option<u64>,
    fragment: Segment,
}

/// The message that the decoder holds bits of.
#[derive(Clone, Copy)]
struct Word {
    message: u64,
    ordinal: u64,
    sampled_at: Time,
    through: u32,
    slip: Lag,
    accepted: bool,
}

impl Role for Receiver {
    const NAME: RoleName = RoleName::Receiver;

    fn factory(setup: &Arc<Setup>, slack: Slack) -> impl Fn(u32) -> Self + Send + Sync + 'static {
        Receiver::factory_of(&SensorKind::of(setup), slack)
    }

    fn factory_of(kind: &SensorKind, slack: Slack) -> Factory<Receiver> {
        let (Setup { scenario, design, .. }, menu) = (&*kind.setup, kind.menu.clone());
        let (rules, header_bits) =
            (Rules::new(scenario, &kind.extras, slack), kind.extras.header_bits());
        let (new_decoder, new_estimator) = (decoder::factory(scenario, design), kind.estimators());
        Box::new(move |flow| Receiver {
            rules,
            is_steady: rules.is_steady(),
            mean_length: rules.processing_time + rules.mean_drawn_time(),
            menu: menu.clone(),
            header_bits,
            next_report: Time::ZERO,
            flow,
            arrivals: Arrivals::default(),
            inbox: VecDeque::new(),
            attempt: None,
            last_start: Scheduled::ZERO,
            free: Scheduled::ZERO,
            heard_until: Scheduled::ZERO,
            word: None,
            decoder: new_decoder(),
            estimator: new_estimator(flow),
            newest_estimated: 0,
        })
    }

    fn on_frame(&mut self, now: Time, frame: &Frame, effects: &mut Effects) {
        self.take_frame(now, frame, Span::ZERO, effects);
    }

    fn on_deadline(&mut self, now: Time, effects: &mut Effects) {
        self.meet_deadline(now, effects);
    }

    fn take_frame(&mut self, now: Time, frame: &Frame, network: Span, out: &mut impl Outlet) {
        if let Body::Fragment(fragment) = &frame.delayed_by(network).body {
            self.take_bits(now, frame.message, fragment.into(), out);
        }
    }

    #[inline(always)]
    fn meet_deadline(&mut self, now: Time, out: &mut impl Outlet) {
        let decision = self.decide();
        let Some(attempt) = self.attempt.take() else { return };
        (self.last_start, self.free) = (attempt.start, attempt.start + attempt.length);
        self.heard_until = attempt.heard_until;
        self.conclude(now, &attempt, decision, out);
        if self.has_accepted(self.arrivals.newest()) {
            return;
        }
        let mut next = None;
        for waiting @ Waiting { message, fragment, .. } in &self.inbox {
            if self.calls_for_attempt(waiting) {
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
            return attempt.end().max(attempt.start.on_time() + slack.grace);
        }
        attempt.end()
    }

    fn on_end(&self, counts: &mut Counts) {
        for Waiting { message, fragment, .. } in &self.inbox {
            let needless = !self.rules.hears_bits
                && self.word.is_some_and(|word| word.accepted && *message <= word.message);
            counts[if needless { FateCount::UnusedFrames } else { FateCount::PendingFrames }] +=
                fragment.counts_as();
        }
        self.attempt.iter().for_each(|attempt| attempt.intake.book(counts));
        let settled = self.word.map_or(0, |word| word.ordinal - u64::from(!word.accepted));
        counts[FateCount::PendingSamples] += self.arrivals.samples() - settled;
    }
}

impl Receiver {
    /// [`Role::take_frame`], for bits that are in no frame.
    #[doc(hidden)]
    #[inline(always)]
    pub fn take_bits(
        &mut self,
        now: Time,
        message: u64,
        mut fragment: Segment,
        out: &mut impl Outlet,
    ) {
        if self.inbox.len() >= MAX_WAITING {
            return out.counts()[Count::Overflows] += fragment.counts_as();
        }
        let ordinal = self.arrivals.admit(message, fragment.bits);
        let overtaken = self.rules.hears_bits && message < self.arrivals.newest();
        if ordinal.is_none() && !overtaken {
            return out.counts()[Count::StaleFrames] += fragment.counts_as();
        }
        if fragment.at != now || fragment.due != Scheduled::at(now) {
            let slack = self.rules.slack.within(self.rules.processing_time);
            fragment = slack.settled(now, fragment, Cause::ProxyTimer);
            let missed = fragment.due <= self.last_start && fragment.due < Scheduled::at(now);
            out.counts()[Count::GraceMisses] += u64::from(missed);
        }
        // Whatever the error between two clocks, a sample is older than its bits.
        fragment.sampled_at = fragment.sampled_at.min(now);
        let new = Waiting { message, ordinal, fragment };
        if self.has_accepted(message) {
            // Bits that were not already on their way show that the ACK was lost.
            if !overtaken && new.fragment.due > self.free + self.rules.slack.grace {
                self.answer(now, message, true, new.fragment.bits.end(), Lag::ZERO, out);
            }
            if self.inbox.len() >= MAX_WAITING / 2 {
                return out.counts()[FateCount::UnusedFrames] += new.fragment.counts_as();
            }
        } else if self.calls_for_attempt(&new) {
            if self.rules.processing.abandons {
                self.abandon_for(&new, out.counts());
            }
            let attempt = match &mut self.attempt {
                Some(attempt) => attempt,
                None => self.attempt.insert(self.plan(message, &new.fragment)),
            };
            attempt.offer(message, &new.fragment);
        }
        self.inbox.push_back(new);
    }

    #[inline]
    fn has_accepted(&self, message: u64) -> bool {
        self.word.as_ref().is_some_and(|word| word.message == message && word.accepted)
    }

    #[inline]
    fn calls_for_attempt(&self, Waiting { message, ordinal, fragment }: &Waiting) -> bool {
        let wanted = self.word.as_ref().is_none_or(|word| {
            *message > word.message || (*message == word.message && !word.accepted)
        });
        let word_bits = match &self.menu {
            None => self.rules.word_bits,
            Some(menu) => menu.choices[menu.choice_of(*message)].scenario.word_bits(),
        };
        wanted && ordinal.is_some() && fragment.bits.end() >= word_bits
    }

    /// Gives up an attempt at an older sample, unless it is about to end or has yet to start.
    fn abandon_for(&mut self, Waiting { message, fragment, .. }: &Waiting, counts: &mut Counts) {
        let due = fragment.due;
        let is_in_the_way = |attempt: &mut Attempt| {
            attempt.message < *message
                && attempt.start < due
                && due < attempt.start + attempt.length
        };
        if self.attempt.take_if(is_in_the_way).is_some() {
            self.free = due;
            counts[FateCount::AbandonedAttempts] += 1;
        }
    }

    #[inline(always)]
    fn plan(&self, message: u64, first: &Segment) -> Attempt {
        let mut attempt =
            Attempt::new(self.start_for(first.due), self.rules.processing_time, message);
        if !self.is_steady {
            let sample = message >> self.header_bits;
            attempt.length += self.rules.drawn_time(self.flow, sample, first.bits.end());
            attempt.grow_past(self.rules.word_bits, self.rules.processing.per_bit);
        }
        attempt
    }

    /// A decoder that never idles would stay out of step for good once a stall has shifted the
    /// words, and every update would be that much older. So when they come steadily again, it
    /// waits for the next one.
    #[inline]
    fn start_for(&self, due: Scheduled) -> Scheduled {
        let start = self.free.max(due);
        match self.rules.word_period.map(Span::ticks) {
            Some(period) if (due - self.heard_until).ticks() % period == 0 => {
                start + Span::from_ticks((due - start).ticks().rem_euclid(period))
            }
            _ => start,
        }
    }

    /// Decodes for the attempt under way, unless that is done. All its bits must have come.
    #[inline(always)]
    fn decide(&mut self) -> Decision {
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
        let Receiver { attempt: Some(attempt), inbox, word, decoder, estimator, menu, .. } = self
        else {
            return;
        };
        let (hears_bits, newest_estimated) = (self.rules.hears_bits, &mut self.newest_estimated);
        let mut take = |&Waiting { message, ordinal, ref fragment }: &Waiting| {
            if !attempt.covers(message, fragment) {
                return false;
            }
            let Segment { sampled_at, bits, .. } = *fragment;
            let mut used = hears_bits;
            if hears_bits && ordinal.is_some() && message >= *newest_estimated {
                estimator.hear(message, sampled_at, bits);
                *newest_estimated = message;
            } else if hears_bits {
                used = estimator.hear_late(message, sampled_at, bits);
            }
            let intake = &mut attempt.intake;
            if let Some(ordinal) = ordinal.filter(|_| message == attempt.message) {
                let word = match word {
                    Some(word) if word.message == message => word,
                    _ => {
                        decoder.restart();
                        if let Some(menu) = menu {
                            let chosen = &menu.choices[menu.choice_of(message)];
                            decoder.expect(chosen.scenario.quantizer.bits);
                        }
                        intake.rejected_samples += u64::from(word.is_some_and(|w| !w.accepted));
                        intake.skipped_samples += ordinal - word.map_or(0, |w| w.ordinal) - 1;
                        let (through, slip, accepted) = (0, fragment.slip(), false);
                        word.insert(Word { message, ordinal, sampled_at, through, slip, accepted })
                    }
                };
                word.through = word.through.max(bits.end());
                decoder.add(fragment);
                used = true;
            }
            *match (used, ordinal) {
                (true, _) => &mut intake.used,
                (false, Some(_)) => &mut intake.unused,
                (false, None) => &mut intake.stale,
            } += fragment.counts_as();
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
        out: &mut impl Outlet,
    ) {
        attempt.intake.book(out.counts());
        let Some(word) = &mut self.word else { return };
        word.accepted = decision != Decision::Rejected;
        let Word { message, sampled_at, through, slip, accepted, .. } = *word;
        let index = if let Decision::Accepted(index) = decision { Some(index) } else { None };
        if let Some(index) = index {
            self.estimator.accept(sampled_at, index);
        }
        let mut lag = attempt.lag;
        lag[Cause::ReceiverTimer] += now - attempt.end();
        if let Some(belief) = self.estimator.revise() {
            let (flow, Belief { sampled_at, value }) = (self.flow, belief);
            out.update(Update { flow, at: now, sampled_at, value, index, lag, slip });
            if self.rules.hears_bits || self.rules.tells_estimates {
                self.tell_of(belief, attempt.start + attempt.length, out);
            }
        }
        let (count, kind) = if accepted {
            (Count::Acks, MarkKind::Accepted)
        } else {
            (Count::Nacks, MarkKind::Rejected)
        };
        let effects = out.effects();
        effects.counts[Count::Attempts] += 1;
        effects.counts[count] += 1;
        let mean_length = self.mean_length + attempt.grown;
        effects.counts.trial(Rate::ProcessingTime, mean_length.units(), attempt.length.units());
        let start = attempt.began;
        effects.mark(self.flow, Mark { kind, message, start, end: now, bits: through, flips: 0 });
        self.answer(now, message, accepted, through, lag, out);
    }
}

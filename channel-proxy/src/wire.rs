//! Airtime: one bit at a time, each for a whole bit time, whatever the sender does.
//!
//! Who has the wire is settled on the sender's schedule. The time that a fragment took to get here
//! only puts off its delivery, so a word that comes fast never cuts off one that came slowly.

use std::collections::VecDeque;
use std::ops::Range;

use aoilab_model::code::Bits;
use aoilab_model::scenario::Scenario;
use aoilab_model::time::{Scheduled, Span, Time};
use aoilab_proto::role::{Cause, Count, Counts, FateCount, Fragment, Slack};

/// The most fragments that one flow can have waiting for the wire.
const MAX_QUEUED: usize = 256;
const MAX_IDLE_SPANS: usize = 64;

pub(crate) struct Wire {
    bit_time: Span,
    slack: Slack,
    /// The newest message seen.
    message: u64,
    queue: VecDeque<Queued>,
    /// The end of the last bit delivered, and of the last bit queued.
    aired_until: Scheduled,
    booked_until: Scheduled,
    /// Recent airtime that no word took, which one that was overtaken on its way here may have.
    /// `None` if the receiver would have no use for it.
    idle: Option<VecDeque<Range<Scheduled>>>,
    /// How many bits leave next, and when.
    next_count: u32,
    deadline: Time,
}

/// `start`, and the fragment's `at` and `due`, are those of its first bit that is still to air.
struct Queued {
    message: u64,
    start: Scheduled,
    fragment: Fragment,
}

/// How many bits leave with the first.
#[inline]
fn leaving_together(fragment: &Fragment) -> u32 {
    if fragment.stream { 1 } else { fragment.bits.count }
}

impl Wire {
    pub fn new(scenario: &Scenario, slack: Slack) -> Wire {
        Wire {
            bit_time: scenario.channel.bit_time,
            slack,
            message: 0,
            queue: VecDeque::new(),
            aired_until: Scheduled::ZERO,
            booked_until: Scheduled::ZERO,
            idle: scenario.hears_bits().then(VecDeque::new),
            next_count: 0,
            deadline: Time::MAX,
        }
    }

    /// `network` is the part of the fragment's way here that belongs to the experiment.
    #[inline(always)]
    pub fn queue(
        &mut self,
        now: Time,
        (message, fragment): (u64, &Fragment),
        network: Span,
        counts: &mut Counts,
    ) {
        let mut new = Queued { message, start: fragment.scheduled(), fragment: *fragment };
        if fragment.at != now || fragment.due != now {
            self.settle(now, &mut new, network);
        }
        let airtime = self.bit_time * fragment.bits.count;
        if message < self.message && (fragment.stream || !self.take_idle(new.start, airtime)) {
            return counts[Count::StaleFrames] += fragment.counts_as();
        }
        if message > self.message {
            self.begin_message(&mut new, counts);
        } else if message == self.message {
            self.continue_message(&mut new);
        }
        if self.queue.len() < MAX_QUEUED {
            self.booked_until = self.booked_until.max(new.start + airtime);
            self.queue.push_back(new);
        } else {
            counts[Count::Overflows] += fragment.counts_as();
        }
        self.plan();
    }

    /// Dates a fragment that did not arrive at the very instant of its stamps.
    #[inline(never)]
    fn settle(&self, now: Time, Queued { start, fragment, .. }: &mut Queued, network: Span) {
        let slack = self.slack.within(self.bit_time * leaving_together(fragment));
        fragment.delay_by(network);
        slack.settle(now, fragment, Cause::SenderTimer);
        fragment.due = fragment.due.max(fragment.at - slack.overlap);
        // A stamp from the future must not hold the wire until then.
        *start = (*start).min(Scheduled::at(fragment.at) + slack.overlap);
    }

    #[inline(always)]
    fn begin_message(&mut self, new: &mut Queued, counts: &mut Counts) {
        self.message = new.message;
        if new.fragment.stream {
            // Its first word is missing, and these bits were sent ahead of their turn.
            let Fragment { sampled_at, bits, .. } = new.fragment;
            let turn = Scheduled::at(sampled_at) + self.bit_time * bits.first;
            let wait = (turn - new.start).clamp(Span::ZERO, self.bit_time * Bits::MAX_COUNT);
            new.start += wait;
            new.fragment.delay_by(wait);
        }
        new.start_from(self.aired_until);
        if let Some(idle) = self.idle.as_mut().filter(|_| self.booked_until < new.start) {
            idle.drain(..idle.len().saturating_sub(MAX_IDLE_SPANS));
            idle.push_back(self.booked_until..new.start);
        }
        let leaves = new.fragment.at + self.bit_time * leaving_together(&new.fragment);
        self.cut_off(new.start, leaves, counts);
    }

    #[inline(always)]
    fn continue_message(&mut self, new: &mut Queued) {
        new.start_from(self.booked_until);
        let Some(last) = self.queue.back().filter(|last| last.message == new.message) else {
            return;
        };
        let (new, last) = (&mut new.fragment, &last.fragment);
        let airtime = self.bit_time * last.bits.count;
        if new.at <= last.at + airtime {
            // It is only as late as the bits that it waits for.
            (new.at, new.due, new.lag) = (last.at + airtime, last.due + airtime, last.lag);
        } else {
            new.due = new.due.max(last.due + airtime);
        }
    }

    /// Books this airtime of the past, if it is still free.
    #[cold]
    fn take_idle(&mut self, start: Scheduled, airtime: Span) -> bool {
        let (Some(idle), end) = (&mut self.idle, start + airtime) else { return false };
        let Some(place) = idle.iter().position(|free| free.start <= start && end <= free.end)
        else {
            return false;
        };
        let rest = end..std::mem::replace(&mut idle[place].end, start);
        idle.insert(place + 1, rest);
        idle.retain(|free| !free.is_empty());
        true
    }

    pub fn stop(&mut self, now: Time, message: u64, network: Span, counts: &mut Counts) {
        let current = message == self.message;
        counts[if current { FateCount::UsedFrames } else { FateCount::UnusedFrames }] += 1;
        if current {
            self.cut_off(Scheduled::at(now - network), now, counts);
            self.plan();
        }
    }

    /// Drops what has not finished by `time`. Bits of a stream must also leave by `latest`, so that
    /// they do not hold up the word that replaces them.
    #[inline]
    fn cut_off(&mut self, time: Scheduled, latest: Time, counts: &mut Counts) {
        let bit_time = self.bit_time;
        self.booked_until = self.booked_until.min(time).max(self.aired_until);
        self.queue.retain_mut(|Queued { start, fragment, .. }| {
            let bits = &mut fragment.bits;
            if !fragment.stream {
                let finished = *start + bit_time * bits.count <= time;
                counts[FateCount::CutFrames] += u64::from(!finished);
                return finished;
            }
            let left = (time - *start).min(latest - fragment.at);
            let finished = if left < bit_time { 0 } else { left / bit_time };
            let finished = finished.min(bits.count.into()) as u32;
            counts[FateCount::WithdrawnFrames] += u64::from(bits.count - finished);
            if finished > 0 {
                *bits = bits.split_off_front(finished);
            }
            finished > 0
        });
    }

    #[inline]
    pub fn deadline(&self) -> Time {
        self.deadline
    }

    pub fn frames_held(&self) -> u64 {
        self.queue.iter().map(|queued| queued.fragment.counts_as()).sum()
    }

    #[inline]
    fn plan(&mut self) {
        (self.next_count, self.deadline) = self.queue.front().map_or((0, Time::MAX), |next| {
            let count = leaving_together(&next.fragment);
            (count, next.fragment.at + self.bit_time * count)
        });
    }

    /// Puts the deadline off, so that a fragment's bits that finish by `until` leave as one.
    /// Returns their message.
    #[inline]
    pub fn bundle(&mut self, until: Time) -> Option<u64> {
        let Queued { message, fragment, .. } =
            self.queue.front().filter(|_| until > self.deadline)?;
        let count = ((until - fragment.at) / self.bit_time).min(fragment.bits.count.into());
        (self.next_count, self.deadline) = (count as u32, fragment.at + self.bit_time * count);
        Some(*message)
    }

    /// The bits that [`Wire::deadline`] was for, stamped with the end of their airtime.
    #[inline(always)]
    pub fn take_aired(&mut self) -> Option<(u64, Fragment)> {
        let Queued { message, start, fragment } = self.queue.front_mut()?;
        let airtime = self.deadline - fragment.at;
        (fragment.at, fragment.due) = (self.deadline, fragment.due + airtime);
        *start += airtime;
        let bits = fragment.bits.split_off_front(self.next_count);
        let aired = (*message, Fragment { bits, ..*fragment });
        self.aired_until = self.aired_until.max(*start);
        if fragment.bits.count == 0 {
            self.queue.pop_front();
        }
        self.plan();
        Some(aired)
    }
}

impl Queued {
    /// Makes it wait until the wire is `free`.
    #[inline]
    fn start_from(&mut self, free: Scheduled) {
        self.start = self.start.max(free);
        self.fragment.due = self.fragment.due.max(self.start.on_time());
        self.fragment.at = self.fragment.at.max(self.fragment.due);
    }
}

//! Airtime: one bit at a time, each for a whole bit time, whatever the sender does.
//!
//! Who has the wire is settled on the sender's schedule. The time that a fragment took to get here
//! only puts off its delivery, so a word that comes fast never cuts off one that came slowly.

use std::collections::VecDeque;
use std::ops::Range;

use aoilab_model::code::Bits;
use aoilab_model::scenario::Scenario;
use aoilab_model::time::{Scheduled, Span, Time};
use aoilab_proto::role::{Cause, Count, Counts, FateCount, Segment, Slack};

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
    segment: Segment,
}

/// How many bits leave with the first.
#[inline]
fn leaving_together(segment: &Segment) -> u32 {
    if segment.stream { 1 } else { segment.bits.count }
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
        (message, segment): (u64, Segment),
        network: Span,
        counts: &mut Counts,
    ) {
        let mut new = Queued { message, start: segment.due, segment };
        if new.segment.at != now || new.start != Scheduled::at(now) {
            new = self.settled(now, new, network);
        }
        let (airtime, frames) = (self.bit_time * new.segment.bits.count, new.segment.counts_as());
        if message < self.message && (new.segment.stream || !self.take_idle(new.start, airtime)) {
            return counts[Count::StaleFrames] += frames;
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
            counts[Count::Overflows] += frames;
        }
        self.plan();
    }

    /// Dates a fragment that did not arrive at the very instant of its stamps.
    #[cold]
    fn settled(&self, now: Time, queued: Queued, network: Span) -> Queued {
        let Queued { message, start, mut segment } = queued;
        let slack = self.slack.within(self.bit_time * leaving_together(&segment));
        segment.delay_by(network);
        segment = slack.settled(now, segment, Cause::SenderTimer);
        let stamp = Scheduled::at(segment.at);
        segment.due = segment.due.max(stamp - slack.overlap);
        // A stamp from the future must not hold the wire until then.
        Queued { message, start: start.min(stamp + slack.overlap), segment }
    }

    #[inline(always)]
    fn begin_message(&mut self, new: &mut Queued, counts: &mut Counts) {
        self.message = new.message;
        if new.segment.stream {
            // Its first word is missing, and these bits were sent ahead of their turn.
            let Segment { sampled_at, bits, .. } = new.segment;
            let turn = Scheduled::at(sampled_at) + self.bit_time * bits.first;
            let wait = (turn - new.start).clamp(Span::ZERO, self.bit_time * Bits::MAX_COUNT);
            new.start += wait;
            new.segment.delay_by(wait);
        }
        new.start_from(self.aired_until);
        if let Some(idle) = self.idle.as_mut().filter(|_| self.booked_until < new.start) {
            idle.drain(..idle.len().saturating_sub(MAX_IDLE_SPANS));
            idle.push_back(self.booked_until..new.start);
        }
        let leaves = new.segment.at + self.bit_time * leaving_together(&new.segment);
        self.cut_off(new.start, leaves, counts);
    }

    #[inline(always)]
    fn continue_message(&mut self, new: &mut Queued) {
        new.start_from(self.booked_until);
        let Some(last) = self.queue.back().filter(|last| last.message == new.message) else {
            return;
        };
        let (new, last) = (&mut new.segment, &last.segment);
        let airtime = self.bit_time * last.bits.count;
        if new.at <= last.at + airtime {
            // It is only as late as the bits that it waits for.
            (new.at, new.due) = (last.at + airtime, last.due + airtime);
            new.take_lag_of(last);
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
    #[inline(always)]
    fn cut_off(&mut self, time: Scheduled, latest: Time, counts: &mut Counts) {
        self.booked_until = self.booked_until.min(time).max(self.aired_until);
        // The usual case: a stream that was sent ahead, none of which has left since.
        while let Some(last) =
            self.queue.pop_back_if(|last| last.segment.stream && last.start >= time)
        {
            counts[FateCount::WithdrawnFrames] += last.segment.counts_as();
        }
        if !self.queue.is_empty() {
            self.cut_off_begun(time, latest, counts);
        }
    }

    fn cut_off_begun(&mut self, time: Scheduled, latest: Time, counts: &mut Counts) {
        let bit_time = self.bit_time;
        self.queue.retain_mut(|Queued { start, segment, .. }| {
            let bits = &mut segment.bits;
            if !segment.stream {
                let finished = *start + bit_time * bits.count <= time;
                counts[FateCount::CutFrames] += u64::from(!finished);
                return finished;
            }
            let left = (time - *start).min(latest - segment.at);
            let finished = if left < bit_time { 0 } else { left / bit_time };
            let finished = finished.min(bits.count.into()) as u32;
            counts[FateCount::WithdrawnFrames] += u64::from(bits.count - finished);
            if finished > 0 {
                *bits = bits.split_off_front(finished);
            }
            finished > 0
        });
    }

    #[inline(always)]
    pub fn deadline(&self) -> Time {
        self.deadline
    }

    /// When the last bit that is queued will have aired.
    pub fn busy_until(&self) -> Option<Time> {
        self.queue.back().map(|last| last.segment.at + self.bit_time * last.segment.bits.count)
    }

    pub fn frames_held(&self) -> u64 {
        self.queue.iter().map(|queued| queued.segment.counts_as()).sum()
    }

    #[inline(always)]
    fn plan(&mut self) {
        (self.next_count, self.deadline) = self.queue.front().map_or((0, Time::MAX), |next| {
            let count = leaving_together(&next.segment);
            (count, next.segment.at + self.bit_time * count)
        });
    }

    /// Puts the deadline off, so that a fragment's bits that finish by `until` leave as one.
    /// Returns their message.
    #[inline(always)]
    pub fn bundle(&mut self, until: Time) -> Option<u64> {
        let Queued { message, segment, .. } =
            self.queue.front().filter(|_| until > self.deadline)?;
        let count = ((until - segment.at) / self.bit_time).min(segment.bits.count.into());
        (self.next_count, self.deadline) = (count as u32, segment.at + self.bit_time * count);
        Some(*message)
    }

    /// The bits that [`Wire::deadline`] was for, stamped with the end of their airtime.
    #[inline(always)]
    pub fn take_aired(&mut self) -> Option<(u64, Segment)> {
        let Queued { message, start, segment } = self.queue.front_mut()?;
        let airtime = self.deadline - segment.at;
        (segment.at, segment.due) = (self.deadline, segment.due + airtime);
        *start += airtime;
        let bits = segment.bits.split_off_front(self.next_count);
        let mut aired = (*message, segment.clone());
        aired.1.bits = bits;
        self.aired_until = self.aired_until.max(*start);
        if segment.bits.count == 0 {
            self.queue.pop_front();
        }
        self.plan();
        Some(aired)
    }
}

impl Queued {
    /// Makes it wait until the wire is `free`.
    #[inline(always)]
    fn start_from(&mut self, free: Scheduled) {
        self.start = self.start.max(free);
        self.segment.due = self.segment.due.max(self.start);
        self.segment.at = self.segment.at.max(self.segment.due.on_time());
    }
}

//! Airtime: one bit at a time, each for a whole bit time, whatever the sender does.

use std::collections::VecDeque;

use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Cause, Count, Effects, Fragment, Slack};

/// The most fragments that one flow can have waiting for the wire.
const MAX_QUEUED: usize = 256;

pub(crate) struct Wire {
    bit_time: Span,
    slack: Slack,
    /// The newest message seen.
    message: u64,
    /// Each fragment's `at` and `due` are the start of its first bit that is still to air.
    queue: VecDeque<(u64, Fragment)>,
    /// On the schedule, the end of the last bit delivered.
    aired_until: Time,
    /// How many bits leave next, and when.
    next_count: u32,
    deadline: Time,
}

impl Wire {
    pub fn new(bit_time: Span, slack: Slack) -> Wire {
        Wire {
            bit_time,
            slack,
            message: 0,
            queue: VecDeque::new(),
            aired_until: Time::ZERO,
            next_count: 0,
            deadline: Time::MAX,
        }
    }

    #[inline(always)]
    pub fn queue(&mut self, now: Time, message: u64, fragment: &Fragment, effects: &mut Effects) {
        if message < self.message {
            return effects.counts[Count::StaleFrames] += 1;
        }
        let mut fragment = *fragment;
        self.slack.settle(now, &mut fragment, Cause::SenderTimer);
        fragment.due = fragment.due.max(fragment.at - self.slack.overlap).max(self.aired_until);
        if message > self.message {
            self.message = message;
            self.cut_off(fragment.due);
        } else if let Some((_, last)) = self.queue.back() {
            let airtime = self.bit_time * last.bits.count;
            fragment.due = fragment.due.max(last.due + airtime);
            fragment.at = fragment.at.max(last.at + airtime);
        }
        fragment.at = fragment.at.max(fragment.due);
        if self.queue.len() < MAX_QUEUED {
            self.queue.push_back((message, fragment));
        } else {
            effects.counts[Count::Overflows] += 1;
        }
        self.plan();
    }

    pub fn stop(&mut self, now: Time, message: u64) {
        if message == self.message {
            self.cut_off(now);
            self.plan();
        }
    }

    /// Drops every bit that has not finished by `time`.
    #[inline]
    fn cut_off(&mut self, time: Time) {
        while let Some((_, last)) = self.queue.back_mut() {
            if last.due + self.bit_time <= time {
                let finished = ((time - last.due) / self.bit_time).min(last.bits.count.into());
                last.bits = last.bits.split_off_front(finished as u32);
                return;
            }
            self.queue.pop_back();
        }
    }

    #[inline]
    pub fn deadline(&self) -> Time {
        self.deadline
    }

    #[inline]
    fn plan(&mut self) {
        (self.next_count, self.deadline) =
            self.queue.front().map_or((0, Time::MAX), |(_, next)| {
                let count = if next.stream { 1 } else { next.bits.count };
                (count, next.at + self.bit_time * count)
            });
    }

    /// Puts the deadline off, so that a fragment's bits that finish by `until` leave as one.
    /// Returns their message.
    #[inline]
    pub fn bundle(&mut self, until: Time) -> Option<u64> {
        let (message, next) = self.queue.front().filter(|_| until > self.deadline)?;
        let count = ((until - next.at) / self.bit_time).min(next.bits.count.into());
        (self.next_count, self.deadline) = (count as u32, next.at + self.bit_time * count);
        Some(*message)
    }

    /// The bits that [`Wire::deadline`] was for, stamped with the end of their airtime.
    #[inline(always)]
    pub fn take_aired(&mut self) -> Option<(u64, Fragment)> {
        let (message, next) = self.queue.front_mut()?;
        (next.at, next.due) = (self.deadline, next.due + (self.deadline - next.at));
        let bits = next.bits.split_off_front(self.next_count);
        let aired = (*message, Fragment { bits, ..*next });
        self.aired_until = next.due;
        if next.bits.count == 0 {
            self.queue.pop_front();
        }
        self.plan();
        Some(aired)
    }
}

//! Samples that come by a clock, and wait in a queue while the channel is busy.

use std::collections::VecDeque;
use std::sync::Arc;

use aoilab_model::fleet::{RecordedLink, SensorKind};
use aoilab_model::random::Stream;
use aoilab_model::scenario::{Clock, Pace, Queue};
use aoilab_model::time::{Scheduled, Span, Time};
use aoilab_proto::role::{FateCount, Feedback, Outlet};

use crate::answered::Answered;
use crate::transmitter::{Sample, Transmitter};

pub(crate) struct Clocked {
    clock: Clock,
    gaps: Stream,
    link: Option<Arc<RecordedLink>>,
    next_sample: Scheduled,
    taken: u64,
    waiting: VecDeque<Sample>,
    /// `None` for enhanced FR, which is busy for `period` with each word.
    answered: Option<Answered>,
    period: Span,
    free: Scheduled,
}

impl Clocked {
    pub fn new(kind: &SensorKind, clock: Clock, flow: u32) -> Clocked {
        let scenario = &kind.setup.scenario;
        let stagger = match clock.pace {
            Pace::Poisson(gap) | Pace::Periodic(gap) => gap / i64::from(scenario.flows),
            Pace::Logged => Span::ZERO,
        };
        let gaps = Stream::new(scenario.seed, "sampling").at(flow.into());
        Clocked {
            clock,
            gaps,
            link: kind.link.clone(),
            next_sample: Scheduled::ZERO + stagger * flow,
            taken: 0,
            waiting: VecDeque::new(),
            answered: scenario.uses_feedback().then(|| Answered::fed(scenario)),
            period: scenario.fr_period(),
            free: Scheduled::ZERO,
        }
    }

    pub fn deadline(&self) -> Time {
        let link = match &self.answered {
            Some(answered) => answered.deadline(),
            None if self.waiting.is_empty() => Time::MAX,
            None => self.free.on_time(),
        };
        link.min(self.next_sample.on_time())
    }

    pub fn waiting(&self) -> u64 {
        self.waiting.len() as u64
    }

    #[inline(never)]
    pub fn on_deadline(&mut self, now: Time, transmitter: &mut Transmitter, out: &mut impl Outlet) {
        let due = Scheduled::at(self.deadline());
        if let Some(answered) = self.answered.as_mut().filter(|it| it.deadline() == due.on_time()) {
            answered.on_deadline(now, transmitter, out);
        }
        // A sample that waited goes before one that comes at the same instant.
        self.send_next(now, due, transmitter, out);
        if due < self.next_sample {
            return;
        }
        self.next_sample += self.next_gap().max(Span::TICK);
        let sample = transmitter.take(now, self.taken, out);
        self.taken += 1;
        if self.clock.queue == Queue::Preempt {
            return self.send(sample, now, due, transmitter, out);
        }
        self.waiting.push_back(sample);
        self.send_next(now, due, transmitter, out);
        let dropped = match self.clock.queue {
            Queue::Fifo { length } if self.waiting() > length.into() => self.waiting.pop_back(),
            Queue::Newest if self.waiting() > 1 => self.waiting.pop_front(),
            _ => None,
        };
        out.counts()[FateCount::DroppedSamples] += u64::from(dropped.is_some());
    }

    fn next_gap(&self) -> Span {
        match (self.clock.pace, &self.link) {
            (Pace::Poisson(mean), _) => mean.scaled(self.gaps.at(self.taken).exponential()),
            (Pace::Periodic(period), _) => period,
            (Pace::Logged, Some(link)) => {
                let rows = link.data.rows();
                let place = (self.taken % rows.len() as u64) as usize;
                rows.get(place + 1).map_or(link.data.step(), |next| next.sent - rows[place].sent)
            }
            (Pace::Logged, None) => Span::MAX,
        }
    }

    /// Returns whether the feedback was acted on.
    #[inline(never)]
    pub fn on_feedback(
        &mut self,
        now: Time,
        (message, feedback): (u64, &Feedback),
        transmitter: &mut Transmitter,
        out: &mut impl Outlet,
    ) -> bool {
        let Some(answered) = &mut self.answered else { return false };
        let used = answered.on_feedback(now, message, feedback, transmitter, out);
        self.send_next(now, Scheduled::at(now), transmitter, out);
        used
    }

    fn send_next(
        &mut self,
        now: Time,
        due: Scheduled,
        via: &mut Transmitter,
        out: &mut impl Outlet,
    ) {
        let is_free = self.answered.as_ref().map_or(self.free <= due, Answered::is_idle);
        if let Some(sample) = self.waiting.pop_front_if(|_| is_free) {
            self.send(sample, now, due, via, out);
        }
    }

    fn send(
        &mut self,
        sample: Sample,
        now: Time,
        due: Scheduled,
        transmitter: &mut Transmitter,
        out: &mut impl Outlet,
    ) {
        transmitter.send_sample(sample, now, due, out);
        self.free = due + self.period;
        if let Some(answered) = &mut self.answered {
            answered.await_feedback(now, transmitter, out);
        }
    }
}

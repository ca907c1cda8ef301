//! Hides the two hops of feedback, which the model gives no time, in the processing time.
//!
//! Decoding takes far less than the time that the model allows it. So the receiver's host ends each
//! attempt a little early and sends the answer, but holds the new estimate until the attempt's true
//! end. The sender's host holds the answer until then too.

use std::collections::VecDeque;

use aoilab_model::fleet::{Fleet, SensorKind};
use aoilab_model::time::{Span, Time};

use crate::role::{Body, Cause, Frame, RoleName, Slack, Update};

pub(super) enum Held {
    Update(Update),
    Answer(Frame),
}

pub(super) struct HeadStart {
    /// How long before its deadlines this role's machines are called.
    own: Span,
    /// The most that any answer can be early.
    most: Span,
    /// In order of release.
    held: VecDeque<(Time, Held)>,
}

impl HeadStart {
    pub fn new(fleet: &Fleet, role: RoleName) -> HeadStart {
        let half = |kind: &SensorKind| {
            let scenario = &kind.setup.scenario;
            let half = Slack::live(scenario).within(scenario.receiver.processing_time).grace / 2;
            if kind.extras.has_feedback(scenario) { half } else { Span::ZERO }
        };
        let most = fleet.kinds.iter().map(half).min().unwrap_or_default();
        let own = if role == RoleName::Receiver { most } else { Span::ZERO };
        HeadStart { own, most, held: VecDeque::new() }
    }

    /// When to call a machine that has this deadline.
    #[inline]
    pub fn call_at(&self, deadline: Time) -> Time {
        if deadline == Time::MAX { deadline } else { deadline - self.own }
    }

    /// Says in an answer how `early` its attempt was ended.
    pub fn declare(frame: &mut Frame, early: Span) {
        if let Body::Feedback(feedback) = &mut frame.body {
            feedback.early = early;
            feedback.lag[Cause::ReceiverTimer] += early;
        }
    }

    /// Moves the stamp of an early answer to its true time, and returns that.
    #[inline]
    pub fn redate(&self, frame: &mut Frame, now: Time) -> Time {
        let Body::Feedback(feedback) = &mut frame.body else { return now };
        feedback.at = feedback.at.min(now) + feedback.early.clamp(Span::ZERO, self.most);
        feedback.at
    }

    pub fn hold(&mut self, until: Time, item: Held) {
        let place = self.held.partition_point(|&(other, _)| other <= until);
        self.held.insert(place, (until, item));
    }

    pub fn answers_held(&self) -> u64 {
        self.held.iter().filter(|(_, held)| matches!(held, Held::Answer(_))).count() as u64
    }

    #[inline]
    pub fn next_release(&self) -> Time {
        self.held.front().map_or(Time::MAX, |&(at, _)| at)
    }

    #[inline]
    pub fn release(&mut self, now: Time) -> Option<(Time, Held)> {
        self.held.pop_front_if(|(at, _)| *at <= now)
    }
}

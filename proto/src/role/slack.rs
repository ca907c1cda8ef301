//! How much of the host's lateness a role may take out of the model's own delays.

use aoilab_model::scenario::Scenario;
use aoilab_model::time::{Span, Time};

use super::{Cause, Feedback, Fragment, Lag, Segment};

/// A hop between processes takes time that the model does not have. It is hidden in the airtime or
/// the processing time that follows, by counting these from the frame's stamp and not its arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slack {
    /// How late a frame may arrive and still count from its stamp.
    pub grace: Span,
    /// How far a transmission may run behind its schedule before the schedule moves.
    pub overlap: Span,
}

impl Slack {
    /// For virtual time, where nothing is late.
    pub const NONE: Slack = Slack { grace: Span::ZERO, overlap: Span::ZERO };

    pub fn live(scenario: &Scenario) -> Slack {
        let grace = scenario.live.speed.to_model(scenario.live.grace);
        Slack { grace, overlap: grace.max(scenario.channel.bit_time / 2) }
    }

    /// How long before an attempt's end a live receiver answers, to hide the two hops back. The
    /// other half of the time is for the hop of the attempt's last bit.
    pub fn head_start(self, scenario: &Scenario) -> Span {
        let half = self.within(scenario.receiver.processing_time).grace / 2;
        if scenario.uses_feedback() { half } else { Span::ZERO }
    }

    /// No more of a hop can be hidden than the time that follows it.
    #[inline]
    #[must_use]
    pub fn within(self, following: Span) -> Slack {
        Slack { grace: self.grace.min(following), ..self }
    }

    /// Moves the stamp of feedback that arrives at `now` to within the grace, and books the
    /// difference.
    #[inline]
    pub fn settle_feedback(&self, now: Time, feedback: &mut Feedback) {
        if feedback.at != now {
            let at = feedback.at.clamp(now - self.grace, now);
            feedback.lag[Cause::Feedback] += (at - feedback.at).or_zero();
            feedback.at = at;
        }
    }

    /// Moves the stamp of a fragment that arrives at `now` to within the grace, and books the
    /// difference to transit and to the `timer` of the role that sent it.
    #[inline]
    pub fn settle(&self, now: Time, fragment: &mut Fragment, timer: Cause) {
        if fragment.at != now {
            let (at, lag) = self.restamp(now, fragment.at, fragment.sent_at, timer);
            fragment.at = at;
            fragment.lag += lag;
        }
        fragment.due = fragment.due.min(fragment.at);
    }

    /// As [`Slack::settle`].
    #[cold]
    pub fn settled(&self, now: Time, segment: Segment, timer: Cause) -> Segment {
        let mut fragment = Fragment::from(&segment);
        self.settle(now, &mut fragment, timer);
        Segment::from(&fragment)
    }

    /// The stamp within the grace, and the lag that moving it there adds.
    fn restamp(&self, now: Time, stamp: Time, sent_at: Time, timer: Cause) -> (Time, Lag) {
        let at = stamp.clamp(now - self.grace, now + self.grace);
        if at <= stamp {
            return (at, Lag::ZERO);
        }
        let causes = Lag::of(timer, (sent_at - stamp).or_zero())
            + Lag::of(Cause::Transit, (now - sent_at).or_zero());
        (at, causes.scaled_to(at - stamp))
    }
}

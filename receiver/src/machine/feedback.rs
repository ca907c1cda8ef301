//! What the receiver sends back.

use aoilab_model::estimator::{Belief, Forecast};
use aoilab_model::time::{Scheduled, Span, Time};
use aoilab_proto::role::{
    FateCount, Feedback, Lag, Notice, NoticeKind, Observation, Outlet, RoleName,
};

use super::Receiver;

impl Receiver {
    #[inline(always)]
    pub(super) fn answer(
        &self,
        at: Time,
        message: u64,
        ack: bool,
        through: u32,
        lag: Lag,
        out: &mut impl Outlet,
    ) {
        if self.rules.acks && (ack || !self.rules.streaming) {
            out.counts()[FateCount::SentFrames] += 1;
            out.counts()[FateCount::FeedbackBits] += 1;
            let feedback = Feedback { ack, through, at, early: Span::ZERO, lag };
            out.send_feedback(RoleName::Proxy, (self.flow, message), feedback);
        }
    }

    /// After the attempt that `ends` then has changed the estimate.
    #[inline(never)]
    pub(super) fn tell_of(&mut self, belief: Belief, ends: Scheduled, out: &mut impl Outlet) {
        let (flow, at) = (self.flow, ends.on_time());
        if self.rules.tells_estimates {
            out.notify(RoleName::Proxy, Notice { flow, at, kind: NoticeKind::Estimate(belief) });
        }
        if let Some(forecast) = self.rules.forecasts.then(|| self.estimator.forecast()).flatten() {
            out.counts()[FateCount::Forecasts] += 1;
            out.counts()[FateCount::FeedbackBits] += Forecast::BITS;
            out.notify(RoleName::Proxy, Notice { flow, at, kind: NoticeKind::Forecast(forecast) });
        }
        if let Some(step) = self.rules.report_step.filter(|_| flow == 0 && at >= self.next_report)
            && let Some(value) = self.estimator.crossover()
        {
            self.next_report = at + step;
            out.observe(Observation::Crossover { at, value });
        }
    }
}

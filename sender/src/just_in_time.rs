//! Enhanced FR: each word is timed to arrive as the decoder becomes free (Lemma 2).

use aoilab_model::scenario::Scenario;
use aoilab_model::time::{Scheduled, Span, Time};
use aoilab_proto::role::{Cause, Outlet, Slack};

use crate::transmitter::{Header, Transmitter};

pub(crate) struct JustInTime {
    start: Scheduled,
    period: Span,
    overlap: Span,
    next_sample: Scheduled,
}

impl JustInTime {
    pub fn new(scenario: &Scenario, flow: u32, slack: Slack) -> JustInTime {
        let (start, period) = (Scheduled::at(scenario.flow_start(flow)), scenario.fr_period());
        JustInTime { start, period, overlap: slack.overlap.min(period / 2), next_sample: start }
    }

    #[inline]
    pub fn deadline(&self) -> Time {
        self.next_sample.on_time()
    }

    #[inline(always)]
    pub fn on_deadline(&mut self, now: Time, transmitter: &mut Transmitter, out: &mut impl Outlet) {
        // The channel is never idle, so after a stall the schedule moves instead of catching up.
        let due = self.next_sample.max(Scheduled::at(now) - self.overlap);
        if transmitter.message().is_some() {
            transmitter.slip[Cause::SenderTimer] += now - transmitter.sampled_at - self.period;
        }
        let mut number = transmitter.next_number();
        if let Some(Header::Choice(adapter)) = transmitter.header.as_deref() {
            self.period = adapter.chosen().scenario.fr_period();
        } else {
            // Numbering by slot keeps a live run on the same noise as its twin.
            number = number.max(((due - self.start + self.period / 2) / self.period) as u64);
        }
        self.next_sample = due + self.period;
        transmitter.sample(now, due, number, out);
    }
}

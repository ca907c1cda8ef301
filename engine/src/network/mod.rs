//! The real network of a live run: what was measured of it, and its replay in virtual time.

mod log;
mod replay;

use aoilab_model::scenario::Scenario;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Leg, Slack};

pub use crate::link::{Network, NetworkedLink};
pub use log::NetworkLog;
pub use replay::MeasuredNetwork;

/// A network with one delay for each leg, and no loss.
pub struct ConstantDelays(pub [Span; 4]);

impl Network for ConstantDelays {
    fn delay(&self, leg: Leg, _: Time) -> Option<Span> {
        Some(self.0[leg as usize])
    }
}

impl ConstantDelays {
    /// The mean part of each leg's delay that the scenario's grace hides.
    pub fn hidden(measured: &MeasuredNetwork, scenario: &Scenario) -> ConstantDelays {
        let slack = Slack::live(scenario);
        let head_start = slack.head_start(scenario);
        let in_feedback_delay = slack.within(scenario.channel.conditions.feedback_delay).grace;
        let within = |leg, limit| measured.mean_delay_within(leg, limit);
        let to_proxy = within(Leg::ReceiverToProxy, head_start + in_feedback_delay);
        ConstantDelays([
            within(Leg::SenderToProxy, slack.within(scenario.word_time()).grace),
            within(Leg::ProxyToReceiver, slack.within(scenario.receiver.processing_time).grace),
            to_proxy,
            within(Leg::ProxyToSender, head_start - (to_proxy - in_feedback_delay).or_zero()),
        ])
    }
}

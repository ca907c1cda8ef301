//! A `protocol.timeout` that never runs out, or runs out before the answer.

use aoilab_model::scenario::{Conditions, Draft, Scenario};
use aoilab_model::time::Span;

use super::Mismatch;
use crate::phases::Phase;

/// The shortest and the longest time from the end of a frame's airtime to its answer.
fn round_trip(scenario: &Scenario, channel: &Conditions) -> [Span; 2] {
    let receiver = &scenario.receiver;
    let shortest = channel.delay + receiver.processing_time + channel.feedback_delay;
    let held_back = if channel.reordering > 0.0 { channel.reorder_delay } else { Span::ZERO };
    let random = channel.jitter + held_back + receiver.processing_jitter + channel.feedback_jitter;
    [shortest, shortest + random]
}

pub(super) fn too_short(scenario: &Scenario, conditions: &Conditions) -> Option<Mismatch> {
    let timeout = scenario.protocol.timeout?;
    let [shortest, longest] = round_trip(scenario, conditions);
    let (topic, round_trip) = if timeout < shortest {
        ("every wait runs out", format!("at least {shortest}"))
    } else {
        ("some waits run out", format!("up to {longest}"))
    };
    let text = format!(
        "protocol.timeout = {timeout} is shorter than the round trip of {round_trip}, so {topic} \
         before the answer can come, and the sender takes that for a NACK. Raise it above \
         {longest}, or remove it."
    );
    (timeout < longest).then_some(Mismatch { topic, text })
}

pub(super) fn unused(scenario: &Scenario, draft: &Draft, phases: &[Phase]) -> Option<String> {
    let Some(timeout) = scenario.protocol.timeout else {
        return draft.has("protocol.timeout").then(|| {
            "protocol.timeout has no effect: the enhanced schemes never wait for an answer. Remove \
             it, or set protocol.enhanced = false."
                .to_owned()
        });
    };
    let is_answered = |Phase { conditions, .. }: &Phase| {
        let loses = conditions.loss > 0.0 || conditions.feedback_loss > 0.0;
        let fails = conditions.down || conditions.has_outages();
        !loses && !fails && round_trip(scenario, conditions)[1] <= timeout
    };
    phases.iter().all(is_answered).then(|| {
        "protocol.timeout has no effect unless a real network loses or delays a packet: this \
         channel loses nothing, and every answer comes in time."
            .to_owned()
    })
}

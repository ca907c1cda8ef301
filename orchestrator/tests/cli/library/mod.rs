//! The documented interface for programs. These tests import nothing else of aoilab's.

mod answers;
mod live;
mod own_parts;

use aoilab::{OwnPart, Policy, Scenario, Span, Time};
use serde::Serialize;
use serde_json::Value;

fn json(document: &impl Serialize) -> Value {
    serde_json::to_value(document).unwrap()
}

/// Every word takes 0.5, so with a pause of p the age climbs from there for 0.5 + p.
fn noiseless() -> Scenario {
    Scenario::example().set("channel.crossover", 0)
}

fn age_with_pause(pause: f64) -> f64 {
    0.5 + (0.5 + pause) / 2.0
}

struct Pause(Span);

impl Policy for Pause {
    fn next_sample(&mut self, now: Time, _sampled_at: Time) -> Time {
        now + self.0
    }
}

fn pause() -> OwnPart {
    OwnPart::policy_with("pause", |flow, _| Pause(Span::from_units(flow.parameter("pause"))))
        .parameter("pause", 1.5)
}

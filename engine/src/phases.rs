//! A scenario's run, cut at its events.

use aoilab_model::scenario::{Conditions, Scenario};
use aoilab_model::time::Time;

/// A stretch in which the channel's settings stay the same.
pub(crate) struct Phase {
    pub from: Time,
    pub until: Time,
    pub conditions: Conditions,
}

impl Phase {
    /// The phase at the start, and the one after each event.
    pub fn all(scenario: &Scenario) -> Vec<Phase> {
        let events = || scenario.events.iter().map(|event| event.at);
        let spans = [Time::ZERO].into_iter().chain(events()).zip(events().chain([scenario.end()]));
        let phase = |((from, until), conditions)| Phase { from, until, conditions };
        spans.zip(scenario.all_conditions()).map(phase).collect()
    }

    /// False if the next event comes at the same instant.
    pub fn lasts(&self) -> bool {
        self.from < self.until
    }
}

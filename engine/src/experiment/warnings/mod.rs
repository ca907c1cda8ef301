//! What to know about a scenario's settings before it runs, and about a change during a run.

mod assumptions;
mod timeout;
mod unused;

use std::collections::HashSet;

use aoilab_model::scenario::{Change, Conditions, Draft, Scenario};
use aoilab_model::time::Time;

use crate::phases::Phase;

pub(super) use assumptions::unreachable_confidence;

/// A warning about one state of the channel.
#[derive(PartialEq)]
struct Mismatch {
    /// A scenario gets one warning on each topic, however many events it has.
    topic: &'static str,
    /// To follow "At the start, " or the like.
    text: String,
}

fn mismatches(scenario: &Scenario, conditions: &Conditions) -> impl Iterator<Item = Mismatch> {
    let all = [
        timeout::too_short(scenario, conditions),
        assumptions::other_crossover(scenario, conditions),
        assumptions::bursts(scenario, conditions),
        assumptions::fresh_noise(scenario, conditions),
    ];
    all.into_iter().flatten()
}

pub(super) fn of_scenario(scenario: &Scenario, draft: &Draft) -> Vec<String> {
    let phases = Phase::all(scenario);
    let mut warnings = unused::link_settings(scenario, &phases);
    warnings.extend(timeout::unused(scenario, draft, &phases));
    warnings.extend(unused::channel_settings(scenario, &phases));
    let mut topics = HashSet::new();
    for (events, phase) in phases.iter().enumerate().filter(|(_, phase)| phase.lasts()) {
        let when = match events {
            0 => "From the start".to_owned(),
            _ => format!("After the event at {}", phase.from),
        };
        let new = mismatches(scenario, &phase.conditions).filter(|it| topics.insert(it.topic));
        warnings.extend(new.map(|mismatch| format!("{when}, {}", mismatch.text)));
    }
    warnings
}

/// `earlier` holds the manual changes before this one.
pub(super) fn of_change(
    scenario: &Scenario,
    earlier: &[(Time, Change)],
    at: Time,
    change: &Change,
) -> Vec<String> {
    let events = scenario.events.iter().map(|event| (event.at, &event.change));
    let manual = earlier.iter().map(|(at, change)| (*at, change));
    let mut past: Vec<_> = events.chain(manual).filter(|&(time, _)| time <= at).collect();
    past.sort_by_key(|&(time, _)| time);
    let mut before = scenario.channel.conditions;
    past.iter().for_each(|(_, change)| change.apply(&mut before));
    let mut after = before;
    change.apply(&mut after);
    let mut warnings = unused::manual_settings(scenario, at, change, &before, &after);
    let known: Vec<_> = mismatches(scenario, &before).collect();
    let new = mismatches(scenario, &after).filter(|mismatch| !known.contains(mismatch));
    warnings.extend(new.map(|mismatch| format!("After the change at {at}, {}", mismatch.text)));
    warnings
}

//! What to know about a scenario's settings before it runs, and about a change during a run.

mod assumptions;
mod extras;
mod timeout;
mod unused;

use std::collections::HashSet;

use aoilab_model::scenario::{Change, Conditions, Draft, Extras, Scenario, Sensors, Whole};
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

fn mismatches(
    scenario: &Scenario,
    extras: &Extras,
    conditions: &Conditions,
) -> impl Iterator<Item = Mismatch> {
    let all = [
        timeout::too_short(scenario, conditions),
        assumptions::other_crossover(scenario, extras, conditions),
        assumptions::bursts(scenario, extras, conditions),
        assumptions::fresh_noise(scenario, conditions),
    ];
    all.into_iter().flatten()
}

/// `of_design` gives those that the kind of sensor at a place already has.
pub(super) fn of_whole(
    whole: &Whole,
    draft: &Draft,
    of_design: impl Fn(usize) -> Vec<String>,
) -> Vec<String> {
    let each = whole.sensors.iter().enumerate();
    let each: Vec<_> =
        each.map(|(at, it)| [of_design(at), of_sensors(it, draft)].concat()).collect();
    let is_of_all = |warning: &&String| each.iter().all(|others| others.contains(warning));
    let mut warnings: Vec<_> = each[0].iter().filter(is_of_all).cloned().collect();
    for (number, own) in (1..).zip(&each) {
        let own = own.iter().filter(|warning| !is_of_all(warning));
        warnings.extend(own.map(|warning| format!("Sensor {number}: {warning}")));
    }
    warnings.extend(extras::of_whole(whole, draft));
    warnings
}

fn of_sensors(Sensors { scenario, extras, .. }: &Sensors, draft: &Draft) -> Vec<String> {
    let phases = Phase::all(scenario);
    let mut warnings = unused::link_settings(scenario, &phases);
    warnings
        .extend(timeout::unused(scenario, draft, &phases).filter(|_| extras.link_log.is_none()));
    warnings.extend(unused::channel_settings(scenario, extras.has_feedback(scenario), &phases));
    warnings.extend(extras::of_link(scenario, extras));
    let mut topics = HashSet::new();
    for (events, phase) in phases.iter().enumerate().filter(|(_, phase)| phase.lasts()) {
        let when = match events {
            0 => "From the start".to_owned(),
            _ => format!("After the event at {}", phase.from),
        };
        let new =
            mismatches(scenario, extras, &phase.conditions).filter(|it| topics.insert(it.topic));
        warnings.extend(new.map(|mismatch| format!("{when}, {}", mismatch.text)));
    }
    warnings
}

/// `earlier` holds the manual changes before this one.
pub(super) fn of_change(
    scenario: &Scenario,
    extras: &Extras,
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
    let mut warnings = unused::manual_settings(
        scenario,
        extras.has_feedback(scenario),
        at,
        change,
        &before,
        &after,
    );
    let known: Vec<_> = mismatches(scenario, extras, &before).collect();
    let new = mismatches(scenario, extras, &after).filter(|mismatch| !known.contains(mismatch));
    warnings.extend(new.map(|mismatch| format!("After the change at {at}, {}", mismatch.text)));
    warnings
}

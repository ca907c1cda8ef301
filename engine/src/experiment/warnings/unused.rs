//! Settings that are valid and have no effect. Stored scenarios write every default out, so only
//! other values count.

use std::collections::HashSet;

use aoilab_model::scenario::{AckRule, Change, CodeKind, Conditions, Scenario, Scheme, Waiting};
use aoilab_model::time::{Span, Time};

use crate::phases::Phase;

const REPLACED: &str = "an event at the same time replaces it";

/// Of the sections other than `[channel]`.
pub(super) fn link_settings(scenario: &Scenario, phases: &[Phase]) -> Vec<String> {
    let never_waits = matches!(scenario.protocol.waiting, Waiting::Threshold(threshold)
        if Span::ZERO < threshold && threshold <= least_unwaited_spacing(scenario, phases));
    let ignores_verdicts = scenario.receiver.estimator.name == "bayes" && !scenario.uses_feedback();
    let warnings = [
        (
            never_waits,
            "protocol.threshold has no effect: every sample is at least that old before the next \
             one can be taken. Raise it, or set protocol.waiting = \"zero\".",
        ),
        (
            scenario.code.kind == CodeKind::Mds && scenario.protocol.scheme == Scheme::Fr,
            "Choosing code.kind = \"mds\" over \"paper\" is of no effect: FR tries each word once, so \
             both ideal codes give the same result.",
        ),
        (
            ignores_verdicts && matches!(scenario.receiver.ack, AckRule::Posterior { .. }),
            "receiver.ack = \"posterior\" and receiver.confidence have no effect but on the counts: \
             enhanced FR sends no ACK, and the Bayesian filter uses rejected words too.",
        ),
    ];
    warnings.iter().filter(|warning| warning.0).map(|warning| warning.1.to_owned()).collect()
}

fn least_unwaited_spacing(scenario: &Scenario, phases: &[Phase]) -> Span {
    if !scenario.uses_feedback() {
        let mut unwaited = scenario.clone();
        unwaited.protocol.waiting = Waiting::Zero;
        return unwaited.fr_period();
    }
    let least = |of: fn(&Conditions) -> Span| {
        phases.iter().map(|phase| of(&phase.conditions)).min().unwrap_or_default()
    };
    scenario.first_delay() + least(|it| it.delay) + least(|it| it.feedback_delay)
}

/// Of `[channel]` and the events. A setting counts if it has an effect at any time before the next
/// event that sets it.
pub(super) fn channel_settings(
    scenario: &Scenario,
    has_feedback: bool,
    phases: &[Phase],
) -> Vec<String> {
    let events = &scenario.events;
    let why_never_used = |name: &str, first: usize| {
        let keeps = |change: &Change| change.settings().all(|(other, _)| other != name);
        let kept = events[first..].iter().take_while(|event| keeps(&event.change)).count();
        let lasting = phases[first..=first + kept].iter().filter(|phase| phase.lasts());
        let whys: Option<Vec<_>> =
            lasting.map(|phase| why_unused(name, has_feedback, &phase.conditions)).collect();
        Some(whys?.first().copied().unwrap_or(REPLACED))
    };
    let mut warnings = Vec::new();
    // The link is designed for the starting crossover, even if an event replaces it at once.
    let start = values(&scenario.channel.conditions);
    for name in changed(scenario, start.into_iter()).filter(|&name| name != "crossover") {
        let why = why_never_used(name, 0);
        let claim = if sets_first_timeout(name, scenario) {
            "lengthens the sender's timeout, and is of no effect otherwise"
        } else {
            "has no effect"
        };
        warnings.extend(why.map(|why| format!("channel.{name} {claim}: {why}.")));
    }
    let mut told = HashSet::new();
    for (before, event) in events.iter().enumerate() {
        let subject = format!("The event at {}", event.at);
        let is_idle = phases[before].conditions == phases[before + 1].conditions;
        if is_idle && told.insert(None) {
            warnings.push(changes_nothing(&subject, &event.change));
        }
        for name in changed(scenario, event.change.settings()).filter(|_| !is_idle) {
            let why =
                why_never_used(name, before + 1).filter(|&why| told.insert(Some((name, why))));
            warnings.extend(why.map(|why| sets_in_vain(&subject, name, why)));
        }
    }
    warnings
}

/// The sender's first guess of the round trip goes by the starting delays.
fn sets_first_timeout(name: &str, scenario: &Scenario) -> bool {
    let protocol = &scenario.protocol;
    let is_delay = matches!(name, "delay" | "jitter" | "feedback_delay" | "feedback_jitter");
    is_delay && !protocol.enhanced && protocol.timeout.is_none()
}

/// Of an operator's change, after which anything may follow.
pub(super) fn manual_settings(
    scenario: &Scenario,
    has_feedback: bool,
    at: Time,
    change: &Change,
    before: &Conditions,
    after: &Conditions,
) -> Vec<String> {
    let subject = format!("The change at {at}");
    if before == after {
        return vec![changes_nothing(&subject, change)];
    }
    let warning = |name| Some(sets_in_vain(&subject, name, why_unused(name, has_feedback, after)?));
    changed(scenario, change.settings()).filter_map(warning).collect()
}

fn changes_nothing(subject: &str, change: &Change) -> String {
    let names: Vec<_> = change.settings().map(|(name, _)| name).collect();
    format!("{subject} has no effect: it leaves {} as before.", names.join(" and "))
}

fn sets_in_vain(subject: &str, name: &str, why: &str) -> String {
    format!("{subject} sets {name}, which has no effect: {why}.")
}

fn why_unused(name: &str, has_feedback: bool, channel: &Conditions) -> Option<&'static str> {
    let of_feedback = name.starts_with("feedback_");
    let of_arrivals = matches!(name, "delay" | "jitter" | "duplication" | "reordering");
    Some(match name {
        _ if of_feedback && !has_feedback => {
            "enhanced FR has no feedback; plain FR, with protocol.enhanced = false, has"
        }
        "burst_leave" | "burst_crossover" if channel.burst_enter == 0.0 => "burst_enter is 0",
        "burst_enter" | "burst_leave" if channel.burst_crossover == channel.crossover => {
            "burst_crossover equals crossover"
        }
        "reorder_delay" if channel.reordering == 0.0 => "reordering is 0",
        "reordering" if channel.reorder_delay == Span::ZERO => "reorder_delay is 0",
        "outage_every" if channel.outage_length == Span::ZERO => "outage_length is 0",
        "outage_length" if channel.outage_every == Span::ZERO => "outage_every is 0",
        "feedback_delay" | "feedback_jitter" if channel.feedback_loss == 1.0 => {
            "feedback_loss is 1"
        }
        _ if channel.down && name != "down" => "the link is down",
        _ if channel.loss == 1.0 && (of_feedback || of_arrivals) => "loss is 1",
        _ => return None,
    })
}

/// The names of those settings that are not at their defaults.
fn changed(
    scenario: &Scenario,
    settings: impl Iterator<Item = (&'static str, f64)>,
) -> impl Iterator<Item = &'static str> {
    let reorder_delay = scenario.channel.bit_time * (2 * scenario.code.length);
    let defaults = values(&Conditions::clean(reorder_delay));
    settings.filter(move |setting| !defaults.contains(setting)).map(|(name, _)| name)
}

fn values(channel: &Conditions) -> [(&'static str, f64); 16] {
    [
        ("crossover", channel.crossover),
        ("burst_enter", channel.burst_enter),
        ("burst_leave", channel.burst_leave),
        ("burst_crossover", channel.burst_crossover),
        ("delay", channel.delay.units()),
        ("jitter", channel.jitter.units()),
        ("loss", channel.loss),
        ("duplication", channel.duplication),
        ("reordering", channel.reordering),
        ("reorder_delay", channel.reorder_delay.units()),
        ("outage_every", channel.outage_every.units()),
        ("outage_length", channel.outage_length.units()),
        ("down", channel.down.into()),
        ("feedback_loss", channel.feedback_loss),
        ("feedback_delay", channel.feedback_delay.units()),
        ("feedback_jitter", channel.feedback_jitter.units()),
    ]
}

//! Why a run scored no update.

use std::fmt::{self, Display, Formatter};

use aoilab_model::design::Setup;
use aoilab_model::scenario::{AckRule, Conditions, Scenario, Scheme};
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::Count;

use super::round_up;
use crate::phases::Phase;
use crate::results::Tally;

pub(super) const OF_NETWORK: &str = "Nothing arrived in the live run, though it did in its twin. \
                                     Check that the nodes can reach each other's data ports.";

/// From a time to the end of the run, the channel drops every frame.
pub(super) struct Cut {
    from: Time,
    setting: &'static str,
}

impl Display for Cut {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Cut { from, setting } = *self;
        let when = if from == Time::ZERO { "the start".to_owned() } else { format!("time {from}") };
        write!(f, "{setting} drops every frame from {when} on")
    }
}

pub(super) fn cut(scenario: &Scenario) -> Option<Cut> {
    let is_dead = |phase: &Phase| phase.conditions.down || phase.conditions.loss == 1.0;
    let first = Phase::all(scenario).into_iter().rev().filter(Phase::lasts).take_while(is_dead);
    let Phase { from, conditions, .. } = first.last()?;
    Some(Cut { from, setting: if conditions.down { "down = true" } else { "loss = 1" } })
}

fn least(scenario: &Scenario, of: fn(Conditions) -> Span) -> Span {
    scenario.all_conditions().map(of).min().unwrap_or_default()
}

/// The least time from one sample that is delivered to the next.
pub(super) fn shortest_cycle(Setup { scenario, threshold, .. }: &Setup) -> Span {
    if !scenario.uses_feedback() {
        return scenario.fr_period();
    }
    let answer = scenario.first_delay() + least(scenario, |it| it.delay + it.feedback_delay);
    match (scenario.protocol.scheme, scenario.protocol.timeout) {
        // Plain FR samples again when its wait runs out.
        (Scheme::Fr, Some(timeout)) if scenario.word_time() + timeout < answer => {
            scenario.word_time() + timeout
        }
        _ => answer.max(*threshold),
    }
}

/// The warning, if no update was scored.
pub(super) fn explain(setup: &Setup, tally: &Tally) -> Option<String> {
    if tally.deliveries.scored > 0 {
        return None;
    }
    let scenario = &setup.scenario;
    if !tally.is_complete() && tally.batches.total().weight == 0.0 {
        return Some("The run ended before anything was scored.".to_owned());
    }
    let earliest = scenario.first_delay() + least(scenario, |it| it.delay);
    let cut = cut(scenario).filter(|cut| cut.from.elapsed() <= scenario.warmup.max(earliest));
    let why = match cut {
        Some(cut) => format!("{cut}. Change that setting, or undo it in an event"),
        None if tally.deliveries.all == 0 => why_none(scenario, tally, earliest),
        None => why_no_more(setup),
    };
    let when = if tally.deliveries.all == 0 { "" } else { " after the warm-up" };
    Some(format!(
        "Nothing arrived{when}, so the age and the error only tell how long the run was: {why}."
    ))
}

fn why_none(scenario: &Scenario, tally: &Tally, earliest: Span) -> String {
    let [frames, lost, attempts] =
        [Count::Frames, Count::LostFrames, Count::Attempts].map(|count| tally.counts[count]);
    if earliest >= tally.reached.elapsed() {
        let warmup = round_up(2.0 * earliest.units());
        let times = warmup.and_then(|warmup| Some((warmup, round_up(2.0 * warmup.units())?)));
        let longer = times.map(|(warmup, duration)| {
            format!(", or set warmup = {warmup} and a duration of {duration} or more")
        });
        return format!(
            "the first update cannot come before {earliest}. Shorten {}{}",
            match scenario.first_delay() * 2_u32 < earliest {
                true => "channel.delay",
                false => "channel.bit_time or receiver.processing_time",
            },
            longer.unwrap_or_default()
        );
    }
    let has_bursts = scenario.all_conditions().any(|it| it.burst_enter > 0.0);
    match scenario.receiver.ack {
        _ if frames > 0 && lost == frames => {
            "every frame was lost. Lower channel.loss, or shorten the outages"
        }
        _ if attempts == 0 => {
            "no word reached the receiver in time. Look at channel.loss, delay and jitter, and in a \
             live run at the network"
        }
        AckRule::Posterior { .. } => {
            "every word was rejected. Lower receiver.confidence or channel.crossover"
        }
        _ if has_bursts => {
            "every word was rejected. Lower channel.crossover or channel.burst_crossover"
        }
        _ => "every word was rejected. Lower channel.crossover, or quantizer.bits",
    }
    .to_owned()
}

fn why_no_more(setup: &Setup) -> String {
    let scenario = &setup.scenario;
    let (cycle, window) = (shortest_cycle(setup), scenario.duration - scenario.warmup);
    let last = scenario.all_conditions().last().unwrap_or(scenario.channel.conditions);
    if scenario.protocol.scheme == Scheme::Iir && last.feedback_loss == 1.0 {
        "with feedback_loss = 1 the sender never hears that its word was accepted. Lower it".into()
    } else if cycle > window {
        format!(
            "updates are at least {cycle} apart, and only {window} is scored. Raise the duration"
        )
    } else if scenario.events.is_empty() {
        format!("the link delivers too rarely for the {window} that is scored. Raise the duration")
    } else {
        "the link stopped delivering. Look at what the events do to the channel".into()
    }
}

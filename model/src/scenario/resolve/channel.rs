//! The `[channel]` section and `[[event]]` entries.

use std::collections::BTreeSet;

use crate::scenario::reader::{Range, Read, Reader};
use crate::scenario::{Change, Channel, Conditions, Event, KNOBS, Scenario, keys};
use crate::time::{Span, Time};

pub(super) fn channel(read: &mut Reader, length: u32) -> Read<Channel> {
    let bit_time = read.span("channel.bit_time", None, Range::closed(1e-6, 1e6))?;
    let mut conditions = Conditions::clean(bit_time * (2 * length));
    conditions.crossover = read.number("channel.crossover", None, Range::CROSSOVER)?;
    change(read, "channel")?.apply(&mut conditions);
    Ok(Channel { bit_time, conditions })
}

pub(super) fn events(read: &mut Reader, duration: Span) -> Read<Vec<Event>> {
    let numbers: BTreeSet<usize> =
        read.draft.entries.keys().filter_map(|key| keys::event_number(key)).collect();
    let event = |number| {
        let key = format!("event.{number}.at");
        let at = read.span(&key, None, Range::closed(0.0, super::MAX_DURATION))?;
        read.require(
            at < duration,
            &key,
            format!("is not before the run's end; use less than {duration}"),
        )?;
        let change = change(read, &format!("event.{number}"))?;
        read.require(
            !change.0.is_empty(),
            &key,
            "changes nothing; add a key such as `loss = 0.2`",
        )?;
        Ok(Event { at: Time::ZERO + at, change })
    };
    let mut events = numbers.into_iter().map(event).collect::<Read<Vec<_>>>()?;
    events.sort_by_key(|event| event.at);
    Ok(events)
}

fn change(read: &mut Reader, section: &str) -> Read<Change> {
    let mut change = Change::default();
    for knob in &KNOBS {
        let key = format!("{section}.{}", knob.name);
        if !read.draft.has(&key) {
            continue;
        }
        let value = read.number(&key, None, knob.range)?;
        if let Some(partner) = knob.needs.filter(|_| value > 0.0) {
            let paired = read.draft.entries.keys().any(|key| key.ends_with(partner));
            read.require(paired, &key, format!("has no effect alone; set `{partner}` too"))?;
        }
        change.0.push((knob, value));
    }
    Ok(change)
}

pub(super) fn check_outages(read: &Reader, scenario: &Scenario) -> Read<()> {
    let too_frequent =
        |c: Conditions| c.has_outages() && c.outage_every < scenario.channel.bit_time;
    read.require(
        !scenario.all_conditions().any(too_frequent),
        "channel.outage_every",
        "is shorter than a bit; use at least channel.bit_time, or `loss`",
    )
}

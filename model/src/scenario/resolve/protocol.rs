//! The `[protocol]` section.

use toml::Value;

use super::own::own_part;
use crate::part::Chosen;
use crate::penalty::Curve;
use crate::policy::{NewPolicy, POLICIES, Recipe};
use crate::registry::{self, POLICY_KEY};
use crate::scenario::reader::{Range, Read, Reader, as_number};
use crate::scenario::{Penalty, Protocol, Scenario, Scheme, Waiting};
use crate::time::Span;

const MAX_TABLE_POINTS: usize = 256;
/// The values of `protocol.waiting` that are no row of [`POLICIES`].
const SAMPLERS: [&str; 4] = ["error", "poisson", "periodic", "trace"];

/// Reads the further keys that one option needs.
type Details<T> = fn(&mut Reader) -> Read<T>;

const PENALTIES: &[(&str, Details<Penalty>)] = &[
    ("mse", |_| Ok(Penalty::Mse)),
    ("age", |_| Ok(Penalty::OfAge(Curve::Age))),
    ("power", |read| {
        let exponent = read.number("protocol.penalty_exponent", None, Range::closed(0.01, 16.0))?;
        Ok(Penalty::OfAge(Curve::Power { exponent }))
    }),
    ("exponential", |read| {
        let rate = read.number("protocol.penalty_rate", None, Range::closed(1e-15, 1e6))?;
        Ok(Penalty::OfAge(Curve::Exponential { rate }))
    }),
    ("table", table),
];

pub(super) fn protocol(read: &mut Reader) -> Read<Protocol> {
    let scheme = read.choice("protocol.scheme", &[("iir", Scheme::Iir), ("fr", Scheme::Fr)])?;
    let enhanced = read.flag("protocol.enhanced", true)?;
    let waiting = waiting(read, scheme == Scheme::Iir || !enhanced)?;
    let penalty = read.choice("protocol.penalty", PENALTIES)?(read)?;
    let timeout = (!enhanced && read.draft.has("protocol.timeout"))
        .then(|| read.span("protocol.timeout", None, Range::SPAN))
        .transpose()?;
    Ok(Protocol { scheme, enhanced, waiting, penalty, timeout })
}

fn waiting(read: &mut Reader, has_acks: bool) -> Read<Waiting> {
    let needs_acks = "acts on ACKs, and enhanced FR has none; set protocol.enhanced = false";
    if let Some(values) = own_part(read, POLICY_KEY)? {
        read.require(has_acks, POLICY_KEY, needs_acks)?;
        return Ok(Waiting::Custom(registry::chosen_policy(values)));
    }
    let names = POLICIES.iter().map(|part| part.name).chain(SAMPLERS);
    let name = read.choice(POLICY_KEY, &names.map(|name| (name, name)).collect::<Vec<_>>())?;
    if SAMPLERS.contains(&name) {
        read.require(has_acks || name != "error", POLICY_KEY, needs_acks)?;
        let recipe: NewPolicy = |_, _| panic!("this sampling is set out in the scenario's extras");
        return Ok(Waiting::Custom(Chosen { name, recipe, values: Vec::new() }));
    }
    let Chosen { name, recipe, values } = read.part(POLICY_KEY, POLICIES)?;
    Ok(match recipe {
        Recipe::Analyzed(waiting) => waiting(&values),
        Recipe::Custom(recipe) => {
            read.require(has_acks, POLICY_KEY, needs_acks)?;
            Waiting::Custom(Chosen { name, recipe, values })
        }
    })
}

pub(super) fn check_timeout(read: &Reader, scenario: &Scenario) -> Read<()> {
    let processing_time = scenario.receiver.processing_time;
    read.require(
        scenario.feedback_timeout() > processing_time,
        "protocol.timeout",
        format!(
            "would run out before any answer; use more than the processing time, {processing_time}"
        ),
    )
}

fn table(read: &mut Reader) -> Read<Penalty> {
    const KEY: &str = "protocol.penalty_table";
    let point = |pair: &Value| match pair.as_array()?.as_slice() {
        [age, value] => {
            let age = as_number(age).filter(|age| (0.0..=super::MAX_DURATION).contains(age))?;
            let value = as_number(value).filter(|value| (0.0..=1e100).contains(value))?;
            Some((Span::from_units(age), value))
        }
        _ => None,
    };
    let points = read.optional(KEY).and_then(|value| value.as_array()?.iter().map(point).collect());
    let points: Vec<(Span, f64)> = points.unwrap_or_default();
    read.require(
        (2..=MAX_TABLE_POINTS).contains(&points.len()) && points[0].0 == Span::ZERO,
        KEY,
        format!(
            "give 2 to {MAX_TABLE_POINTS} [age, penalty] pairs, none negative, starting at age 0: \
             [[0, 0], [1, 0.5], [2, 4]]"
        ),
    )?;
    if let Some(pair) =
        points.windows(2).find(|pair| pair[1].0 <= pair[0].0 || pair[1].1 < pair[0].1)
    {
        let problem = format!(
            "is not increasing at age {}; ages must rise and penalties not fall",
            pair[1].0
        );
        return read.fail(KEY, problem);
    }
    Ok(Penalty::OfAge(Curve::Table(points)))
}

//! The `[protocol]` section.

use toml::Value;

use super::own::own_part;
use crate::part::Chosen;
use crate::penalty::Curve;
use crate::policy::{POLICIES, Recipe};
use crate::registry::{self, POLICY_KEY};
use crate::scenario::reader::{Range, Read, Reader, as_number};
use crate::scenario::{Penalty, Protocol, Scenario, Scheme, Waiting};
use crate::time::Span;

const MAX_TABLE_POINTS: usize = 256;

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
    let own = own_part(read, POLICY_KEY)?.map(registry::chosen_policy);
    let Chosen { name, recipe, values } = match own {
        Some(Chosen { name, recipe, values }) => {
            Chosen { name, recipe: Recipe::Custom(recipe), values }
        }
        None => read.part(POLICY_KEY, POLICIES)?,
    };
    let waiting = match recipe {
        Recipe::Analyzed(waiting) => waiting(&values),
        Recipe::Custom(recipe) => {
            let problem = "acts on ACKs, and enhanced FR has none; set protocol.enhanced = false";
            read.require(scheme == Scheme::Iir || !enhanced, "protocol.waiting", problem)?;
            Waiting::Custom(Chosen { name, recipe, values })
        }
    };
    let penalty = read.choice("protocol.penalty", PENALTIES)?(read)?;
    let timeout = (!enhanced && read.draft.has("protocol.timeout"))
        .then(|| read.span("protocol.timeout", None, Range::SPAN))
        .transpose()?;
    Ok(Protocol { scheme, enhanced, waiting, penalty, timeout })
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

//! The `[sharing]` section.

use super::own::own_part;
use crate::registry::ACCESS_KEY;
use crate::scenario::reader::{Range, Read, Reader};
use crate::scenario::{Access, Extras, QuantizerKind, Scenario, Scheme, Sharing, Waiting};
use crate::time::Span;

pub(in crate::scenario) const DEFAULT_ACCESS: &str = "whittle";
/// For the rules that look at every sensor for every turn.
const MAX_SCANNED: u32 = 1000;

type Rule = fn(&mut Reader, &Scenario) -> Read<Access>;
const RULES: &[(&str, Rule)] = &[
    (DEFAULT_ACCESS, |_, _| Ok(Access::Whittle)),
    ("round-robin", |_, _| Ok(Access::RoundRobin)),
    ("random", |_, _| Ok(Access::Random)),
    ("max-age", |_, _| Ok(Access::MaxAge)),
    ("max-weight", |_, _| Ok(Access::MaxWeight)),
    ("max-error", |_, _| Ok(Access::MaxError)),
    ("aloha", aloha),
];

pub(super) fn sharing(
    read: &mut Reader,
    scenario: &Scenario,
    extras: &Extras,
) -> Read<Option<Sharing>> {
    if !read.draft.has(ACCESS_KEY) {
        return Ok(None);
    }
    let access = match own_part(read, ACCESS_KEY)? {
        Some(values) => Access::Own(values),
        None => read.choice(ACCESS_KEY, RULES)?(read, scenario)?,
    };
    let name = read.draft.entries[ACCESS_KEY].value.as_str().unwrap_or_default().trim();
    let name = if let Access::Own(_) = access { name.to_owned() } else { name.to_lowercase() };
    read.require(
        scenario.flows <= MAX_SCANNED || !matches!(access, Access::MaxError | Access::Own(_)),
        ACCESS_KEY,
        format!(
            "{name:?} looks at every sensor for every turn, so it takes at most {MAX_SCANNED}; \
             use fewer, or \"whittle\""
        ),
    )?;
    let takes_turns = scenario.flows > 1 || matches!(access, Access::Aloha { .. });
    if takes_turns {
        check_link(read, scenario, extras)?;
    }
    Ok(Some(Sharing { access, name, takes_turns }))
}

fn aloha(read: &mut Reader, scenario: &Scenario) -> Read<Access> {
    read.require(
        scenario.protocol.scheme == Scheme::Fr,
        ACCESS_KEY,
        "\"aloha\" sends one word in a slot; set protocol.scheme = \"fr\"",
    )?;
    let even = 1.0 / f64::from(scenario.flows);
    Ok(Access::Aloha {
        chance: read.number("sharing.chance", Some(even), Range::closed(1e-9, 1.0))?,
        threshold: read.span("sharing.threshold", Some(Span::ZERO), Range::SPAN)?,
    })
}

fn check_link(read: &Reader, scenario: &Scenario, extras: &Extras) -> Read<()> {
    let Scenario { protocol, quantizer, .. } = scenario;
    let obstacles = [
        (
            matches!(protocol.waiting, Waiting::Custom(_)),
            "protocol.waiting",
            "a sensor samples when its turn starts; use \"zero\", or \"threshold\" for a least age",
        ),
        (
            protocol.timeout.is_some(),
            "protocol.timeout",
            "a turn ends when its answer is due; remove the timeout",
        ),
        (
            extras.link_log.is_some(),
            "channel.trace",
            "a turn ends when its answer is due, which a log does not tell; use `delay` and `loss`",
        ),
        (extras.adapts, "protocol.adapt", "each sensor's turns have one length; remove it"),
        (
            extras.offsets.is_some(),
            "quantizer.kind",
            "\"feedback\" cannot work, since it needs a steady stream of bits; use \"gaussian\"",
        ),
        (
            quantizer.kind == QuantizerKind::Wrapped && quantizer.periods.is_empty(),
            "quantizer.kind",
            "the rate of bits is not known beforehand; give quantizer.periods",
        ),
    ];
    obstacles.into_iter().try_for_each(|(is_there, key, why)| {
        read.require(!is_there, key, format!("on a shared channel, {why}"))
    })
}

//! The names of all scenario keys.

use super::KNOBS;
use super::error::nearest;
use crate::code::CODES;
use crate::estimator::ESTIMATORS;
use crate::part::Part;
use crate::policy::POLICIES;

/// Keys that always apply.
const GENERAL: &[&str] = &[
    "seed",
    "duration",
    "warmup",
    "flows",
    "deadline",
    "channel.trace",
    "source.kind",
    "source.theta",
    "source.sigma",
    "source.mean",
    "quantizer.kind",
    "quantizer.bits",
    "code.kind",
    "code.length",
    "protocol.scheme",
    "protocol.enhanced",
    "protocol.waiting",
    "protocol.penalty",
    "protocol.adapt",
    "sharing.access",
    "channel.bit_time",
    "receiver.processing_per_bit",
    "receiver.slow_chance",
    "receiver.slow_time",
    "receiver.abandon",
    "receiver.learn_crossover",
    "receiver.processing_time",
    "receiver.processing_jitter",
    "receiver.ack",
    "receiver.estimator",
    "live.speed",
    "live.transport",
    "live.timer",
    "live.network",
    "live.grace_us",
    "live.cpus",
    "live.priority",
    "live.contention",
    "live.keep_awake",
];

/// Keys that apply only when another key has a certain value: (key, that key, that value).
const CONDITIONAL: &[(&str, &str, &str)] = &[
    ("source.path", "source.kind", "\"trace\""),
    ("source.time_column", "source.kind", "\"trace\""),
    ("source.value_column", "source.kind", "\"trace\""),
    ("source.date_order", "source.kind", "\"trace\""),
    ("source.decimal", "source.kind", "\"trace\""),
    ("source.time_unit", "source.kind", "\"trace\""),
    ("source.encoding", "source.kind", "\"trace\""),
    ("source.where", "source.kind", "\"trace\""),
    ("source.step", "source.kind", "\"trace\""),
    ("source.sheet", "source.kind", "\"trace\""),
    ("source.missing", "source.kind", "\"trace\""),
    ("source.slowdown", "source.kind", "\"trace\""),
    ("source.max_gap", "source.kind", "\"trace\""),
    ("quantizer.periods", "quantizer.kind", "\"wrapped\""),
    ("quantizer.stretch", "quantizer.kind", "\"wrapped\""),
    ("quantizer.offsets", "quantizer.kind", "\"feedback\""),
    ("protocol.error_threshold", "protocol.waiting", "\"error\""),
    ("protocol.look_every", "protocol.waiting", "\"error\""),
    ("protocol.max_silence", "protocol.waiting", "\"error\""),
    ("protocol.rate", "protocol.waiting", "\"poisson\" or \"periodic\""),
    ("protocol.queue", "protocol.waiting", "\"poisson\" or \"periodic\""),
    ("protocol.queue_length", "protocol.queue", "\"fifo\""),
    ("channel.trace_unit", "channel.trace", "\"FILE\""),
    ("channel.trace_sent_column", "channel.trace", "\"FILE\""),
    ("channel.trace_received_column", "channel.trace", "\"FILE\""),
    ("channel.trace_source", "channel.trace", "\"FILE\""),
    ("sharing.chance", "sharing.access", "\"aloha\""),
    ("sharing.threshold", "sharing.access", "\"aloha\""),
    ("code.generator", "code.kind", "\"linear\""),
    ("protocol.penalty_exponent", "protocol.penalty", "\"power\""),
    ("protocol.penalty_rate", "protocol.penalty", "\"exponential\""),
    ("protocol.penalty_table", "protocol.penalty", "\"table\""),
    ("protocol.timeout", "protocol.enhanced", "false"),
    ("receiver.crc_bits", "receiver.ack", "\"crc\""),
    ("receiver.confidence", "receiver.ack", "\"posterior\""),
];

/// The sections whose keys a `[[sensor]]` may set.
pub(super) const OF_A_SENSOR: [&str; 4] = ["source", "quantizer", "code", "channel"];

/// What the paper and other tools call some keys.
const ALIASES: &[(&str, &str)] = &[
    ("l", "quantizer.bits"),
    ("ell", "quantizer.bits"),
    ("n", "code.length"),
    ("tb", "channel.bit_time"),
    ("t_b", "channel.bit_time"),
    ("eps", "channel.crossover"),
    ("epsilon", "channel.crossover"),
    ("ber", "channel.crossover"),
    ("beta", "receiver.processing_time"),
    ("mu", "source.mean"),
    ("file", "source.path"),
];

type Condition = (&'static str, &'static str, String);

/// [`CONDITIONAL`], and the parameters of every part.
pub(super) fn conditional() -> impl Iterator<Item = Condition> {
    fn of<R>(switch: &'static str, table: &'static [Part<R>]) -> impl Iterator<Item = Condition> {
        table.iter().flat_map(move |Part { name, parameters, .. }| {
            parameters.iter().map(move |parameter| (parameter.key, switch, format!("{name:?}")))
        })
    }
    (CONDITIONAL.iter().map(|&(key, switch, value)| (key, switch, value.to_owned())))
        .chain(of("protocol.waiting", POLICIES))
        .chain(of("code.kind", CODES))
        .chain(of("receiver.estimator", ESTIMATORS))
}

/// Every key outside `[[event]]` and `[[sensor]]` entries.
pub fn all_keys() -> Vec<String> {
    let fixed = GENERAL.iter().copied().chain(conditional().map(|(key, ..)| key));
    let knobs = KNOBS.iter().map(|knob| format!("channel.{}", knob.name));
    fixed.map(str::to_owned).chain(knobs).collect()
}

/// The number of the `[[event]]` entry that a key such as `event.2.loss` belongs to.
pub(super) fn event_number(key: &str) -> Option<usize> {
    key.strip_prefix("event.")?.split_once('.')?.0.parse().ok()
}

/// The number of the `[[sensor]]` entry that a key such as `sensor.2.weight` belongs to.
pub(super) fn sensor_number(key: &str) -> Option<usize> {
    let digits = key.strip_prefix("sensor.")?.split_once('.')?.0;
    digits.parse().ok().filter(|_| !digits.starts_with(['0', '+']))
}

pub(super) fn may_differ(key: &str) -> bool {
    let section = key.split_once('.').map(|(section, _)| section);
    section.is_some_and(|section| OF_A_SENSOR.contains(&section)) && key != "channel.bit_time"
}

fn sensor_complaint(key: &str, known: &[String]) -> Option<String> {
    let Some(own) = sensor_number(key).and_then(|_| key.splitn(3, '.').nth(2)) else {
        let fix = "start each sensor with the line `[[sensor]]`; they are numbered from 1";
        return Some(format!("unknown key; {fix}"));
    };
    let mut allowed: Vec<_> = known.iter().filter(|key| may_differ(key)).cloned().collect();
    allowed.extend(["count", "weight"].map(str::to_owned));
    if !may_differ(own) && known.iter().any(|key| key == own) {
        return Some(format!("cannot differ by sensor; set `{own}` once, for all of them"));
    }
    complaint(own, &allowed)
}

/// `None` for a known key; otherwise what to tell the user.
pub(super) fn complaint(key: &str, known: &[String]) -> Option<String> {
    if key.starts_with("sensor") {
        return sensor_complaint(key, known);
    }
    let event_keys = |number| {
        let names = KNOBS.iter().map(|knob| knob.name).chain(["at"]);
        names.map(|name| format!("event.{number}.{name}")).collect::<Vec<_>>()
    };
    let in_event = event_number(key).map(event_keys);
    let known = in_event.as_deref().unwrap_or(known);
    if known.iter().any(|candidate| candidate == key) {
        return None;
    }
    if key.starts_with("event") && in_event.is_none() {
        return Some("unknown key; start each event with the line `[[event]]`".to_owned());
    }
    let leaf = key.rsplit('.').next().unwrap_or(key).to_lowercase();
    let alias = ALIASES.iter().find(|&&(alias, _)| alias == leaf).map(|&(_, meant)| meant);
    Some(match alias.or_else(|| nearest(key, known.iter().map(String::as_str))) {
        Some(meant) => format!("unknown key; did you mean `{meant}`?"),
        None => {
            "unknown key; remove it, or see `aoilab init` for a scenario to start from".to_owned()
        }
    })
}

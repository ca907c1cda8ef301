//! The keys behind [`Extras`], and what they need of the rest of the link.

use super::sharing;
use crate::estimator::LATEST;
use crate::scenario::reader::{Range, Read, Reader, as_number};
use crate::scenario::{
    Clock, CodeKind, Extras, LinkLog, OnError, Pace, Processing, QuantizerKind, Queue, Sampling,
    Scenario, Waiting,
};
use crate::time::Span;

const POSITIVE_SPAN: Range = Range::closed(1e-6, 1e8);
const RATES: Range = Range::closed(1e-8, 1e8);
const DEFAULT_QUEUE_LENGTH: i64 = 1000;
const MAX_QUEUE_LENGTH: i64 = 1_000_000;
/// A clock or a look at the signal is as much work as a bit, which the run's limits count.
const MAX_PER_BIT: i64 = 100;
const MAX_OFFSETS: usize = 64;
const DEFAULT_OFFSETS: [f64; 3] = [-0.7, 0.7, 0.0];

pub(super) fn extras(read: &mut Reader, scenario: &mut Scenario) -> Read<Extras> {
    let processing = processing(read, scenario)?;
    scenario.receiver.processing_time += processing.per_bit * scenario.word_bits();
    let offsets = offsets(read, scenario)?;
    let mut extras = Extras {
        sharing: None,
        sampling: sampling(read, scenario)?,
        processing,
        learns_crossover: learns_crossover(read, scenario, offsets.is_some())?,
        offsets,
        adapts: switch(read, "protocol.adapt")?,
        link_log: link_log(read)?,
        deadline: span(read, "deadline", POSITIVE_SPAN)?,
    };
    if extras.adapts {
        check_adaptation(read, scenario, &extras)?;
    }
    extras.sharing = sharing::sharing(read, scenario, &extras)?;
    Ok(extras)
}

fn switch(read: &mut Reader, key: &str) -> Read<bool> {
    Ok(read.if_set(key, |read, key| read.flag(key, false))?.unwrap_or_default())
}

fn span(read: &mut Reader, key: &str, range: Range) -> Read<Option<Span>> {
    read.if_set(key, |read, key| read.span(key, None, range))
}

fn processing(read: &mut Reader, scenario: &Scenario) -> Read<Processing> {
    let per_bit = span(read, "receiver.processing_per_bit", Range::SPAN)?.unwrap_or_default();
    read.require(
        per_bit <= scenario.channel.bit_time * 10_u32,
        "receiver.processing_per_bit",
        "is past the limit of 10 bit times; shorten it",
    )?;
    let [chance_key, time_key] = ["receiver.slow_chance", "receiver.slow_time"];
    for (key, partner) in [(chance_key, time_key), (time_key, chance_key)] {
        let is_paired = !read.draft.has(key) || read.draft.has(partner);
        read.require(is_paired, key, format!("has no effect alone; set `{partner}` too"))?;
    }
    let chance = |read: &mut Reader, key: &str| read.number(key, None, Range::PROBABILITY);
    let slow_time = span(read, time_key, Range::SPAN)?.unwrap_or_default();
    let is_short = slow_time <= scenario.channel.bit_time * 10_000_u32;
    read.require(is_short, time_key, "is past the limit of 10000 bit times; shorten it")?;
    Ok(Processing {
        per_bit,
        slow_chance: read.if_set(chance_key, chance)?.unwrap_or_default(),
        slow_time,
        abandons: switch(read, "receiver.abandon")?,
    })
}

fn sampling(read: &mut Reader, scenario: &Scenario) -> Read<Sampling> {
    let bit_time = scenario.channel.bit_time;
    let too_often = format!("is past the limit of {MAX_PER_BIT} in a bit time");
    if read.chose("protocol.waiting", "error") {
        let problem = "\"error\" needs a quantizer with levels; use quantizer.kind = \"gaussian\"";
        read.require(
            scenario.quantizer.kind != QuantizerKind::Wrapped,
            "protocol.waiting",
            problem,
        )?;
        let size = |read: &mut Reader, key: &str| read.number(key, None, Range::closed(0.0, 1e30));
        let look_every = read.span("protocol.look_every", Some(bit_time), POSITIVE_SPAN)?;
        let is_rare = look_every * MAX_PER_BIT >= bit_time;
        read.require(is_rare, "protocol.look_every", format!("{too_often}; raise it"))?;
        return Ok(Sampling::OnError(OnError {
            threshold: read.if_set("protocol.error_threshold", size)?,
            look_every,
            max_silence: span(read, "protocol.max_silence", POSITIVE_SPAN)?,
        }));
    }
    let mut period = || {
        let period = Span::from_units(1.0 / read.number("protocol.rate", None, RATES)?);
        let is_rare = period * MAX_PER_BIT >= bit_time;
        read.require(is_rare, "protocol.rate", format!("{too_often}; lower it")).map(|()| period)
    };
    let pace = match &scenario.protocol.waiting {
        Waiting::Custom(chosen) if chosen.name == "poisson" => Pace::Poisson(period()?),
        Waiting::Custom(chosen) if chosen.name == "periodic" => Pace::Periodic(period()?),
        Waiting::Custom(chosen) if chosen.name == "trace" => {
            let problem = "\"trace\" keeps the sending times of a log; name one in channel.trace";
            read.require(read.draft.has("channel.trace"), "protocol.waiting", problem)?;
            Pace::Logged
        }
        _ => return Ok(Sampling::Policy),
    };
    let queues =
        [("fifo", None), ("newest", Some(Queue::Newest)), ("preempt", Some(Queue::Preempt))];
    let queue = match read.choice("protocol.queue", &queues)? {
        Some(queue) => queue,
        None => {
            let key = "protocol.queue_length";
            let length = read.whole(key, Some(DEFAULT_QUEUE_LENGTH), 0, MAX_QUEUE_LENGTH)?;
            Queue::Fifo { length: length as u32 }
        }
    };
    Ok(Sampling::Clock(Clock { pace, queue }))
}

fn link_log(read: &mut Reader) -> Read<Option<LinkLog>> {
    let Some(path) = read.text("channel.trace")? else { return Ok(None) };
    Ok(Some(LinkLog {
        path,
        seconds_per_unit: read.number("channel.trace_unit", Some(1.0), Range::closed(1e-9, 1e9))?,
        sent_column: read.text("channel.trace_sent_column")?,
        received_column: read.text("channel.trace_received_column")?,
        source: read.text("channel.trace_source")?,
    }))
}

fn offsets(read: &mut Reader, scenario: &Scenario) -> Read<Option<Vec<f64>>> {
    if !read.chose("quantizer.kind", "feedback") {
        return Ok(None);
    }
    let needs = |what: &str| format!("quantizer.kind = \"feedback\" needs {what}");
    let Scenario { quantizer, protocol, receiver, .. } = scenario;
    read.require(quantizer.bits == 1, "quantizer.bits", needs("1, a sample for every bit"))?;
    read.require(protocol.enhanced, "protocol.enhanced", needs("true"))?;
    read.require(receiver.estimator.name == "bayes", "receiver.estimator", needs("\"bayes\""))?;
    let is_steady = !matches!(protocol.waiting, Waiting::Custom(_));
    read.require(is_steady, "protocol.waiting", needs("\"zero\" or \"threshold\""))?;
    let list = read.value("quantizer.offsets", Some(DEFAULT_OFFSETS.to_vec().into()))?;
    let offset = |value| as_number(value).filter(|offset| offset.abs() <= 10.0);
    let offsets: Vec<f64> =
        list.as_array().and_then(|list| list.iter().map(offset).collect()).unwrap_or_default();
    read.require(
        (1..=MAX_OFFSETS).contains(&offsets.len()),
        "quantizer.offsets",
        format!("give 1 to {MAX_OFFSETS} numbers from -10 to 10, such as [-0.7, 0.7, 0]"),
    )?;
    Ok(Some(offsets))
}

fn learns_crossover(read: &mut Reader, scenario: &Scenario, by_default: bool) -> Read<bool> {
    const KEY: &str = "receiver.learn_crossover";
    let learns = (by_default || read.draft.has(KEY)) && read.flag(KEY, true)?;
    let can = scenario.quantizer.kind == QuantizerKind::Wrapped
        && scenario.receiver.estimator.name == "bayes";
    let problem = "needs the Bayesian filter and quantizer.kind = \"wrapped\" or \"feedback\"; \
                   other links can use protocol.adapt";
    read.require(can || !learns, KEY, problem)?;
    Ok(learns)
}

fn check_adaptation(read: &Reader, scenario: &Scenario, extras: &Extras) -> Read<()> {
    let obstacles = [
        (scenario.code.kind == CodeKind::Linear, "an ideal code: code.kind = \"paper\" or \"mds\""),
        (scenario.receiver.estimator.name != LATEST.name, "receiver.estimator = \"latest\""),
        (
            matches!(scenario.protocol.waiting, Waiting::Custom(_)),
            "protocol.waiting = \"optimal\", \"zero\" or \"threshold\"",
        ),
        (extras.processing.per_bit > Span::ZERO, "no receiver.processing_per_bit"),
    ];
    obstacles.into_iter().try_for_each(|(is_there, need)| {
        let problem = format!("chooses (l, n) by the paper's analysis, so it needs {need}");
        read.require(!is_there, "protocol.adapt", problem)
    })
}

//! The `[quantizer]`, `[code]` and `[receiver]` sections, and which of their options go together.

use super::MAX_LENGTH;
use super::own::own_part;
use crate::code::{MAX_CRC_BITS, MAX_DIMENSION, Recipe, rank};
use crate::estimator::ESTIMATORS;
use crate::part::Chosen;
use crate::quantizer::MAX_BITS;
use crate::registry::{self, ESTIMATOR_KEY};
use crate::scenario::reader::{Range, Read, Reader, as_number};
use crate::scenario::{
    AckRule, Channel, Code, CodeKind, Quantizer, QuantizerKind, Receiver, Scenario, Scheme, Source,
};
use crate::time::Span;

/// So that enhanced IIR cannot outrun a message's bit numbers in a few attempts.
const MAX_BITS_PER_ATTEMPT: u32 = 10_000;
const MAX_PERIODS: usize = 64;

pub(super) fn quantizer(read: &mut Reader, source: &Source) -> Read<Quantizer> {
    use QuantizerKind::{Gaussian, Trained, Wrapped};
    // The feedback quantizer's bits name no level either, so the roles treat it as a wrapped one.
    let kinds =
        [("gaussian", Gaussian), ("trained", Trained), ("wrapped", Wrapped), ("feedback", Wrapped)];
    let kind = read.choice("quantizer.kind", &kinds)?;
    let has_periods = read.chose("quantizer.kind", "wrapped");
    read.require(
        kind != Trained || source.trace.is_some(),
        "quantizer.kind",
        "\"trained\" needs a recording to train on; use \"gaussian\", or source.kind = \"trace\"",
    )?;
    let bits = read.whole("quantizer.bits", None, 1, MAX_BITS.into())? as u32;
    let mut periods = Vec::new();
    if let Some(value) = has_periods.then(|| read.optional("quantizer.periods")).flatten() {
        let period = |value| as_number(value).filter(|period| (1e-30..=1e30).contains(period));
        periods =
            value.as_array().and_then(|list| list.iter().map(period).collect()).unwrap_or_default();
        read.require(
            (1..=MAX_PERIODS).contains(&periods.len()),
            "quantizer.periods",
            format!("give 1 to {MAX_PERIODS} positive numbers, such as [3, 5, 9]"),
        )?;
    }
    let stretch = match has_periods {
        true => read.number("quantizer.stretch", Some(1.0), Range::closed(0.01, 100.0))?,
        false => 1.0,
    };
    Ok(Quantizer { kind, bits, periods, stretch })
}

pub(super) fn length(read: &mut Reader, quantizer: &Quantizer) -> Read<u32> {
    let length = read.whole("code.length", None, 1, MAX_LENGTH.into())? as u32;
    let bits = quantizer.bits;
    read.require(
        length >= bits,
        "code.length",
        format!("a word of {length} cannot hold quantizer.bits = {bits}; use at least {bits}"),
    )?;
    Ok(length)
}

pub(super) fn receiver(read: &mut Reader, channel: &Channel) -> Read<Receiver> {
    type Rule = fn(&mut Reader) -> Read<AckRule>;
    const RULES: &[(&str, Rule)] = &[
        ("genie", |_| Ok(AckRule::Genie)),
        ("crc", |read| {
            let bits = read.whole("receiver.crc_bits", Some(4), 1, MAX_CRC_BITS.into())? as u32;
            Ok(AckRule::Crc { bits })
        }),
        ("posterior", |read| {
            let level = read.number("receiver.confidence", Some(0.99), Range::between(0.0, 1.0))?;
            Ok(AckRule::Posterior { level })
        }),
        ("always", |_| Ok(AckRule::Always)),
    ];
    let processing_time = read.span("receiver.processing_time", None, Range::SPAN)?;
    let processing_jitter =
        read.span("receiver.processing_jitter", Some(Span::ZERO), Range::SPAN)?;
    read.require(
        processing_time + processing_jitter <= channel.bit_time * MAX_BITS_PER_ATTEMPT,
        "receiver.processing_time",
        format!("is past the limit of {MAX_BITS_PER_ATTEMPT} bit times; shorten it or raise channel.bit_time"),
    )?;
    let ack = read.choice("receiver.ack", RULES)?(read)?;
    let estimator = match own_part(read, ESTIMATOR_KEY)? {
        Some(values) => registry::chosen_estimator(values),
        None => read.part(ESTIMATOR_KEY, ESTIMATORS)?,
    };
    Ok(Receiver { processing_time, processing_jitter, ack, estimator })
}

pub(super) fn code(
    read: &mut Reader,
    family: &Chosen<Recipe>,
    (bits, length): (u32, u32),
    ack: AckRule,
) -> Read<Code> {
    let (dimension, word_bits) = (bits + ack.crc_bits(), length + ack.crc_bits());
    read.require(
        dimension <= MAX_DIMENSION,
        "receiver.crc_bits",
        format!("with quantizer.bits, comes to more than {MAX_DIMENSION}; lower either"),
    )?;
    let (kind, generator) = match family.recipe {
        Recipe::BuiltIn(CodeKind::Linear) => {
            (CodeKind::Linear, given_generator(read, dimension as usize, word_bits as usize)?)
        }
        Recipe::BuiltIn(ideal) => (ideal, None),
        Recipe::Generator(columns) => {
            let columns = columns(dimension, word_bits, &family.values)
                .or_else(|problem| read.fail("code.length", problem))?;
            let sound = columns.iter().all(|column| column >> dimension == 0)
                && columns.get(..word_bits as usize).map(rank) == Some(dimension as usize);
            let problem = format!("gave no {dimension} x {word_bits} generator of full rank");
            read.require(sound, "code.kind", problem)?;
            (CodeKind::Linear, Some(columns))
        }
    };
    Ok(Code { kind, length, generator })
}

fn given_generator(read: &mut Reader, height: usize, width: usize) -> Read<Option<Vec<u32>>> {
    const KEY: &str = "code.generator";
    let Some(value) = read.optional(KEY) else { return Ok(None) };
    let row = |value: &toml::Value| {
        let digits = value.as_str()?.chars().filter(|c| !c.is_whitespace()).map(|c| c.to_digit(2));
        digits.collect::<Option<Vec<u32>>>().filter(|row| row.len() == width)
    };
    let rows: Option<Vec<_>> = value.as_array().and_then(|rows| rows.iter().map(row).collect());
    let Some(rows) = rows.filter(|rows| rows.len() == height) else {
        let problem = format!(
            "give {height} rows, each a string of {width} zeros and ones, such as \"1011\""
        );
        return read.fail(KEY, problem);
    };
    let column = |index: usize| rows.iter().rev().fold(0, |column, row| column << 1 | row[index]);
    let columns: Vec<u32> = (0..width).map(column).collect();
    read.require(
        rank(&columns) == height,
        KEY,
        "gives two messages the same word; make the rows linearly independent",
    )?;
    Ok(Some(columns))
}

pub(super) fn check_parts_fit(read: &Reader, scenario: &Scenario) -> Read<()> {
    let Scenario { quantizer, code, receiver, .. } = scenario;
    let real_code = code.kind == CodeKind::Linear;
    let needs_real_code = "needs real bits to work on; set code.kind = \"linear\"";
    read.require(real_code || receiver.ack == AckRule::Genie, "receiver.ack", needs_real_code)?;
    let hears_bits = scenario.hears_bits();
    read.require(real_code || !hears_bits, "receiver.estimator", needs_real_code)?;
    if quantizer.kind != QuantizerKind::Wrapped {
        return Ok(());
    }
    let kind = if read.chose("quantizer.kind", "wrapped") { "wrapped" } else { "feedback" };
    let needs = |what: &str| format!("quantizer.kind = {kind:?} needs {what}");
    read.require(hears_bits, "receiver.estimator", needs("\"bayes\" to read its bits"))?;
    read.require(scenario.protocol.scheme == Scheme::Fr, "protocol.scheme", needs("\"fr\""))?;
    read.require(receiver.ack == AckRule::Always, "receiver.ack", needs("\"always\""))?;
    read.require(code.generator.is_none(), "code.generator", needs("no generator"))?;
    let uncoded = needs(&format!("its bits sent uncoded; set the length to {}", quantizer.bits));
    read.require(code.length == quantizer.bits, "code.length", uncoded)
}

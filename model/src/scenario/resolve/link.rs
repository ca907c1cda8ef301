//! The `[quantizer]`, `[code]` and `[receiver]` sections, and which of their options go together.

use super::MAX_LENGTH;
use crate::code::{MAX_CRC_BITS, MAX_DIMENSION, rank};
use crate::quantizer::MAX_BITS;
use crate::scenario::reader::{Range, Read, Reader, as_number};
use crate::scenario::{
    AckRule, Channel, Code, CodeKind, EstimatorKind, Quantizer, QuantizerKind, Receiver, Scenario,
    Scheme, Source,
};
use crate::time::Span;

/// So that enhanced IIR cannot outrun a message's bit numbers in a few attempts.
const MAX_BITS_PER_ATTEMPT: u32 = 10_000;
const MAX_PERIODS: usize = 64;

pub(super) fn quantizer(read: &mut Reader, source: &Source) -> Read<Quantizer> {
    use QuantizerKind::{Gaussian, Trained, Wrapped};
    let kind = read.choice(
        "quantizer.kind",
        &[("gaussian", Gaussian), ("trained", Trained), ("wrapped", Wrapped)],
    )?;
    read.require(
        kind != Trained || source.trace.is_some(),
        "quantizer.kind",
        "\"trained\" needs a recording to train on; use \"gaussian\", or source.kind = \"trace\"",
    )?;
    let bits = read.whole("quantizer.bits", None, 1, MAX_BITS.into())? as u32;
    let mut periods = Vec::new();
    if let Some(value) = (kind == Wrapped).then(|| read.optional("quantizer.periods")).flatten() {
        let period = |value| as_number(value).filter(|period| (1e-30..=1e30).contains(period));
        periods =
            value.as_array().and_then(|list| list.iter().map(period).collect()).unwrap_or_default();
        read.require(
            (1..=MAX_PERIODS).contains(&periods.len()),
            "quantizer.periods",
            format!("give 1 to {MAX_PERIODS} positive numbers, such as [3, 5, 9]"),
        )?;
    }
    Ok(Quantizer { kind, bits, periods })
}

pub(super) fn code(read: &mut Reader, quantizer: &Quantizer) -> Read<Code> {
    use CodeKind::{Linear, Mds, Paper};
    let kind = read.choice("code.kind", &[("paper", Paper), ("mds", Mds), ("linear", Linear)])?;
    let length = read.whole("code.length", None, 1, MAX_LENGTH.into())? as u32;
    let bits = quantizer.bits;
    read.require(
        length >= bits,
        "code.length",
        format!("a word of {length} cannot hold quantizer.bits = {bits}; use at least {bits}"),
    )?;
    Ok(Code { kind, length, generator: None })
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
    let estimator = read.choice(
        "receiver.estimator",
        &[("latest", EstimatorKind::Latest), ("bayes", EstimatorKind::Bayes)],
    )?;
    Ok(Receiver { processing_time, processing_jitter, ack, estimator })
}

pub(super) fn generator(
    read: &mut Reader,
    quantizer: &Quantizer,
    code: &Code,
    receiver: &Receiver,
) -> Read<Option<Vec<u32>>> {
    const KEY: &str = "code.generator";
    let Some(value) = (code.kind == CodeKind::Linear).then(|| read.optional(KEY)).flatten() else {
        return Ok(None);
    };
    let crc_bits = if let AckRule::Crc { bits } = receiver.ack { bits } else { 0 };
    let (height, width) = ((quantizer.bits + crc_bits) as usize, (code.length + crc_bits) as usize);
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
    let bayes = receiver.estimator == EstimatorKind::Bayes;
    read.require(real_code || !bayes, "receiver.estimator", needs_real_code)?;
    read.require(
        quantizer.bits + scenario.crc_bits() <= MAX_DIMENSION,
        "receiver.crc_bits",
        format!("with quantizer.bits, comes to more than {MAX_DIMENSION}; lower either"),
    )?;
    if quantizer.kind != QuantizerKind::Wrapped {
        return Ok(());
    }
    let needs = |what: &str| format!("quantizer.kind = \"wrapped\" needs {what}");
    read.require(bayes, "receiver.estimator", needs("\"bayes\" to unwrap its bits"))?;
    read.require(scenario.protocol.scheme == Scheme::Fr, "protocol.scheme", needs("\"fr\""))?;
    read.require(receiver.ack == AckRule::Always, "receiver.ack", needs("\"always\""))?;
    read.require(code.generator.is_none(), "code.generator", needs("no generator"))?;
    let uncoded = needs(&format!("its bits sent uncoded; set the length to {}", quantizer.bits));
    read.require(code.length == quantizer.bits, "code.length", uncoded)
}

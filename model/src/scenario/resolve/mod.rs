//! From keys to settings: defaults, ranges and the rules between keys.

mod channel;
mod extras;
mod link;
mod own;
mod protocol;
mod sharing;

use std::time::Duration;

pub(super) use self::sharing::DEFAULT_ACCESS;
use super::reader::{Range, Read, Reader};
use super::{Extras, Live, NetworkMode, Scenario, Source, Timer, Trace, TraceFile, Transport};
use crate::code::CODES;
use crate::signal::Process;
use crate::time::{Span, Speed};

/// In model units; 126 years if a unit is a second.
pub const MAX_DURATION: f64 = 4e9;
pub const MAX_FLOWS: u32 = 100_000;
pub const MAX_LENGTH: u32 = 1024;
pub const MAX_SPEED: f64 = 1e9;
const DEFAULT_GRACE_US: i64 = 500;
/// Over all flows. A run of this size takes hours in virtual time.
const MAX_BIT_TIMES: f64 = 1e11;
/// The most candidate words that a receiver keeps a distance for, over all flows.
const MAX_CANDIDATES: u64 = 1 << 25;

pub(super) fn scenario(read: &mut Reader) -> Read<(Scenario, Extras)> {
    let seed = read.whole("seed", Some(1), 0, i64::MAX)? as u64;
    let duration = read.span("duration", None, Range::closed(1e-6, MAX_DURATION))?;
    let warmup = read.span("warmup", Some(duration / 50), Range::closed(0.0, MAX_DURATION))?;
    read.require(
        warmup < duration,
        "warmup",
        format!("must be less than the duration, {duration}"),
    )?;
    let flows = read.whole("flows", Some(1), 1, MAX_FLOWS.into())? as u32;
    let source = source(read)?;
    let quantizer = link::quantizer(read, &source)?;
    let family = read.part("code.kind", CODES)?;
    let length = link::length(read, &quantizer)?;
    let protocol = protocol::protocol(read)?;
    let channel = channel::channel(read, length)?;
    let receiver = link::receiver(read, &channel)?;
    let code = link::code(read, &family, (quantizer.bits, length), receiver.ack)?;
    let live = live(read, channel.bit_time)?;
    let events = channel::events(read, duration)?;
    let mut scenario = Scenario {
        seed,
        duration,
        warmup,
        flows,
        source,
        quantizer,
        code,
        protocol,
        channel,
        receiver,
        live,
        events,
    };
    let extras = extras::extras(read, &mut scenario)?;
    own::check_parameters(read)?;
    link::check_parts_fit(read, &scenario)?;
    protocol::check_timeout(read, &scenario)?;
    channel::check_outages(read, &scenario)?;
    check_size(read, &scenario, &extras)?;
    Ok((scenario, extras))
}

fn check_size(read: &Reader, scenario: &Scenario, extras: &Extras) -> Read<()> {
    let bit_times = scenario.duration.ratio(scenario.channel.bit_time) * extras.load(scenario);
    read.require(
        bit_times <= MAX_BIT_TIMES,
        "duration",
        format!(
            "the run would last {bit_times:.1e} bit times over all flows, past the limit of \
             {MAX_BIT_TIMES:e}; shorten it or use fewer flows"
        ),
    )?;
    let candidates = u64::from(scenario.flows) << (scenario.quantizer.bits + scenario.crc_bits());
    read.require(
        scenario.code.kind != super::CodeKind::Linear || candidates <= MAX_CANDIDATES,
        "flows",
        "a linear code needs flows x 2^(message and CRC bits) to be at most 2^25; use fewer of either",
    )
}

pub(super) fn trace_file(read: &mut Reader) -> Read<Option<TraceFile>> {
    if !read.choice("source.kind", &[("ou", false), ("trace", true)])? {
        // Said first, or the complaint would be of a key that the recording was to supply.
        read.require(
            read.draft.has("source.kind") || !read.draft.has("source.path"),
            "source.path",
            "has no effect alone; set source.kind = \"trace\" too",
        )?;
        return Ok(None);
    }
    let Some(path) = read.text("source.path")? else {
        return read.fail("source.path", "missing; add `path = \"FILE.csv\"` under [source]");
    };
    Ok(Some(TraceFile {
        path,
        time_column: read.text("source.time_column")?,
        value_column: read.text("source.value_column")?,
        date_order: read.text("source.date_order")?,
        decimal: read.text("source.decimal")?,
        time_unit: read.text("source.time_unit")?,
        encoding: read.text("source.encoding")?,
    }))
}

fn source(read: &mut Reader) -> Read<Source> {
    let file = trace_file(read)?;
    let process = Process {
        theta: read.number("source.theta", None, Range::closed(1e-15, 1e6))?,
        sigma: read.number("source.sigma", Some(1.0), Range::closed(1e-30, 1e30))?,
        mean: read.number("source.mean", Some(0.0), Range::closed(-1e30, 1e30))?,
    };
    read.require(
        process.mean.abs() <= 1e9 * process.variance().sqrt(),
        "source.mean",
        "is over 1e9 times the signal's spread, which rounding would swamp; subtract it first",
    )?;
    let trace = file.map(|file| {
        let file = super::TraceOptions::read(read, file)?.file;
        let max_gap = read.span("source.max_gap", None, Range::above(0.0, MAX_DURATION))?;
        Ok(Trace { file, max_gap })
    });
    Ok(Source { process, trace: trace.transpose()? })
}

fn live(read: &mut Reader, bit_time: Span) -> Read<Live> {
    let millisecond_bits = Speed::such_that(bit_time, Duration::from_millis(1)).0.min(MAX_SPEED);
    let speed =
        read.number("live.speed", Some(millisecond_bits), Range::closed(1e-6, MAX_SPEED))?;
    let transport =
        read.choice("live.transport", &[("udp", Transport::Udp), ("tcp", Transport::Tcp)])?;
    let timer =
        read.choice("live.timer", &[("precise", Timer::Precise), ("tokio", Timer::Tokio)])?;
    let grace = grace(read)?;
    let cpus = read.optional("live.cpus").map(|value| {
        let cpu =
            |value: &toml::Value| usize::try_from(value.as_integer()?).ok().filter(|&n| n < 1024);
        let cpus =
            value.as_array().and_then(|list| list.iter().map(cpu).collect::<Option<Vec<_>>>());
        let problem =
            "give three CPU numbers, for the sender, the proxy and the receiver: [0, 0, 1]";
        cpus.and_then(|cpus| cpus.try_into().ok())
            .map_or_else(|| read.fail("live.cpus", problem), Ok)
    });
    let cpus = cpus.transpose()?;
    let priority = read.whole("live.priority", Some(0), 0, 99)? as u8;
    let contention = read.whole("live.contention", Some(0), 0, 64)? as u8;
    let keep_awake = read.choice(
        "live.keep_awake",
        &[("auto", None), ("always", Some(true)), ("never", Some(false))],
    )?;
    Ok(Live {
        speed: Speed(speed),
        transport,
        timer,
        grace,
        cpus,
        priority,
        contention,
        keep_awake,
    })
}

/// A run that measures the network has none.
fn grace(read: &mut Reader) -> Read<Duration> {
    // The default is not written out, so that stored sweeps keep their fingerprints.
    let hides = !read.draft.has("live.network")
        || read.choice("live.network", &NetworkMode::NAMED)? == NetworkMode::Hide;
    let default = if hides { DEFAULT_GRACE_US } else { 0 };
    let micros = read.whole("live.grace_us", Some(default), 0, 1_000_000)?;
    // Every stored scenario spells the default out, and must be free to change its mode.
    read.require(
        hides || [0, DEFAULT_GRACE_US].contains(&micros),
        "live.grace_us",
        "has no effect, since live.network = \"measure\" hides nothing; remove one of the two",
    )?;
    Ok(if hides { Duration::from_micros(micros as u64) } else { Duration::ZERO })
}

//! The settings of a valid scenario.

use std::time::Duration;

use super::{Conditions, Event};
pub use crate::code::CodeKind;
use crate::estimator;
use crate::part::Chosen;
use crate::penalty::Curve;
pub use crate::policy::Waiting;
use crate::signal::Process;
use crate::time::{Span, Speed};

#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    pub seed: u64,
    pub duration: Span,
    /// The start of the run, which is not scored.
    pub warmup: Span,
    pub flows: u32,
    pub source: Source,
    pub quantizer: Quantizer,
    pub code: Code,
    pub protocol: Protocol,
    pub channel: Channel,
    pub receiver: Receiver,
    pub live: Live,
    /// In order of time.
    pub events: Vec<Event>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    /// The law of the signal, or the one that the link assumes of a recording.
    pub process: Process,
    pub trace: Option<Trace>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Trace {
    pub file: TraceFile,
    /// Longer gaps between readings are not scored.
    pub max_gap: Span,
}

/// Where a recording is and how to read it. Unset choices are detected from the file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TraceFile {
    pub path: String,
    pub time_column: Option<String>,
    pub value_column: Option<String>,
    pub date_order: Option<String>,
    pub decimal: Option<String>,
    pub time_unit: Option<String>,
    pub encoding: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Quantizer {
    pub kind: QuantizerKind,
    /// Bits per sample (l).
    pub bits: u32,
    /// For the wrapped quantizer; empty to have them chosen.
    pub periods: Vec<f64>,
    /// Multiplies every period, given or chosen.
    pub stretch: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QuantizerKind {
    Gaussian,
    Trained,
    Wrapped,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Code {
    pub kind: CodeKind,
    /// Bits in the first word, not counting a CRC (n).
    pub length: u32,
    /// A given generator matrix, column by column; bit i of a column is its entry in row i.
    pub generator: Option<Vec<u32>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Protocol {
    pub scheme: Scheme,
    pub enhanced: bool,
    pub waiting: Waiting,
    pub penalty: Penalty,
    /// How long a plain scheme waits for feedback after its last bit, if set.
    pub timeout: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// Infinite incremental redundancy.
    Iir,
    /// Fixed redundancy.
    Fr,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Penalty {
    Mse,
    OfAge(Curve),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Channel {
    /// The airtime of one bit (T_b).
    pub bit_time: Span,
    /// The conditions at the start of the run.
    pub conditions: Conditions,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Receiver {
    /// The least time that a decoding attempt takes (beta).
    pub processing_time: Span,
    /// Each attempt takes up to this much longer, uniformly.
    pub processing_jitter: Span,
    pub ack: AckRule,
    pub estimator: Chosen<estimator::Recipe>,
}

/// How the receiver decides that it has decoded a word.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AckRule {
    Genie,
    Crc { bits: u32 },
    Posterior { level: f64 },
    Always,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Live {
    pub speed: Speed,
    pub transport: Transport,
    pub timer: Timer,
    /// How late a frame may reach a role and still count as on time.
    pub grace: Duration,
    /// The CPUs of the sender, the proxy and the receiver.
    pub cpus: Option<[usize; 3]>,
    /// A SCHED_FIFO priority, or 0 for none.
    pub priority: u8,
    /// How many threads each node keeps busy, to compete with it.
    pub contention: u8,
    /// Whether the nodes keep their CPUs from sleeping; `None` leaves it to each node.
    pub keep_awake: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    Udp,
    Tcp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timer {
    Precise,
    Tokio,
}

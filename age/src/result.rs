//! The document that `aoilab age` prints and stores.

use aoilab_engine::results::Status;
use aoilab_model::stats::Average;
use aoilab_model::time::Span;
use aoilab_recording::MessageAccount;
use serde::{Deserialize, Serialize};

/// Tells this kind of `summary.json` from a run's.
pub(crate) const KIND: &str = "age";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AgeResult {
    pub format: u32,
    pub kind: String,
    pub status: Status,
    /// Why it is not complete.
    pub cause: Option<String>,
    /// The file or the address that the messages came from.
    pub input: String,
    pub deadline: Option<Span>,
    /// Of all sources together, each counting by the time for which it was scored.
    #[serde(flatten)]
    pub all: Measures,
    pub per_source: Vec<SourceResult>,
    /// `None` for messages that were scored as they arrived.
    pub read: Option<MessageAccount>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SourceResult {
    pub source: String,
    pub clock_offset: Span,
    /// From its last reception to the end of the log. This time is not scored.
    pub silent_at_end: Option<Span>,
    #[serde(flatten)]
    pub measures: Measures,
}

/// Whatever cannot be told from the messages is `None`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measures {
    pub rows: u64,
    /// Seconds from the first reception to the last, summed over the sources.
    pub scored_time: f64,
    pub age: Option<Average>,
    pub mean_peak_age: Option<Average>,
    pub max_peak_age: Option<Span>,
    pub age_quantiles: Vec<Quantile>,
    /// A share of the time.
    pub above_deadline: Option<Average>,
    pub delay: Option<Average>,
    pub max_delay: Option<Span>,
    /// A share of the messages sent.
    pub loss: Option<Average>,
    /// The share of the messages received that came after a newer one.
    pub reordering: Option<Average>,
    pub held_mse: Option<Average>,
    pub held_rms_error: Option<Average>,
    pub counts: Counts,
}

/// The age that was not exceeded for a share of the time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quantile {
    pub share: f64,
    pub age: Span,
    pub ci95: Option<[Span; 2]>,
}

/// Each row is counted under exactly one of the first four.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// Received, and not after a newer one.
    pub in_order: u64,
    pub reordered: u64,
    /// With the sending time, sequence number and value of one that came before.
    pub repeated: u64,
    /// With no reception.
    pub lost: u64,
    /// Sequence numbers that have no row.
    pub missing: u64,
}

impl Counts {
    pub(crate) fn rows(&self) -> u64 {
        self.in_order + self.reordered + self.repeated + self.lost
    }

    pub(crate) fn pool(&mut self, other: &Counts) {
        self.in_order += other.in_order;
        self.reordered += other.reordered;
        self.repeated += other.repeated;
        self.lost += other.lost;
        self.missing = self.missing.saturating_add(other.missing);
    }
}

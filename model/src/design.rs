//! What both ends of a link agree on before a run.

use crate::code::{Crc, LinearCode};
use crate::quantizer::Quantizer;
pub use crate::setup::Setup;
use crate::signal::Process;
use crate::time::Span;

/// What both ends of a link know beforehand. It holds neither the seed nor the recording, so an
/// estimator built from it has no way to the true signal.
#[deny(missing_docs)]
#[derive(Clone, Debug)]
pub struct Design {
    /// The Ornstein-Uhlenbeck process that the link assumes.
    pub process: Process,
    /// Turns a sample into an index.
    pub quantizer: Quantizer,
    /// The check bits that follow the index, if any.
    pub crc: Crc,
    /// Turns the index and its check bits into a word.
    pub code: LinearCode,
    /// How long one bit is on the air.
    pub bit_time: Span,
    /// The crossover probability that the receiver assumes.
    pub crossover: f64,
}

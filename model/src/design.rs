//! What both ends of a link agree on before a run.

use crate::code::{Crc, LinearCode};
use crate::quantizer::Quantizer;
pub use crate::setup::Setup;
use crate::signal::Process;
use crate::time::Span;

/// What both ends of a link know beforehand. It holds neither the seed nor the recording, so an
/// estimator built from it has no way to the true signal.
#[derive(Clone, Debug)]
pub struct Design {
    pub process: Process,
    pub quantizer: Quantizer,
    pub crc: Crc,
    pub code: LinearCode,
    pub bit_time: Span,
    /// The crossover probability that the receiver assumes.
    pub crossover: f64,
}

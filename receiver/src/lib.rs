//! The receiver: decoders, their timing, feedback, and the scorer that judges the estimate.

mod arrivals;
mod attempt;
mod decoder;
mod machine;
mod overload;
mod predictor;
mod rules;
pub mod scorer;

pub use machine::{MAX_WAITING, Receiver};

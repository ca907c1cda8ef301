//! The receiver: decoder timing, feedback, the estimator, and the scorer that judges it.

mod arrivals;
mod attempt;
mod decoder;
pub mod estimator;
mod machine;
pub mod scorer;

pub use machine::Receiver;

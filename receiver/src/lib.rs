//! The receiver: decoding, feedback, estimation and scoring.

pub mod estimator;

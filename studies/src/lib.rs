//! Questions that take many runs: sweeps, searches for the best link, and the paper's numbers.
//!
//! A live sweep is given a way to run, so nothing here opens a socket. Programs use this crate
//! through `aoilab`.

pub mod optimize;
pub mod paper;
pub mod starter;
pub mod sweep;

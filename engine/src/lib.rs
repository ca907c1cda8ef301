//! From a scenario file to a stored result: experiments, virtual time, scoring and storage.
//!
//! Nothing here opens a socket. Programs use this crate through `aoilab`.

pub mod analysis;
pub mod episode;
pub mod error;
pub mod experiment;
pub mod files;
pub mod interrupt;
mod link;
pub mod live_limits;
pub mod network;
mod phases;
pub mod prepared;
pub mod progress;
pub mod results;
pub mod simulation;
pub mod trace;

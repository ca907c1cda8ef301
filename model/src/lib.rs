//! The mathematics of aoilab: time, scenarios, signals, quantizers, codes, policies, estimators,
//! penalties, analysis and statistics. Nothing here does I/O or reads a clock.

pub mod analysis;
pub mod code;
pub mod design;
pub mod error;
pub mod estimator;
pub mod link_trace;
pub mod part;
pub mod penalty;
pub mod policy;
pub mod quantizer;
pub mod random;
mod range;
pub mod real_time;
pub mod registry;
pub mod scenario;
pub mod scheduler;
mod setup;

pub use setup::fleet;
pub mod signal;
pub mod stats;
pub mod time;

//! aoilab: a testbed for timely remote estimation over noisy channels.
//!
//! ```
//! use aoilab::{experiment::ScenarioFile, interrupt::Interrupt, simulation};
//!
//! let experiment = ScenarioFile::example().experiment(&["protocol.scheme=fr".parse().unwrap()])?;
//! let summary = simulation::simulate(&experiment, &Interrupt::never());
//! assert!(summary.age.is_some_and(|age| age.mean > 0.5));
//! # Ok::<(), anyhow::Error>(())
//! ```

pub mod calibrate;
pub mod cli;
pub mod live;
pub mod paper;
mod released;
mod sweep_engine;

pub use released::*;

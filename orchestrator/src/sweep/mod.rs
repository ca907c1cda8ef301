//! A grid of scenarios, answered by theory, in virtual time or live.
//!
//! ```
//! use aoilab::sweep::{Engine, Grid, Survey, stored::Method};
//! use aoilab::{experiment::ScenarioFile, interrupt::Interrupt};
//!
//! let axes = vec!["protocol.scheme=iir,fr".parse().unwrap()];
//! let grid = Grid { method: Method::Simulate, axes, repetitions: 2, precision: None };
//! let survey = Survey::new(&ScenarioFile::example(), grid, None)?;
//! let sweep = Engine::new(&survey).run(&Interrupt::never());
//! assert!(sweep.points[1].age.unwrap().mean < sweep.points[0].age.unwrap().mean);
//! # Ok::<(), anyhow::Error>(())
//! ```

mod answer;
mod axis;
mod checksum;
mod engine;
mod folder;
mod ledger;
mod merge;
mod meter;
mod plan;
mod run;
pub mod stored;
mod survey;
pub mod table;
pub mod text;

pub use engine::Engine;
pub use folder::Folder;
pub use merge::Merged;
pub use plan::{Grid, MAX_POINTS, MAX_RUNS, MAX_SHARDS};
pub use survey::Survey;

//! A grid of scenarios, answered by theory, in virtual time or live.

mod answer;
mod axis;
mod checksum;
mod finished;
mod folder;
mod merge;
mod plan;
mod progress;
mod run;
mod runner;
pub mod stored;
mod survey;
pub mod table;
pub mod text;

pub use answer::RunLive;
pub use folder::Folder;
pub use merge::Merged;
pub use plan::{Grid, MAX_POINTS, MAX_RUNS, MAX_SHARDS};
pub use runner::Runner;
pub use survey::Survey;
mod weighted;
#[doc(hidden)]
pub use weighted::{FullSweep, Weights};

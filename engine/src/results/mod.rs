//! From updates to numbers, text and files.

mod excess;
mod folder_lock;
mod recorder;
mod rows;
mod run_result;
mod sensor_text;
mod sensors;
pub mod store;
mod summary;
mod tally;
pub mod text;
mod timing;
#[doc(hidden)]
pub mod trust;

pub use excess::Excess;
pub use recorder::Recorder;
pub use run_result::{LegSummary, NetworkSummary, OWN_POLICY_NOTE, RunResult};
#[doc(hidden)]
pub use sensor_text::sensor_rows;
pub use sensors::{SensorSummary, SharingSummary, WeightedMeans};
pub use summary::*;
pub use tally::{FlowTally, Tally};
pub use timing::*;

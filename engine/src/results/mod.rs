//! From updates to numbers, text and files.

mod excess;
mod recorder;
mod rows;
pub mod store;
mod summary;
mod tally;
pub mod text;
mod timing;
#[doc(hidden)]
pub mod trust;

pub use excess::Excess;
pub use recorder::Recorder;
pub use summary::*;
pub use tally::{FlowTally, Tally};
pub use timing::*;

//! The age of information of real messages, from a log or as they arrive. Times are in seconds.
//!
//! Nothing here opens a socket or reads a clock. Programs use this crate through `aoilab`.

mod cautions;
mod history;
pub mod live;
mod result;
mod score;
mod store;
mod tally;
pub mod text;
mod updates;

pub use result::{AgeResult, Counts, Measures, Quantile, SourceResult};
pub use score::Scored;
pub use store::{DISTRIBUTION, Folder, is_in, read_result};

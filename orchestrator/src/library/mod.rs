//! The documented interface for programs.

mod analysis;
mod answers;
mod error;
mod grid;
mod options;
mod outcome;
mod scenario;
mod sweep;

pub use analysis::Analysis;
pub use error::Error;
pub use grid::Grid;
pub use options::Options;
pub use outcome::Outcome;
pub use scenario::Scenario;
pub use sweep::{Point, Sweep};

//! Time averages with confidence intervals, in constant memory.

mod batches;
pub mod gaussian;
mod interval;

pub use batches::{Batches, Integrals};
pub use interval::Estimate;

//! Time averages with confidence intervals, in constant memory.

mod age_distribution;
mod age_histogram;
mod batches;
pub mod gaussian;
mod interval;

pub use age_distribution::{AgeDistribution, Average};
pub use batches::{Batches, Integrals};
pub use interval::Estimate;

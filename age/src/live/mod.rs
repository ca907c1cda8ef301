//! Messages scored as they arrive. A [`Time`](aoilab_model::time::Time) here counts from 1970.

mod journal;
mod payload;
mod topic;
mod tracker;

pub use journal::{Journal, MESSAGES};
pub use payload::{Fields, Payload};
pub use topic::{Fate, Topic, Totals};
pub use tracker::{Arrival, Refusal, Tracker, plain_name};

//! What aoilab's processes say to each other: data frames and the control service.

mod frame;
mod lag;

pub use frame::{Body, Feedback, Fragment, Frame, Genie};
pub use lag::{Cause, Lag};

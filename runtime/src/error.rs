//! The kind of error that is the user's to mend.

pub use aoilab_model::error::{BadInput, bad_input};

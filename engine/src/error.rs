//! Which errors are the user's to mend, for the exit status.

pub use aoilab_model::error::{BadInput, bad_input};
use aoilab_model::scenario::ScenarioError;

pub fn is_bad_input(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| cause.is::<BadInput>() || cause.is::<ScenarioError>())
}

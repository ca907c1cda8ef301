//! Which errors are the user's to mend, for the exit status.

use aoilab_model::scenario::ScenarioError;
pub use aoilab_runtime::error::{BadInput, bad_input};

pub fn is_bad_input(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| cause.is::<BadInput>() || cause.is::<ScenarioError>())
}

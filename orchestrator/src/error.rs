//! Which errors are the user's to mend, for the exit status.

use aoilab_model::scenario::ScenarioError;

/// An argument or a file that cannot be used. The text names it, and says how to mend it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadInput(pub String);

pub fn bad_input(message: impl ToString) -> anyhow::Error {
    BadInput(message.to_string()).into()
}

pub fn is_bad_input(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| cause.is::<BadInput>() || cause.is::<ScenarioError>())
}

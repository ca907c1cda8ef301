//! The kind of error that is the user's to mend.

/// An argument or a file that cannot be used. The text names it, and says how to mend it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadInput(pub String);

pub fn bad_input(message: impl ToString) -> anyhow::Error {
    BadInput(message.to_string()).into()
}

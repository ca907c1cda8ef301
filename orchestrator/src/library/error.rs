use aoilab_engine::error::is_bad_input;
use aoilab_engine::results::Status;
use aoilab_model::scenario::ScenarioError;

/// Why there is no answer. Its text names the cause and, where there is one, the remedy.
///
/// A text that names a flag of the command line, such as `--force`, means the method of that name
/// on [`Options`](crate::Options) or [`Grid`](crate::Grid).
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A key of the scenario is unknown, missing or out of range, or does not fit the others.
    #[error("{place}: {problem}")]
    #[non_exhaustive]
    Scenario {
        /// The scenario's name, with the line if the key came from a text.
        place: String,
        /// The key, what is wrong with it, and how to mend it.
        problem: String,
    },
    /// A file, a folder, a grid or an option cannot be used.
    #[error("{0}")]
    Input(String),
    /// The analysis does not cover the scenario. It can still be simulated.
    #[error("there is no formula: {0}; simulate it")]
    NoFormula(String),
    /// The [`Interrupt`](crate::Interrupt) was raised. An output folder holds what was done.
    #[error("interrupted")]
    Interrupted,
    /// The work broke off, as when a node or a disk fails. An output folder holds what was done.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// Not `From`, which would make `anyhow` a part of the interface.
    pub(super) fn of(error: impl Into<anyhow::Error>) -> Error {
        let error = error.into();
        match error.downcast_ref() {
            Some(ScenarioError { place, problem }) => {
                Error::Scenario { place: place.clone(), problem: problem.clone() }
            }
            None if is_bad_input(&error) => Error::Input(format!("{error:#}")),
            None => Error::Failed(format!("{error:#}")),
        }
    }

    /// Work that did not reach its end is an error, so that no program takes a part for the whole.
    pub(super) fn unless_complete(status: Status, cause: Option<&str>) -> Result<(), Error> {
        match status {
            Status::Complete => Ok(()),
            Status::Interrupted => Err(Error::Interrupted),
            Status::Failed => Err(Error::Failed(cause.unwrap_or("the run failed").to_owned())),
        }
    }
}

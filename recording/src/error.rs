//! Errors that say where a recording is unreadable or ambiguous, and what settles it.

use std::path::Path;

/// Shown as `place: problem`, where the place is the file and, if one is to blame, a line.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {problem}")]
pub struct ReadError {
    pub place: String,
    pub problem: String,
}

/// A [`ReadError`] that does not yet name its file.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    line: Option<u64>,
    text: String,
}

pub(crate) type Outcome<T> = Result<T, Problem>;

impl Problem {
    pub fn new(text: impl Into<String>) -> Problem {
        Problem { line: None, text: text.into() }
    }

    pub fn at(line: u64, text: impl Into<String>) -> Problem {
        Problem { line: Some(line), text: text.into() }
    }

    pub fn in_file(self, path: &Path) -> ReadError {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        ReadError { place: format!("{}{line}", path.display()), problem: self.text }
    }
}

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Problem {
        Problem::new(format!("cannot be read: {error}"))
    }
}

/// How to give a reading option one of `values`, on the command line and in a scenario.
pub(crate) fn setting(key: &str, values: &[&str]) -> String {
    let flag = key.replace('_', "-");
    let flags: Vec<String> = values.iter().map(|value| format!("`--{flag} {value}`")).collect();
    format!("{} (in a scenario, `source.{key}`)", flags.join(" or "))
}

//! Parts that a scenario picks by name: waiting policies, codes and estimators.
//!
//! Each kind has one table beside its implementations. Scenario validation takes the names and the
//! keys from there, so a new row is all that a new part needs.

use std::fmt;

pub use crate::range::Range;

/// One row of a table. `R` says how to make the part.
pub struct Part<R> {
    pub name: &'static str,
    /// The scenario keys that apply to this part alone.
    pub parameters: &'static [Parameter],
    pub recipe: R,
}

/// A number in the scenario file.
pub struct Parameter {
    /// With its section, such as `protocol.threshold`.
    pub key: &'static str,
    /// `None` if it must be given.
    pub default: Option<f64>,
    pub range: Range,
}

/// A part as a scenario has set it up.
#[derive(Clone)]
pub struct Chosen<R> {
    pub name: &'static str,
    pub recipe: R,
    /// In the order of the part's parameters.
    pub values: Vec<f64>,
}

impl<R: Copy> Part<R> {
    pub fn with(&self, values: Vec<f64>) -> Chosen<R> {
        Chosen { name: self.name, recipe: self.recipe, values }
    }
}

// A recipe holds functions, which have no dependable identity. The name stands for it.
impl<R> PartialEq for Chosen<R> {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && self.values == other.values
    }
}

impl<R> fmt::Debug for Chosen<R> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {:?}", self.name, self.values)
    }
}

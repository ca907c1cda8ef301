use std::fmt;

use aoilab_engine::analysis::Document;
use aoilab_model::analysis::Theory;
use aoilab_model::time::Span;
use serde::{Serialize, Serializer};

/// The exact long-run values of a scenario, by the paper's formulas.
///
/// It displays as `aoilab theory` prints it, and serializes as that command's JSON document.
#[derive(Clone, Debug)]
pub struct Analysis {
    pub(super) theory: Theory,
    pub(super) document: Document,
    pub(super) text: String,
}

impl Analysis {
    /// The mean squared error with a Lloyd-Max quantizer, which is what runs use.
    pub fn mse(&self) -> f64 {
        self.theory.mse
    }

    /// The same with the paper's distortion of 2^(-2 bits).
    pub fn mse_paper(&self) -> f64 {
        self.theory.mse_paper
    }

    /// The mean age of the receiver's newest sample.
    pub fn age(&self) -> f64 {
        self.theory.age
    }

    /// The mean of `protocol.penalty`.
    pub fn penalty(&self) -> f64 {
        self.theory.penalty
    }

    /// The age that the sender waits for before it samples again.
    pub fn threshold(&self) -> Span {
        self.theory.threshold
    }

    /// What to know before quoting the values, such as that they are not those of a recording.
    pub fn notes(&self) -> &[String] {
        &self.document.notes
    }
}

impl fmt::Display for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Serialize for Analysis {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.document.serialize(serializer)
    }
}

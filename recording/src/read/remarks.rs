//! The skipped rows and the warnings, as they are found.

use std::collections::BTreeMap;

use crate::account::{Reason, Skipped};

#[derive(Debug, Default)]
pub(super) struct Remarks {
    skipped: BTreeMap<Reason, Skipped>,
    warnings: Vec<String>,
}

impl Remarks {
    /// `example` is asked only of the first row with this reason.
    pub fn skip(
        &mut self,
        reason: Reason,
        rows: u64,
        first_line: Option<u64>,
        example: impl FnOnce() -> Option<String>,
    ) {
        if rows > 0 {
            let first = || Skipped { reason, rows: 0, first_line, example: example() };
            self.skipped.entry(reason).or_insert_with(first).rows += rows;
        }
    }

    pub fn skipped(&self, reason: Reason) -> Option<&Skipped> {
        self.skipped.get(&reason)
    }

    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub fn finish(self) -> (Vec<Skipped>, Vec<String>) {
        (self.skipped.into_values().collect(), self.warnings)
    }
}

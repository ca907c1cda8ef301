//! Every numerical figure of the paper, computed and drawn, with a table of what was published.

use std::fmt::{self, Display, Formatter};
use std::path::Path;

use anyhow::Result;
use aoilab_studies::paper::Reproduction;
use serde::Serialize;

/// The document that `--json` prints and `summary.json` holds.
#[derive(Serialize)]
#[serde(transparent)]
pub struct Paper(Reproduction);

impl Paper {
    /// Computes everything on all cores, and stores it in `folder`.
    pub fn reproduce(folder: &Path, force: bool) -> Result<Paper> {
        let (reproduction, _lock) = Reproduction::store(folder, force)?;
        aoilab_report::draw_paper(folder, &reproduction)?;
        Ok(Paper(reproduction))
    }

    /// Its page, given the folder that it was stored in.
    pub(crate) fn page(&self, folder: &Path) -> Result<aoilab_report::Page> {
        aoilab_report::paper_page(folder, &self.0)
    }
}

impl Display for Paper {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

//! The paths that programs already use, for items that live in the crates below.

pub use aoilab_engine::{error, experiment, interrupt, progress, results, simulation};
pub use aoilab_report::plot;
pub use aoilab_studies::optimize;

pub mod report {
    pub use aoilab_report::*;
}

pub mod sweep {
    pub use aoilab_studies::sweep::*;

    pub use crate::sweep_engine::Engine;
}

pub mod trace {
    pub use aoilab_engine::trace::*;
    pub use aoilab_studies::starter;
}

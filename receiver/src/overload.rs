//! The error from values beyond the quantizer's end levels. It is rare and large, so most runs meet
//! less than their share.

use aoilab_model::design::Setup;
use aoilab_model::signal::Truth;
use aoilab_model::stats::gaussian;

pub(crate) struct Overload {
    mean: f64,
    /// From the mean to either end level.
    reach: f64,
    expected: f64,
}

impl Overload {
    /// `None` where the signal's law is unknown, or the quantizer has no ends.
    pub fn of(setup: &Setup) -> Option<Overload> {
        let Truth::Synthetic(..) = setup.truth else { return None };
        let process = setup.scenario.source.process;
        let reach = setup.design.quantizer.levels()?.levels().last()? - process.mean;
        let variance = process.variance();
        let expected = 2.0 * variance * gaussian::squared_excess(reach / variance.sqrt());
        Some(Overload { mean: process.mean, reach, expected })
    }

    /// By how much the overload at this value falls short of the expected one.
    #[inline]
    pub fn missed_at(&self, signal: f64) -> f64 {
        let beyond = (signal - self.mean).abs() - self.reach;
        if beyond > 0.0 { self.expected - beyond * beyond } else { self.expected }
    }
}

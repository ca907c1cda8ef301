use std::fmt;

use aoilab_engine::results::WeightedMeans;
use aoilab_model::stats::Estimate;
use aoilab_studies::sweep::FullSweep;
use aoilab_studies::sweep::stored::{self, Method, State};
use serde::{Serialize, Serializer};

/// The answers at every point of a [`Grid`](crate::Grid).
///
/// It displays as `aoilab sweep` prints it, and serializes as `sweep.json`; `docs/sweeps.md` lists
/// its keys.
#[derive(Clone, Debug)]
pub struct Sweep {
    document: FullSweep,
    points: Vec<Point>,
}

impl Sweep {
    pub(super) fn new(document: FullSweep) -> Sweep {
        let exact = document.method == Method::Theory;
        let points = document.points.iter().zip(&document.weighted);
        let points =
            points.map(|(point, it)| Point { point: point.clone(), weighted: it.means, exact });
        Sweep { points: points.collect(), document }
    }

    /// Every point, the last axis changing fastest.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// What to know before quoting the values.
    pub fn warnings(&self) -> &[String] {
        &self.document.warnings
    }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.document, f)
    }
}

impl Serialize for Sweep {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.document.serialize(serializer)
    }
}

/// The answer at one point of a [`Sweep`], over all its runs.
///
/// Each estimate is `None` if the point was skipped or too little was scored. By theory it is
/// exact, and its interval has no width.
#[derive(Clone, Debug)]
pub struct Point {
    point: stored::Point,
    weighted: WeightedMeans,
    exact: bool,
}

impl Point {
    /// The value that a varied key has here.
    pub fn setting(&self, key: &str) -> Option<&serde_json::Value> {
        self.point.settings.get(key)
    }

    /// The mean squared error of the receiver's estimate.
    pub fn mse(&self) -> Option<Estimate> {
        self.point.mse.or_else(|| self.by_theory(self.point.theory?.mse))
    }

    /// The mean age of the receiver's newest sample.
    pub fn age(&self) -> Option<Estimate> {
        self.point.age.or_else(|| self.by_theory(self.point.theory?.age))
    }

    /// The mean of `protocol.penalty`.
    pub fn penalty(&self) -> Option<Estimate> {
        self.point.penalty.or_else(|| self.by_theory(self.point.theory?.penalty))
    }

    /// Whether the intervals cover as often as they claim.
    pub fn intervals_trusted(&self) -> bool {
        self.point.intervals_trusted.unwrap_or(self.exact && !self.is_skipped())
    }

    /// Whether it has no answer, as when its settings do not go together.
    pub fn is_skipped(&self) -> bool {
        self.point.state == State::Skipped
    }

    /// Why it was skipped, or what to know about its values.
    pub fn note(&self) -> Option<&str> {
        self.point.note.as_deref()
    }

    /// For a live sweep: the age over that of the runs' twins in virtual time, minus one.
    pub fn excess_age(&self) -> Option<Estimate> {
        self.point.live?.excess_age
    }

    /// The mean age with each sensor's weight, where the scenario has sensors or sharing.
    pub fn weighted_age(&self) -> Option<Estimate> {
        self.weighted.weighted_age
    }

    /// The MSE, likewise.
    pub fn weighted_mse(&self) -> Option<Estimate> {
        self.weighted.weighted_mse
    }

    fn by_theory(&self, mean: f64) -> Option<Estimate> {
        self.exact.then_some(Estimate { mean, ci95: [mean; 2] })
    }
}

//! The best theta, and the ends of the profile-likelihood intervals.

use super::likelihood::{Likelihood, Slice};

/// Less reversion than this over the whole record is none that it could show.
const LEAST_THETA: f64 = 1e-3;
/// Past so many time constants in the shortest step, readings are independent.
const MOST_PER_STEP: f64 = 20.0;
/// Between thetas of the first, coarse search, as a logarithm.
const GRID_STEP: f64 = 0.5;
const CHI_SQUARED_95: f64 = 3.841_459;
/// The same point for a random walk: the square of Dickey and Fuller's 2.86.
const RANDOM_WALK_95: f64 = 8.2;

pub(super) struct Search<'a> {
    likelihood: &'a Likelihood,
    /// Logarithms of theta, with the likelihood there.
    grid: Vec<(f64, Slice)>,
}

impl Search<'_> {
    pub fn new(likelihood: &Likelihood) -> Search<'_> {
        let low = libm::log(LEAST_THETA);
        let high = libm::log(MOST_PER_STEP / likelihood.shortest_step);
        let points =
            (0..=((high - low) / GRID_STEP) as u32).map(|k| low + GRID_STEP * f64::from(k));
        let grid = points.map(|point| (point, likelihood.at(libm::exp(point)))).collect();
        Search { likelihood, grid }
    }

    /// The least and the greatest theta considered.
    pub fn range(&self) -> [f64; 2] {
        [self.grid[0].0, self.grid[self.grid.len() - 1].0].map(libm::exp)
    }

    /// The best theta and its deviance, with the mean or sigma held if given. The grid finds the
    /// deepest valley, and a golden-section search its floor.
    pub fn best(&self, mean: Option<f64>, sigma: Option<f64>) -> (f64, f64) {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let on_grid = self.grid.iter().map(|(_, slice)| slice.deviance(mean, sigma)).enumerate();
        let nearest = on_grid.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index);
        let mut low = self.grid[nearest.saturating_sub(1)].0;
        let mut high = self.grid[(nearest + 1).min(self.grid.len() - 1)].0;
        let probe =
            |point: f64| (point, self.likelihood.at(libm::exp(point)).deviance(mean, sigma));
        let mut left = probe(high - GOLDEN * (high - low));
        let mut right = probe(low + GOLDEN * (high - low));
        // An interval needs only the depth of the floor, which settles long before its place.
        let held = mean.or(sigma).is_some();
        let tolerance = if held { 0.05 / self.likelihood.count.sqrt() } else { 1e-7 };
        while high - low > tolerance {
            if left.1 < right.1 {
                (high, right) = (right.0, left);
                left = probe(high - GOLDEN * (high - low));
            } else {
                (low, left) = (left.0, right);
                right = probe(low + GOLDEN * (high - low));
            }
        }
        (libm::exp(left.0), left.1)
    }

    /// How far the deviance may rise inside a 95% interval, if the record lasts `theta` time
    /// constants. The usual limit holds only for a long record; towards a random walk it rises to
    /// Dickey and Fuller's, along a curve fitted to simulations.
    pub fn limit(&self, theta: f64) -> f64 {
        let short = (RANDOM_WALK_95 - CHI_SQUARED_95) / (1.0 + theta / 6.0);
        (CHI_SQUARED_95 + short) * self.few_readings()
    }

    /// The limit for sigma, which a short record pins down as well as a long one.
    pub fn plain_limit(&self) -> f64 {
        CHI_SQUARED_95 * self.few_readings()
    }

    fn few_readings(&self) -> f64 {
        self.likelihood.count / (self.likelihood.count - 2.5)
    }
}

/// The point on the way from `start` to `end` at which `outside` turns true, if it does.
pub(super) fn boundary(start: f64, end: f64, outside: impl Fn(f64) -> bool) -> Option<f64> {
    let (mut inner, mut reach) = (0.0, (1e-3 / (end - start).abs()).min(1.0));
    let point = |share: f64| start + share * (end - start);
    while !outside(point(reach)) {
        if reach >= 1.0 {
            return None;
        }
        (inner, reach) = (reach, (4.0 * reach).min(1.0));
    }
    for _ in 0..12 {
        let middle = (inner + reach) / 2.0;
        *(if outside(point(middle)) { &mut reach } else { &mut inner }) = middle;
    }
    Some(point(reach))
}

//! The maximum-likelihood Ornstein-Uhlenbeck fit.

mod likelihood;
mod misfit;
mod search;

use aoilab_model::signal::{Process, Reading};
use serde::{Deserialize, Serialize};

pub use misfit::{Misfit, Warning};

use likelihood::Likelihood;
use misfit::{Residuals, Shape};
use search::{Search, boundary};

/// Three parameters need three steps.
pub const MIN_READINGS: usize = 4;

/// A 95% interval. An end that the recording does not bound is `None`.
pub type Interval = [Option<f64>; 2];

/// The process dX = theta (mean - X) dt + sigma dW that best explains a recording, in seconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fit {
    pub mean: f64,
    pub mean_ci95: Interval,
    pub theta: f64,
    pub theta_ci95: Interval,
    pub sigma: f64,
    pub sigma_ci95: Interval,
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum FitError {
    #[error("has only {0} readings, and a fit needs at least {MIN_READINGS}; record for longer")]
    TooFew(usize),
    #[error(
        "every reading is {0}, so there is nothing to fit or to track; choose another column with \
         `--value-column C` (in a scenario, `source.value_column`)"
    )]
    Constant(f64),
    #[error("the values spread by less than 1e-25 or more than 1e25; give them in another unit")]
    OutOfScale,
}

impl Fit {
    /// `readings` are in strictly increasing time.
    pub fn of(readings: &[Reading]) -> Result<Fit, FitError> {
        if readings.len() < MIN_READINGS {
            return Err(FitError::TooFew(readings.len()));
        }
        if readings.iter().all(|reading| reading.value == readings[0].value) {
            return Err(FitError::Constant(readings[0].value));
        }
        let shape = Shape::of(readings);
        if !(1e-25..=1e25).contains(&shape.spread) {
            return Err(FitError::OutOfScale);
        }
        let likelihood = Likelihood::of(readings, shape.centre, shape.spread);
        let search = Search::new(&likelihood);
        let (best_theta, least) = search.best(None, None);
        let rise = |theta: f64| likelihood.at(theta).deviance(None, None) - least;
        let theta_ci95 = search.range().map(|end| {
            let outside = |point| rise(libm::exp(point)) > search.limit(libm::exp(point));
            boundary(libm::log(best_theta), libm::log(end), outside).map(libm::exp)
        });

        // Where the likelihood has no peak, take a process that the recording does not contradict.
        let [no_reversion, no_memory] = search.range().map(|end| rise(end) < 1e-3);
        let theta = match (no_reversion, no_memory) {
            (true, _) => 1.0,
            (_, true) => theta_ci95[0].unwrap_or(likelihood.count),
            _ => best_theta,
        };
        let slice = likelihood.at(theta);
        let mean = if no_reversion { 0.0 } else { slice.best_mean };
        let sigma = slice.best_sigma(mean);
        let seconds = shape.span.units();
        let real_mean = |mean: f64| shape.centre + shape.spread * mean;
        let real_sigma = |sigma: f64| sigma * shape.spread / seconds.sqrt();
        let process =
            Process { theta: theta / seconds, sigma: real_sigma(sigma), mean: real_mean(mean) };
        let residuals = Residuals::of(readings, process);

        let mean_ci95 = [-1e6, 1e6].map(|reach| {
            let outside = |mean| {
                let (theta, deviance) = search.best(Some(mean), None);
                deviance - least > search.limit(theta)
            };
            // An end that rests on the least theta considered would recede for ever with it.
            let firm = |&end: &f64| search.best(Some(end), None).0 > 2.0 * search.range()[0];
            let end = boundary(mean, mean + reach, outside).filter(|_| !no_reversion);
            end.filter(firm).map(real_mean)
        });
        // The variance of a mean square is in proportion to the kurtosis less one.
        let limit = search.plain_limit() * ((residuals.kurtosis - 1.0) / 2.0).max(1.0);
        let sigma_ci95 = [-20.0, 20.0].map(|reach| {
            let outside = |point| search.best(None, Some(libm::exp(point))).1 - least > limit;
            let end = boundary(libm::log(sigma), libm::log(sigma) + reach, outside);
            // Sigma grows with theta, so it is unbounded where theta is.
            end.filter(|_| reach < 0.0 || theta_ci95[1].is_some()).map(libm::exp).map(real_sigma)
        });
        let mut fit = Fit {
            mean: process.mean,
            mean_ci95,
            theta: process.theta,
            theta_ci95: [theta_ci95[0].or(Some(0.0)), theta_ci95[1]]
                .map(|end| end.map(|theta| theta / seconds)),
            sigma: process.sigma,
            sigma_ci95,
            warnings: Vec::new(),
        };
        fit.warnings = misfit::warnings(&fit, &shape, &residuals, no_reversion);
        Ok(fit)
    }

    pub fn process(&self) -> Process {
        Process { theta: self.theta, sigma: self.sigma, mean: self.mean }
    }
}

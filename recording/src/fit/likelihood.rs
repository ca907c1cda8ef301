//! The exact likelihood of readings at irregular steps, given the first.
//!
//! Over a step of length t the change of a value x is Gaussian with mean -a (x - mean) and variance
//! sigma^2 v, where a = 1 - exp(-theta t) and v = (1 - exp(-2 theta t)) / (2 theta). So each term of
//! the log-likelihood is a smooth function of t times a product of x and the change. Interpolating
//! those functions within narrow bands of t, which errs by about 1e-13, turns any number of
//! readings into a few hundred weighted steps, and the search into a matter of milliseconds.

use aoilab_model::signal::Reading;

/// Sixteen bands to an octave, told apart by the leading bits of the length as a float.
const BAND_SHIFT: u32 = 48;
const BANDS: usize = 64 * 16;
/// Chebyshev's points, as fractions of a band.
const NODES: [f64; 6] = [0.017_037, 0.146_447, 0.370_590, 0.629_410, 0.853_553, 0.982_963];

/// Sums over steps of 1, x, x^2, d, x d and d^2, for a value x that changes by d.
type Moments = [f64; 6];

/// In units in which the record lasts 1 and its values have mean 0 and variance 1.
pub(super) struct Likelihood {
    steps: Vec<(f64, Moments)>,
    pub count: f64,
    pub shortest_step: f64,
}

/// The likelihood at one theta, as a function of the mean and sigma.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slice {
    count: f64,
    log_variances: f64,
    pub best_mean: f64,
    /// The weighted squares of the residuals at the best mean, and their growth away from it.
    least_squares: f64,
    curvature: f64,
}

impl Likelihood {
    pub fn of(readings: &[Reading], centre: f64, spread: f64) -> Likelihood {
        let first_band = (1_f64.to_bits() >> BAND_SHIFT) as usize;
        let scales = NODES.map(|node| {
            1.0 / NODES.iter().filter(|&&other| other != node).map(|o| node - o).product::<f64>()
        });
        let mut bands = vec![[Moments::default(); NODES.len()]; BANDS];
        let mut shortest = f64::MAX;
        for pair in readings.windows(2) {
            let ticks = (pair[1].time - pair[0].time).ticks() as f64;
            shortest = shortest.min(ticks);
            let band = (ticks.to_bits() >> BAND_SHIFT) as usize - first_band;
            let place = (ticks.to_bits() % (1 << BAND_SHIFT)) as f64 / (1_u64 << BAND_SHIFT) as f64;
            let x = (pair[0].value - centre) / spread;
            let change = (pair[1].value - pair[0].value) / spread;
            let moments = [1.0, x, x * x, change, x * change, change * change];
            for (node, sums) in bands[band].iter_mut().enumerate() {
                let others = (0..NODES.len()).filter(|&other| other != node);
                let weight = others.fold(scales[node], |weight, o| weight * (place - NODES[o]));
                sums.iter_mut().zip(moments).for_each(|(sum, moment)| *sum += weight * moment);
            }
        }
        let span = (readings[readings.len() - 1].time - readings[0].time).ticks() as f64;
        let edge = |band: usize| f64::from_bits(((band + first_band) as u64) << BAND_SHIFT) / span;
        let steps = bands.into_iter().enumerate().flat_map(|(band, sums)| {
            NODES
                .map(|node| edge(band) + node * (edge(band + 1) - edge(band)))
                .into_iter()
                .zip(sums)
        });
        Likelihood {
            steps: steps.filter(|(_, sums)| *sums != Moments::default()).collect(),
            count: (readings.len() - 1) as f64,
            shortest_step: shortest / span,
        }
    }

    pub fn at(&self, theta: f64) -> Slice {
        let [mut log_variances, mut squares, mut slope, mut curvature] = [0.0; 4];
        for &(step, [count, x, xx, d, xd, dd]) in &self.steps {
            let (pull, variance) = transition(theta, step);
            log_variances += count * libm::log(variance);
            squares += (dd + pull * (2.0 * xd + pull * xx)) / variance;
            slope += pull * (d + pull * x) / variance;
            curvature += count * pull * pull / variance;
        }
        let best_mean = slope / curvature;
        // Rounding can take a path with no noise below zero.
        let least_squares = (squares - best_mean * slope).max(1e-12 * squares);
        Slice { count: self.count, log_variances, best_mean, least_squares, curvature }
    }
}

/// The share of the way to the mean that a step covers, and its variance for a sigma of 1.
#[inline]
pub(super) fn transition(theta: f64, step: f64) -> (f64, f64) {
    let pull = -libm::expm1(-theta * step);
    (pull, pull * (2.0 - pull) / (2.0 * theta))
}

impl Slice {
    pub fn best_sigma(&self, mean: f64) -> f64 {
        (self.squares(mean) / self.count).sqrt()
    }

    fn squares(&self, mean: f64) -> f64 {
        self.least_squares + self.curvature * (mean - self.best_mean) * (mean - self.best_mean)
    }

    /// Minus twice the log-likelihood, less a constant. What is not given takes its best value.
    pub fn deviance(&self, mean: Option<f64>, sigma: Option<f64>) -> f64 {
        let mean = mean.unwrap_or(self.best_mean);
        let sigma = sigma.unwrap_or_else(|| self.best_sigma(mean));
        self.log_variances
            + 2.0 * self.count * libm::log(sigma)
            + self.squares(mean) / (sigma * sigma)
    }
}

#[cfg(test)]
mod tests {
    use aoilab_model::random::Stream;
    use aoilab_model::time::{Span, Time};

    use super::*;

    #[test]
    fn the_bands_give_the_sum_over_every_step() {
        let (random, mut time) = (Stream::new(1, "steps"), Time::ZERO);
        let reading = |k: u64| {
            time += Span::from_units(random.at(2 * k).exponential().powi(3)) + Span::TICK;
            Reading { time, value: random.at(2 * k + 1).normal() }
        };
        let readings: Vec<Reading> = (0..500).map(reading).collect();
        let likelihood = Likelihood::of(&readings, 0.0, 1.0);
        let span = readings[499].time - readings[0].time;
        for theta in [0.01, 30.0, 1e4, 1e9] {
            let (mean, sigma) = (0.3, 2e3);
            let term = |pair: &[Reading]| {
                let step = (pair[1].time - pair[0].time).ratio(span);
                let expected = mean + (pair[0].value - mean) * (-theta * step).exp();
                let variance = -sigma * sigma * (-2.0 * theta * step).exp_m1() / (2.0 * theta);
                variance.ln() + (pair[1].value - expected).powi(2) / variance
            };
            let direct: f64 = readings.windows(2).map(term).sum();
            let banded = likelihood.at(theta).deviance(Some(mean), Some(sigma));
            assert!((banded / direct - 1.0).abs() < 1e-10, "{theta}: {banded} and {direct}");
        }
    }
}

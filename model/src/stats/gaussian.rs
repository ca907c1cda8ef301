//! The standard normal law.

use std::f64::consts::{PI, SQRT_2};

pub fn density(x: f64) -> f64 {
    libm::exp(-0.5 * x * x) / (2.0 * PI).sqrt()
}

/// P(Z > x).
pub fn upper_tail(x: f64) -> f64 {
    0.5 * libm::erfc(x / SQRT_2)
}

/// The mean of (Z - x)^2 where Z > x, and of zero elsewhere.
pub fn squared_excess(x: f64) -> f64 {
    (1.0 + x * x) * upper_tail(x) - x * density(x)
}

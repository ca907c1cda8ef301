//! Age penalties: the increasing functions g(age) whose long-run average a sender minimizes.

use crate::time::Span;

/// Any non-decreasing function of age. A closure `Fn(Span) -> f64` is one.
pub trait AgePenalty {
    fn value(&self, age: Span) -> f64;

    /// The integral of the penalty from age zero, in penalty times model units.
    fn integral(&self, age: Span) -> f64 {
        // Three-point Gauss-Legendre on panels that crowd towards zero, where roots bend most.
        const PANELS: u32 = 64;
        const NODES: [(f64, f64); 3] =
            [(0.112_701_665_379_258_3, 5.0), (0.5, 8.0), (0.887_298_334_620_741_7, 5.0)];
        let panel = |index: u32| {
            NODES.map(|(node, weight)| {
                let root = (f64::from(index) + node) / f64::from(PANELS);
                weight / 18.0 * 2.0 * root * self.value(age.scaled(root * root))
            })
        };
        (0..PANELS).flat_map(panel).sum::<f64>() * age.units() / f64::from(PANELS)
    }

    /// The factor c, if there is one, with g(age + more) = g(age) + c g(more) for every `more`.
    /// It lets the analysis average over a delay once instead of once per age.
    fn shift_factor(&self, _age: Span) -> Option<f64> {
        None
    }
}

impl<F: Fn(Span) -> f64> AgePenalty for F {
    fn value(&self, age: Span) -> f64 {
        self(age)
    }
}

/// The penalties that a scenario can name.
#[derive(Clone, Debug, PartialEq)]
pub enum Curve {
    Age,
    Power {
        exponent: f64,
    },
    /// |exp(rate age) - 1|. A rate of -2 theta gives the share of the signal's variance that has
    /// been lost to age, of which the MSE is an affine function.
    Exponential {
        rate: f64,
    },
    /// Straight lines between at least two points from age zero; the last line goes on for ever.
    Table(Vec<(Span, f64)>),
}

impl AgePenalty for Curve {
    fn value(&self, age: Span) -> f64 {
        match self {
            Curve::Age => age.units(),
            Curve::Power { exponent } => libm::pow(age.units(), *exponent),
            Curve::Exponential { rate } => libm::expm1(rate * age.units()).abs(),
            Curve::Table(points) => {
                let end =
                    points.partition_point(|&(knot, _)| knot < age).clamp(1, points.len() - 1);
                let ((from, low), (to, high)) = (points[end - 1], points[end]);
                low + (high - low) * (age - from).ratio(to - from)
            }
        }
    }

    fn integral(&self, age: Span) -> f64 {
        match self {
            Curve::Age => 0.5 * age.units() * age.units(),
            Curve::Power { exponent } => self.value(age) * age.units() / (exponent + 1.0),
            Curve::Exponential { rate } => exp_beyond_linear(rate * age.units()) / rate.abs(),
            Curve::Table(points) => {
                let passed = points.iter().copied().take_while(|&(knot, _)| knot < age);
                let ends = passed.clone().skip(1).chain([(age, self.value(age))]);
                let trapezoid = |((from, low), (to, high)): ((Span, f64), (Span, f64))| {
                    0.5 * (low + high) * (to - from).units()
                };
                passed.zip(ends).map(trapezoid).sum()
            }
        }
    }

    fn shift_factor(&self, age: Span) -> Option<f64> {
        match self {
            Curve::Age => Some(1.0),
            Curve::Exponential { rate } => Some(libm::exp(rate * age.units())),
            Curve::Power { .. } | Curve::Table(_) => None,
        }
    }
}

/// exp(x) - 1 - x, without cancellation near zero.
pub(crate) fn exp_beyond_linear(x: f64) -> f64 {
    if x.abs() < 1e-3 {
        x * x * (0.5 + x * (1.0 / 6.0 + x * (1.0 / 24.0 + x / 120.0)))
    } else {
        libm::expm1(x) - x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn closed_form_integrals_agree_with_quadrature() {
        let table = [(0.0, 1.0), (1.0, 1.0), (2.0, 4.0)].map(|(age, g)| (Span::from_units(age), g));
        let curves = [
            Curve::Age,
            Curve::Power { exponent: 0.5 },
            Curve::Exponential { rate: 1.5 },
            Curve::Exponential { rate: -1e-7 },
            Curve::Table(table.to_vec()),
        ];
        for curve in curves {
            for age in [0.4, 1.5, 3.0].map(Span::from_units) {
                let numeric = (|age: Span| curve.value(age)).integral(age);
                assert!((curve.integral(age) / numeric - 1.0).abs() < 1e-4, "{curve:?} at {age}");
            }
        }
    }
}

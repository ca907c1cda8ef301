//! Confidence intervals from batch means.

use serde::{Deserialize, Serialize};

/// A mean with its 95% confidence interval.
#[deny(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    /// The measured value.
    pub mean: f64,
    /// The low and the high end of the interval, which need not be symmetric.
    pub ci95: [f64; 2],
}

#[deny(missing_docs)]
impl Estimate {
    /// Estimates sum(value) / sum(weight) from nearly independent `(value, weight)` parts.
    ///
    /// Student's interval is widened on the side of any skew by Willink's transformation (2005),
    /// since rare large errors make batch means lopsided. `None` with fewer than two parts.
    pub fn of_ratio(parts: &[(f64, f64)]) -> Option<Estimate> {
        let parts = || parts.iter().filter(|&&(_, weight)| weight > 0.0);
        let count = parts().count();
        let weight: f64 = parts().map(|&(_, weight)| weight).sum();
        let mean = parts().map(|&(value, _)| value).sum::<f64>() / weight;
        let n = count as f64;
        let residuals = || parts().map(|&(value, part)| (value - mean * part) * n / weight);
        let deviation = (residuals().map(|r| r * r).sum::<f64>() / (n - 1.0)).sqrt();
        if count < 2 || !deviation.is_finite() {
            return None;
        }
        let cubes: f64 = residuals().map(|r| r / deviation).map(|z| z * z * z).sum();
        let bend = cubes * n / ((n - 1.0) * (n - 2.0)) / (6.0 * n.sqrt());
        let student = student_975(count - 1);
        let reach = |bend: f64| {
            let bent = (1.0 - libm::cbrt(1.0 - 6.0 * bend * (student + bend))) / (2.0 * bend);
            let quantile = if bent.is_finite() { bent.max(student) } else { student };
            quantile * deviation / n.sqrt()
        };
        Some(Estimate { mean, ci95: [mean - reach(-bend), mean + reach(bend)] })
    }

    /// For a quantity that cannot be negative.
    #[must_use]
    pub fn non_negative(self) -> Estimate {
        Estimate { ci95: self.ci95.map(|end| end.max(0.0)), ..self }
    }

    /// Half the length of the interval.
    pub fn half_width(&self) -> f64 {
        (self.ci95[1] - self.ci95[0]) / 2.0
    }

    /// Whether `value` lies in the interval.
    pub fn covers(&self, value: f64) -> bool {
        (self.ci95[0]..=self.ci95[1]).contains(&value)
    }
}

/// The 97.5% point of Student's t.
fn student_975(freedom: usize) -> f64 {
    const FEW: [f64; 7] = [12.7062, 4.3027, 3.1824, 2.7764, 2.5706, 2.4469, 2.3646];
    FEW.get(freedom - 1).copied().unwrap_or_else(|| {
        // The Cornish-Fisher series, good to four digits from here on.
        let x = 1.0 / freedom as f64;
        1.959_964 + x * (2.372_272 + x * (2.822_499 + x * (2.555_850 + x * 1.589_534)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn symmetric_data_gives_students_interval() {
        let parts: Vec<_> = (1..=10).map(|value| (f64::from(value), 1.0)).collect();
        let estimate = Estimate::of_ratio(&parts).unwrap();
        assert_eq!(estimate.mean, 5.5);
        assert!((estimate.half_width() - 2.16585).abs() < 1e-3);
    }

    #[test]
    fn an_outlier_widens_its_own_side() {
        let mut parts = vec![(1.0, 1.0); 19];
        parts.push((9.0, 1.0));
        let Estimate { mean, ci95: [low, high] } = Estimate::of_ratio(&parts).unwrap();
        assert!(high - mean > 1.5 * (mean - low));
    }

    #[test]
    fn one_batch_gives_no_interval() {
        assert_eq!(Estimate::of_ratio(&[(1.0, 1.0), (0.0, 0.0)]), None);
    }
}

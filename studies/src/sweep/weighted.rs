//! A sweep together with the weighted means of its points.

use std::fmt::{self, Display, Formatter};
use std::ops::Deref;
use std::path::Path;

use anyhow::Result;
use aoilab_engine::results::WeightedMeans;
use aoilab_model::analysis::Theory;
use aoilab_model::analysis::sharing::Weighted;
use aoilab_model::stats::Estimate;
use serde::ser::Error;
use serde::{Deserialize, Serialize, Serializer};

use super::stored::{Method, Point, Sweep, files, read_document};
use super::text::SweepText;

/// In the stored document, these keys are among those of each point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Weights {
    #[serde(flatten)]
    pub means: WeightedMeans,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub weighted_theory: Option<Weighted>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FullSweep {
    pub sweep: Sweep,
    /// One for each point.
    pub weighted: Vec<Weights>,
}

impl Weights {
    /// Exact values, as estimates of no width.
    pub(super) fn analysed(theory: Weighted, penalty: Option<f64>) -> Weights {
        let exact = |value: Option<f64>| value.map(|mean| Estimate { mean, ci95: [mean; 2] });
        let means = WeightedMeans::new(
            exact(theory.weighted_age),
            exact(theory.weighted_mse),
            exact(penalty),
        );
        Weights { means, weighted_theory: Some(theory) }
    }
}

impl FullSweep {
    /// With the weighted means that are stored in `folder`, if any.
    pub fn stored_in(folder: &Path, sweep: &Sweep) -> FullSweep {
        #[derive(Deserialize)]
        struct Stored {
            points: Vec<Weights>,
        }
        let stored: Result<Stored> = read_document(&folder.join(files::SWEEP));
        let mut weighted = stored.map(|stored| stored.points).unwrap_or_default();
        weighted.resize(sweep.points.len(), Weights::default());
        FullSweep { sweep: sweep.clone(), weighted }
    }

    pub fn is_weighted(&self) -> bool {
        self.weighted.iter().any(|weights| weights.weighted_theory.is_some())
    }

    /// The sweep with the weighted means in place of the plain ones, if it has any.
    pub fn by_weight(&self) -> Option<Sweep> {
        let is_measured = self.method != Method::Theory;
        let point = |(point, Weights { means, weighted_theory }): (&Point, &Weights)| {
            let theory = point.theory.zip(*weighted_theory).and_then(|(plain, weighted)| {
                let (age, mse) = weighted.weighted_age.zip(weighted.weighted_mse)?;
                let penalty = if plain.penalty == plain.mse { mse } else { age };
                Some(Theory { age, mse, mse_paper: f64::NAN, penalty, ..plain })
            });
            let [age, mse, penalty] =
                [means.weighted_age, means.weighted_mse, means.weighted_penalty]
                    .map(|estimate| estimate.filter(|_| is_measured));
            Point { age, mse, penalty, theory, floor: None, live: None, ..point.clone() }
        };
        let points = self.points.iter().zip(&self.weighted).map(point).collect();
        self.is_weighted().then(|| Sweep { points, warnings: Vec::new(), ..self.sweep.clone() })
    }
}

impl Deref for FullSweep {
    type Target = Sweep;

    fn deref(&self) -> &Sweep {
        &self.sweep
    }
}

impl Serialize for FullSweep {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !self.is_weighted() {
            return self.sweep.serialize(serializer);
        }
        let mut document = serde_json::to_value(&self.sweep).map_err(S::Error::custom)?;
        let points = document["points"].as_array_mut().into_iter().flatten();
        for (point, weights) in points.filter_map(|point| point.as_object_mut()).zip(&self.weighted)
        {
            let more = serde_json::to_value(weights).map_err(S::Error::custom)?;
            point.extend(more.as_object().cloned().unwrap_or_default());
        }
        document.serialize(serializer)
    }
}

impl Display for FullSweep {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        SweepText(self).fmt(f)?;
        self.by_weight()
            .map_or(Ok(()), |it| write!(f, "\nWith the sensors' weights: {}", SweepText(&it)))
    }
}

//! The answer of `aoilab theory`, as a document and as text.

use std::fs::File;
use std::path::Path;

use anyhow::Result;
use aoilab_model::analysis::sharing::Weighted;
use aoilab_model::analysis::{AnalysisError, Capacity, Theory};
use aoilab_model::scenario::Penalty;
use aoilab_model::time::Span;
use serde::Serialize;

use crate::experiment::ScenarioFile;
use crate::prepared::Prepared;
use crate::results::text::{capacity_note, heading, number, table};
use crate::results::{FORMAT, store};

/// The values of [`Theory`] are null where the analysis does not apply.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Document {
    pub format: u32,
    pub scenario: String,
    pub mse_paper: Option<f64>,
    pub mse: Option<f64>,
    pub age: Option<f64>,
    pub threshold: Span,
    pub penalty: Option<f64>,
    pub floor: Option<f64>,
    pub capacity: Capacity,
    #[serde(flatten)]
    pub weighted: Option<Weighted>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_threshold: Option<f64>,
    pub notes: Vec<String>,
    #[serde(skip)]
    pub theory: Result<Theory, AnalysisError>,
}

impl Document {
    /// `experiment` is one of `file`'s.
    pub fn new(file: &ScenarioFile, experiment: &Prepared) -> Result<Document> {
        if let Err(error @ AnalysisError::TailTooLong) = experiment.analysis {
            return Err(file.draft().error("channel.crossover", error).into());
        }
        let threshold = experiment.setup.threshold;
        let (whole, error_threshold) =
            (&experiment.whole, experiment.fleet.kinds[0].error_threshold());
        let capacity = whole.capacity(threshold);
        let (weighted, theory) = whole.is_weighted().then(|| Weighted::in_full(whole)).unzip();
        let theory = theory.unwrap_or(experiment.analysis);
        let value = |of: fn(Theory) -> f64| theory.ok().map(of);
        let scope = match theory {
            Err(error) => Some(format!("There is no formula: {error}. Use `aoilab simulate`.")),
            Ok(_) if experiment.has_recordings() => Some(
                "These values are for the Ornstein-Uhlenbeck process that the link assumes, with a \
                 Gaussian quantizer. `aoilab simulate` measures the recording itself."
                    .to_owned(),
            ),
            Ok(_) => error_threshold.map(|_| {
                "These values are for a signal that is watched without a break.".to_owned()
            }),
        };
        let notes = scope.into_iter().chain(capacity_note(&capacity));
        Ok(Document {
            format: FORMAT,
            scenario: experiment.name.clone(),
            mse_paper: value(|theory| theory.mse_paper),
            mse: value(|theory| theory.mse),
            age: value(|theory| theory.age),
            threshold,
            penalty: value(|theory| theory.penalty),
            floor: capacity.floor,
            capacity,
            weighted,
            error_threshold,
            theory,
            notes: notes.chain(experiment.warnings.iter().cloned()).collect(),
        })
    }

    /// Stores it with its scenario. The file is the folder's lock.
    pub fn store(&self, folder: &Path, force: bool, experiment: &Prepared) -> Result<File> {
        let lock = experiment.claim(folder, force)?;
        let summary = serde_json::to_string_pretty(self)? + "\n";
        store::write_whole(&folder.join(store::files::SUMMARY), summary)?;
        Ok(lock)
    }

    pub fn text(&self, experiment: &Prepared) -> String {
        let scenario = experiment.scenario();
        let weighted = self.weighted.unwrap_or_default();
        let waits = experiment.whole.is_plain();
        let rows = [
            ("MSE, the paper's formula", self.mse_paper),
            ("MSE, Lloyd-Max quantizer", self.mse),
            ("MSE floor with no genie", self.floor),
            ("mean age", self.age),
            ("mean penalty", self.penalty.filter(|_| scenario.protocol.penalty != Penalty::Mse)),
            ("waiting threshold", waits.then_some(self.threshold.units())),
            ("error threshold", self.error_threshold),
            ("weighted MSE", weighted.weighted_mse),
            ("weighted age", weighted.weighted_age),
            ("lower bound on the weighted age", weighted.bound),
            ("least weighted penalty of any scheduler", weighted.optimum),
        ];
        let rows: Vec<_> = rows
            .into_iter()
            .filter_map(|(label, value)| Some(vec![label.to_owned(), number(value?)]))
            .collect();
        let notes: String = self.notes.iter().map(|note| format!("Note: {note}\n")).collect();
        format!("{}\n\n{}{notes}", heading(&experiment.name, scenario), table(&rows))
    }
}

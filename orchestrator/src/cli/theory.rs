use anyhow::Result;
use aoilab_model::analysis::{AnalysisError, Capacity, Theory};
use aoilab_model::scenario::Penalty;
use aoilab_model::time::Span;
use serde::Serialize;

use super::common::{OutputArgs, ScenarioArgs, print};
use crate::experiment::Experiment;
use crate::report;
use crate::results::text::{capacity_note, heading, number, table};
use crate::results::{FORMAT, Status, store};

/// The long-run MSE and age by the paper's analysis
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    output: OutputArgs,
}

/// The values of [`Theory`] are null where the analysis does not apply.
#[derive(Serialize)]
struct Document {
    format: u32,
    scenario: String,
    mse_paper: Option<f64>,
    mse: Option<f64>,
    age: Option<f64>,
    threshold: Span,
    penalty: Option<f64>,
    floor: Option<f64>,
    capacity: Capacity,
    notes: Vec<String>,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let file = self.scenario.load()?;
        let experiment = file.experiment(&[])?;
        if let Err(error @ AnalysisError::TailTooLong) = experiment.analysis {
            return Err(file.draft().error("channel.crossover", error).into());
        }
        let document = Document::new(&experiment);
        if let Some(folder) = &self.output.out {
            let _lock = store::claim_for(folder, self.output.force, &experiment)?;
            let summary = serde_json::to_string_pretty(&document)? + "\n";
            store::write_whole(&folder.join(store::files::SUMMARY), summary)?;
            report::draw(folder)?;
        }
        print(self.output.json, &document, document.text(&experiment))?;
        Ok(Status::Complete)
    }
}

impl Document {
    fn new(experiment: &Experiment) -> Document {
        let threshold = experiment.setup.threshold;
        let capacity = Capacity::of(experiment.scenario(), threshold);
        let value = |of: fn(Theory) -> f64| experiment.analysis.ok().map(of);
        let scope = match experiment.analysis {
            Err(error) => Some(format!("There is no formula: {error}. Use `aoilab simulate`.")),
            Ok(_) if experiment.trace.is_some() => Some(
                "These values are for the Ornstein-Uhlenbeck process that the link assumes, with a \
                 Gaussian quantizer. `aoilab simulate` measures the recording itself."
                    .to_owned(),
            ),
            Ok(_) => None,
        };
        let notes = scope.into_iter().chain(capacity_note(&capacity));
        Document {
            format: FORMAT,
            scenario: experiment.name.clone(),
            mse_paper: value(|theory| theory.mse_paper),
            mse: value(|theory| theory.mse),
            age: value(|theory| theory.age),
            threshold,
            penalty: value(|theory| theory.penalty),
            floor: capacity.floor,
            capacity,
            notes: notes.chain(experiment.warnings.iter().cloned()).collect(),
        }
    }

    fn text(&self, experiment: &Experiment) -> String {
        let scenario = experiment.scenario();
        let rows = [
            ("MSE, the paper's formula", self.mse_paper),
            ("MSE, Lloyd-Max quantizer", self.mse),
            ("MSE floor with no genie", self.floor),
            ("mean age", self.age),
            ("mean penalty", self.penalty.filter(|_| scenario.protocol.penalty != Penalty::Mse)),
            ("waiting threshold", Some(self.threshold.units())),
        ];
        let rows: Vec<_> = rows
            .into_iter()
            .filter_map(|(label, value)| Some(vec![label.to_owned(), number(value?)]))
            .collect();
        let notes: String = self.notes.iter().map(|note| format!("Note: {note}\n")).collect();
        format!("{}\n\n{}{notes}", heading(&experiment.name, scenario), table(&rows))
    }
}

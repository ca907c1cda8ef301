//! The best link by simulation, for codes, receivers and channels that the analysis does not cover.

mod race;
mod space;
mod text;

use anyhow::Result;
use aoilab_engine::error::bad_input;
use aoilab_engine::experiment::ScenarioFile;
use aoilab_engine::results::FORMAT;
use aoilab_model::analysis::Capacity;
use aoilab_model::scenario::{Override, QuantizerKind};
use aoilab_model::stats::Estimate;
use aoilab_model::time::Span;
use serde::Serialize;

pub use space::Links;

use super::Search;
use race::{Race, Trial};
use space::Candidate;

#[derive(Serialize)]
pub struct Answer {
    format: u32,
    scenario: String,
    #[serde(flatten)]
    best: Finalist,
    runners_up: Vec<Finalist>,
    /// The MSE that no link without a genie can beat.
    floor: Option<f64>,
    links: Links,
    search: Search,
    /// How many links entered the race.
    tried: usize,
    /// Every figure comes from runs on these seeds, with the settings of `fresh_runs`.
    fresh_seeds: Vec<u64>,
    fresh_runs: toml::Table,
    pub warnings: Vec<String>,
    #[serde(skip)]
    is_recorded: bool,
}

#[derive(Serialize)]
struct Finalist {
    scheme: &'static str,
    bits: u32,
    length: u32,
    /// What to change in the scenario to get this link.
    settings: toml::Table,
    mse: Option<Estimate>,
    age: Option<Estimate>,
    penalty: Option<Estimate>,
    /// The objective less the winner's, seed by seed.
    #[serde(skip_serializing_if = "Option::is_none")]
    excess: Option<Estimate>,
}

impl Answer {
    /// `effort` scales the length of every run. `progress` is told the share that is done.
    pub fn search(
        file: &ScenarioFile,
        links: Links,
        search: Search,
        effort: f64,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<Answer> {
        let scenario = &file.resolve(&[])?.scenario;
        if file.draft().has("code.generator") {
            let problem = "fixes (l, n), which leaves nothing to search; remove it";
            return Err(file.draft().error("code.generator", problem).into());
        }
        let field = valid(file, links.candidates(scenario, &search))?;
        let (tried, objective) = (field.len(), search.objective);
        let outcome = Race { file, scenario, objective, effort, progress }.run(field)?;
        let (winner, winning_trials) = &outcome.finalists[0];
        let mut runners_up = Vec::new();
        for (candidate, trials) in &outcome.finalists[1..] {
            let pairs = trials.iter().zip(winning_trials);
            let excess =
                mean(pairs.map(|(own, best)| own.score(objective) - best.score(objective)));
            runners_up.push(Finalist { excess, ..Finalist::new(file, candidate, trials)? });
        }
        let best = Finalist::new(file, winner, winning_trials)?;
        let link = file.resolve(winner)?.scenario;
        let mut warnings = match link.quantizer.kind {
            QuantizerKind::Wrapped => Vec::from_iter(space::stretch_edge(&link)),
            _ => search.edges(best.bits, best.length),
        };
        if runners_up.iter().filter_map(|other| other.excess).any(|excess| excess.ci95[1] < 0.0) {
            warnings.push(
                "Fresh seeds do not confirm the winner: another finalist did better on them. \
                 Search again with a higher --effort."
                    .to_owned(),
            );
        }
        Ok(Answer {
            format: FORMAT,
            scenario: file.name().to_owned(),
            best,
            runners_up,
            floor: Capacity::of(&link, Span::ZERO).floor,
            links,
            search,
            tried,
            fresh_seeds: outcome.seeds,
            fresh_runs: table(&outcome.extent),
            warnings,
            is_recorded: scenario.source.trace.is_some(),
        })
    }
}

impl Finalist {
    fn new(file: &ScenarioFile, candidate: &Candidate, trials: &[Trial]) -> Result<Finalist> {
        let link = file.resolve(candidate)?.scenario;
        let over_seeds =
            |of: fn(&Trial) -> f64| mean(trials.iter().map(of)).map(Estimate::non_negative);
        Ok(Finalist {
            scheme: link.scheme_name(),
            bits: link.quantizer.bits,
            length: link.code.length,
            settings: table(candidate),
            mse: over_seeds(|trial| trial.mse),
            age: over_seeds(|trial| trial.age),
            penalty: over_seeds(|trial| trial.penalty),
            excess: None,
        })
    }
}

/// Leaves out each (l, n) that is invalid for the link. If all are, the error says why.
fn valid(file: &ScenarioFile, mut field: Vec<Candidate>) -> Result<Vec<Candidate>> {
    let mut refusal = None;
    field.retain(|candidate| file.resolve(candidate).map_err(|why| refusal = Some(why)).is_ok());
    if field.is_empty() {
        let uncoded = "the wrapped quantizer's bits are sent uncoded; use --min-redundancy 0";
        return Err(refusal.unwrap_or_else(|| bad_input(uncoded)));
    }
    Ok(field)
}

fn mean(values: impl Iterator<Item = f64>) -> Option<Estimate> {
    Estimate::of_ratio(&values.map(|value| (value, 1.0)).collect::<Vec<_>>())
}

fn table(settings: &[Override]) -> toml::Table {
    settings.iter().map(|Override { key, value }| (key.clone(), value.clone())).collect()
}

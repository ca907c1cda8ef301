use anyhow::Result;
use aoilab_model::analysis::AnalysisError;
use aoilab_model::quantizer::MAX_BITS;
use aoilab_model::scenario::{MAX_LENGTH, Override, Range, Scenario};
use aoilab_model::time::Span;
use clap::value_parser;

use super::common::{ScenarioArgs, print, tell};
use crate::error::bad_input;
use crate::experiment::ScenarioFile;
use crate::optimize::simulated::{self, Links};
use crate::optimize::text::Answer;
use crate::optimize::tuning::Tuning;
use crate::optimize::{Objective, Search, even_steps};
use crate::progress::Progress;
use crate::results::Status;

/// By default, beta is scanned over a multiple of this many bit times.
const SCANNED_BITS: u32 = 20;
const BETA_STEPS: u32 = 100;
const EFFORT: Range = Range::closed(0.01, 1000.0);
/// Narrower than the search by formula, since every pair costs a run.
const SIMULATED: Search = Search {
    objective: Objective::Mse,
    min_bits: 1,
    max_bits: 8,
    min_redundancy: 0,
    max_length: 32,
};

/// Find the best bits per sample (l) and word length (n), and rank the ways to send them
///
/// With [sharing], rank the access rules and tune ALOHA. With a protocol.rate, find the best one.
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// What to minimize [default: paper, lloyd-max for a recording, or the measured MSE with --simulate]
    #[arg(long, value_enum)]
    objective: Option<Objective>,
    /// The least n - l; the paper's optima need 2 [default: 2, or 0 with --simulate]
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    #[arg(value_parser = value_parser!(u32).range(0..i64::from(MAX_LENGTH)))]
    min_redundancy: Option<u32>,
    /// The least l to try
    #[arg(long, value_name = "L", default_value_t = 1)]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(MAX_BITS)))]
    min_bits: u32,
    /// The greatest l to try [default: 12, or 8 with --simulate]
    #[arg(long, value_name = "L")]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(MAX_BITS)))]
    max_bits: Option<u32>,
    /// The greatest n to try [default: 1024, or 32 with --simulate]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(MAX_LENGTH)))]
    max_length: Option<u32>,
    /// Compare FR with IIR up to this processing time [default: 20 bit times, or a multiple of
    /// that which covers the scenario's]
    #[arg(long, value_name = "BETA", allow_negative_numbers = true)]
    max_beta: Option<f64>,
    /// In how many steps [default: 100]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=2000))]
    beta_steps: Option<u32>,
    /// Search real links by simulation, and confirm the winner on fresh seeds
    #[arg(long, conflicts_with_all = ["max_beta", "beta_steps"])]
    simulate: bool,
    /// Which links to simulate [default: own, or all if the analysis covers the scenario]
    #[arg(long, value_enum, requires = "simulate")]
    links: Option<Links>,
    /// Make every simulated run this many times as long, from 0.01 to 1000 [default: 1]
    #[arg(long, value_name = "FACTOR", requires = "simulate", allow_negative_numbers = true)]
    effort: Option<f64>,
    /// Print one JSON document instead of text
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let file = self.scenario.load()?;
        let whole = file.resolve_whole(&[])?;
        let (scenario, search) = (whole.scenario().clone(), self.search(whole.scenario())?);
        if Tuning::applies(&whole) {
            return self.tune(&file);
        }
        if whole.is_weighted() {
            return Err(bad_input(format!(
                "{}: each [[sensor]] has a link of its own; optimize one at a time, or add [sharing]",
                file.name()
            )));
        }
        if self.simulate {
            return self.by_simulation(&file, &scenario, search);
        }
        let extras = (!whole.is_plain()).then_some("(l, n) on this link");
        if let Some(feature) = scenario.beyond_analysis().or(extras) {
            return Err(bad_input(format!(
                "{}: the analysis does not cover {feature}; add --simulate to search by simulation",
                file.name()
            )));
        }
        let betas = self.betas(&file, &scenario)?;
        let answer = Answer::new(file.name(), &scenario, &search, &betas).map_err(|error| {
            let diverges = error == AnalysisError::Diverges;
            file.draft()
                .error(if diverges { "protocol.penalty" } else { "channel.crossover" }, error)
        })?;
        print(self.json, &answer, &answer)?;
        answer.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
        Ok(Status::Complete)
    }

    fn tune(&self, file: &ScenarioFile) -> Result<Status> {
        let limits = [self.min_redundancy, self.max_bits, self.max_length, self.beta_steps];
        let of_codes = self.objective.is_some() || self.max_beta.is_some() || self.links.is_some();
        if of_codes || self.min_bits > 1 || limits.iter().any(Option::is_some) {
            return Err(bad_input(format!(
                "{}: here optimize tunes the access rule or the rate for protocol.penalty, and not \
                 (l, n); leave out all flags but --simulate and --effort",
                file.name()
            )));
        }
        let progress = Progress::new("tuning");
        let answer =
            Tuning::search(file, self.simulate, self.effort()?, &|done| progress.show(done, ""))?;
        drop(progress);
        print(self.json, &answer, &answer)?;
        Ok(Status::Complete)
    }

    fn effort(&self) -> Result<f64> {
        let effort = self.effort.unwrap_or(1.0);
        EFFORT.check(effort).map_err(|problem| bad_input(format!("--effort: {problem}")))?;
        Ok(effort)
    }

    fn by_simulation(
        &self,
        file: &ScenarioFile,
        scenario: &Scenario,
        search: Search,
    ) -> Result<Status> {
        if search.objective == Objective::MsePaper {
            return Err(bad_input(
                "--objective paper is a formula, which --simulate cannot measure; use mse or penalty",
            ));
        }
        let effort = self.effort()?;
        let usual = if scenario.beyond_analysis().is_some() { Links::Own } else { Links::All };
        let links = self.links.unwrap_or(usual);
        let progress = Progress::new("searching");
        let answer = simulated::Answer::search(file, links, search, effort, &|done| {
            progress.show(done, "")
        })?;
        drop(progress);
        print(self.json, &answer, &answer)?;
        answer.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
        Ok(Status::Complete)
    }

    fn search(&self, scenario: &Scenario) -> Result<Search> {
        let mut usual = if self.simulate { SIMULATED } else { Search::default() };
        if scenario.source.trace.is_some() {
            // A recording meets a real quantizer, for which the paper's formula picks too few bits.
            usual.objective = Objective::Mse;
        }
        let (objective, min_bits) = (self.objective.unwrap_or(usual.objective), self.min_bits);
        let min_redundancy = self.min_redundancy.unwrap_or(usual.min_redundancy);
        let max_bits = self.max_bits.unwrap_or(usual.max_bits.max(min_bits));
        let max_length = self.max_length.unwrap_or(usual.max_length);
        if min_bits > max_bits {
            return Err(bad_input(format!(
                "--min-bits {min_bits} is above --max-bits {max_bits}; lower the one or raise the other"
            )));
        }
        if min_bits + min_redundancy > max_length {
            return Err(bad_input(format!(
                "--max-length {max_length} leaves no room for --min-bits {min_bits} and \
                 --min-redundancy {min_redundancy}; raise it, or lower one of them"
            )));
        }
        Ok(Search { objective, min_bits, max_bits, min_redundancy, max_length })
    }

    fn betas(&self, file: &ScenarioFile, scenario: &Scenario) -> Result<Vec<Span>> {
        let last = match self.max_beta {
            Some(beta) => {
                let furthest = [Override::new("receiver.processing_time", beta)];
                let checked = file.without("protocol.timeout").resolve(&furthest);
                let checked = checked.map_err(|error| error.context("--max-beta"))?;
                checked.scenario.receiver.processing_time
            }
            None => {
                let stretch = scenario.channel.bit_time * SCANNED_BITS;
                stretch * ((scenario.receiver.processing_time - Span::TICK).or_zero() / stretch + 1)
            }
        };
        Ok(even_steps(last, self.beta_steps.unwrap_or(BETA_STEPS)))
    }
}

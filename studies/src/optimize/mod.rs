//! The best (l, n) of a scenario by the analysis, the schemes ranked, and where FR overtakes IIR.
//!
//! ```
//! use aoilab_engine::experiment::ScenarioFile;
//! use aoilab_studies::optimize::Search;
//!
//! let scenario = ScenarioFile::example().resolve(&[])?.scenario;
//! let best = Search::default().best(&scenario)?;
//! assert_eq!((best.bits, best.length), (5, 7));
//! # Ok::<(), anyhow::Error>(())
//! ```

mod frontier;
pub mod simulated;
mod switch;
pub mod text;
#[doc(hidden)]
pub mod tuning;

use std::ops::RangeInclusive;

use aoilab_model::analysis::{AnalysisError, Theory};
use aoilab_model::quantizer::MAX_BITS;
use aoilab_model::scenario::{MAX_LENGTH, Scenario, Scheme};
use serde::Serialize;

use frontier::Frontier;
pub use switch::{Switch, Switches, even_steps};

/// What to minimize.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Objective {
    /// The MSE by the paper's formula
    #[default]
    #[value(name = "paper", alias = "mse_paper", alias = "mse-paper")]
    MsePaper,
    /// The MSE with a Lloyd-Max quantizer
    #[value(name = "lloyd-max", alias = "mse")]
    Mse,
    /// The mean of the scenario's protocol.penalty
    Penalty,
}

impl Objective {
    pub fn of(self, theory: &Theory) -> f64 {
        match self {
            Objective::MsePaper => theory.mse_paper,
            Objective::Mse => theory.mse,
            Objective::Penalty => theory.penalty,
        }
    }
}

/// An objective, and the pairs (l, n) to choose from.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Search {
    pub objective: Objective,
    pub min_bits: u32,
    pub max_bits: u32,
    /// The least n - l. The paper's published optima need 2.
    pub min_redundancy: u32,
    pub max_length: u32,
}

impl Default for Search {
    fn default() -> Search {
        Search {
            objective: Objective::default(),
            min_bits: 1,
            max_bits: MAX_BITS,
            min_redundancy: 2,
            max_length: MAX_LENGTH,
        }
    }
}

/// One scheme at its best.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Best {
    pub scheme: &'static str,
    pub bits: u32,
    pub length: u32,
    #[serde(flatten)]
    pub theory: Theory,
    /// Set if some pairs were too costly to rule out: the least that any of them might reach.
    pub unproven_above: Option<f64>,
}

impl Search {
    /// The best pair for the scenario's scheme. Of equally good pairs, the shortest word wins.
    ///
    /// Panics if the search holds no pair.
    pub fn best(&self, scenario: &Scenario) -> Result<Best, AnalysisError> {
        assert!(!self.lengths(self.min_bits).is_empty() && !self.bits().is_empty());
        Frontier::new(self, scenario).best()
    }

    /// The four schemes, each at its own best pair: the best first, and those without a value last.
    pub fn ranking(&self, scenario: &Scenario) -> Vec<(&'static str, Result<Best, AnalysisError>)> {
        let schemes =
            [(Scheme::Iir, true), (Scheme::Fr, true), (Scheme::Iir, false), (Scheme::Fr, false)];
        let mut ranking = Vec::from(schemes.map(|(scheme, enhanced)| {
            let scenario = with_scheme(scenario, scheme, enhanced);
            (scenario.scheme_name(), self.best(&scenario))
        }));
        ranking.sort_by_key(|(_, best)| {
            best.map_or(u64::MAX, |best| frontier::rank(self.objective.of(&best.theory)))
        });
        ranking
    }

    pub fn bits(&self) -> RangeInclusive<u32> {
        self.min_bits..=self.max_bits
    }

    pub fn lengths(&self, bits: u32) -> RangeInclusive<u32> {
        bits + self.min_redundancy..=self.max_length
    }

    /// A warning for each edge of the search that the pair lies on.
    pub fn edges(&self, bits: u32, length: u32) -> Vec<String> {
        let raise = |flag: &str, at_limit: bool| {
            if at_limit { "aoilab goes no further".to_owned() } else { format!("raise {flag}") }
        };
        let redundancy = self.min_redundancy;
        let edges = [
            (bits == self.min_bits && bits > 1, format!("l = {bits}"), "lower --min-bits".into()),
            (bits == self.max_bits, format!("l = {bits}"), raise("--max-bits", bits == MAX_BITS)),
            (
                length == bits + redundancy && redundancy > 0,
                format!("n = l + {redundancy}"),
                "lower --min-redundancy".into(),
            ),
            (
                length == self.max_length,
                format!("n = {length}"),
                raise("--max-length", length == MAX_LENGTH),
            ),
        ];
        let warning = |(_, edge, remedy)| {
            format!(
                "The optimum lies on the edge of the search ({edge}), so a better pair may lie \
                 beyond it; {remedy}."
            )
        };
        edges.into_iter().filter(|&(reached, ..)| reached).map(warning).collect()
    }
}

pub fn with_scheme(scenario: &Scenario, scheme: Scheme, enhanced: bool) -> Scenario {
    let mut scenario = scenario.clone();
    (scenario.protocol.scheme, scenario.protocol.enhanced) = (scheme, enhanced);
    scenario
}

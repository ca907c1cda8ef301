//! The answer of `aoilab optimize`, as a document and as text.

use std::fmt::{self, Display, Formatter};

use aoilab_engine::results::FORMAT;
use aoilab_engine::results::text::{number, percent, table};
use aoilab_model::analysis::{AnalysisError, Theory};
use aoilab_model::scenario::{Penalty, Scenario};
use aoilab_model::time::Span;
use serde::Serialize;

use super::{Best, Objective, Search, Switches};

#[derive(Serialize)]
pub struct Answer {
    format: u32,
    scenario: String,
    #[serde(flatten)]
    best: Best,
    search: Search,
    /// The pair that the scenario has now.
    current: Current,
    ranking: Vec<Best>,
    switches: Switches,
    pub warnings: Vec<String>,
    notes: Vec<String>,
    #[serde(skip)]
    has_own_penalty: bool,
    #[serde(skip)]
    enhanced: bool,
}

#[derive(Serialize)]
struct Current {
    bits: u32,
    length: u32,
    #[serde(flatten)]
    theory: Option<Theory>,
}

impl Answer {
    pub fn new(
        name: &str,
        scenario: &Scenario,
        search: &Search,
        betas: &[Span],
    ) -> Result<Answer, AnalysisError> {
        let ((ranking, theory), switches) = rayon::join(
            || (search.ranking(scenario), Theory::of(scenario).ok()),
            || search.switches(scenario, betas),
        );
        let own = ranking.iter().find(|(scheme, _)| *scheme == scenario.scheme_name());
        let best = own.expect("the ranking holds every scheme").1?;
        let mut warnings = search.edges(best.bits, best.length);
        warnings.extend(ranking.iter().filter_map(|(scheme, best)| match best {
            Err(error) => Some(format!("{scheme} is not ranked: {error}.")),
            Ok(best) => best.unproven_above.map(|at_least| {
                format!(
                    "The pair for {scheme} is the best found, but others were too costly to rule \
                     out; none is below {}. Narrow the search with --max-length and --max-bits.",
                    number(at_least)
                )
            }),
        }));
        if let Some(beta) = betas.iter().find(|&&beta| Some(beta) > switches.scanned_to) {
            warnings.push(format!(
                "FR and IIR were not compared from beta = {beta} on, where the analysis is too \
                 costly or has no value. Narrow the search with --max-length and --max-bits."
            ));
        }
        Ok(Answer {
            format: FORMAT,
            scenario: name.to_owned(),
            best,
            search: search.clone(),
            current: Current {
                bits: scenario.quantizer.bits,
                length: scenario.code.length,
                theory,
            },
            ranking: ranking.into_iter().filter_map(|(_, best)| best.ok()).collect(),
            switches,
            warnings,
            notes: notes(scenario, search.objective),
            has_own_penalty: scenario.protocol.penalty != Penalty::Mse,
            enhanced: scenario.protocol.enhanced,
        })
    }

    fn ranking_table(&self) -> String {
        let heads = ["scheme", "(l, n)", "MSE, paper", "MSE, Lloyd-Max", "age", "threshold"];
        let penalty = self.has_own_penalty.then_some("penalty");
        let heads = heads.into_iter().chain(penalty).chain(["behind"]).map(str::to_owned).collect();
        let value = |best: &Best| self.search.objective.of(&best.theory);
        let row = |best: &Best| {
            let Theory { mse_paper, mse, age, threshold, penalty } = best.theory;
            let numbers = [mse_paper, mse, age, threshold.units()].into_iter();
            let numbers = numbers.chain(self.has_own_penalty.then_some(penalty)).map(number);
            let behind = value(best) / value(&self.ranking[0]) - 1.0;
            let names = [best.scheme.to_owned(), format!("({}, {})", best.bits, best.length)];
            names
                .into_iter()
                .chain(numbers)
                .chain((behind > 1e-9).then(|| percent(behind)))
                .collect()
        };
        table(&[heads].into_iter().chain(self.ranking.iter().map(row)).collect::<Vec<_>>())
    }

    fn write_switches(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Switches { fr_stays_ahead_from, changes, scanned_to: Some(last), .. } = &self.switches
        else {
            return Ok(());
        };
        let kind = if self.enhanced { "Enhanced" } else { "Plain" };
        writeln!(f, "{kind} FR against IIR for beta from 0 to {last}, each at its best (l, n):")?;
        match (fr_stays_ahead_from, changes.len()) {
            (Some(_), 1) => writeln!(f, "  FR is ahead throughout.")?,
            (None, 1) => writeln!(f, "  FR is never ahead; --max-beta looks further.")?,
            (Some(beta), _) => writeln!(f, "  FR overtakes IIR for good at beta = {beta}.")?,
            (None, _) => writeln!(f, "  FR does not stay ahead; --max-beta looks further.")?,
        }
        let leads = changes.windows(2).filter(|pair| pair[0].fr_ahead);
        let leads: Vec<_> =
            leads.map(|pair| format!("from {} until {}", pair[0].beta, pair[1].beta)).collect();
        if leads.is_empty() {
            return Ok(());
        }
        writeln!(f, "  It leads for a while {}.", leads.join(", "))
    }
}

fn notes(scenario: &Scenario, objective: Objective) -> Vec<String> {
    let recorded = scenario.source.trace.is_some().then_some(
        "These values are for the Ornstein-Uhlenbeck process that the link assumes, with a Gaussian \
         quantizer. `aoilab sweep` measures pairs on the recording itself.",
    );
    let penalty = (scenario.protocol.penalty != Penalty::Mse).then_some(match objective {
        Objective::Penalty => {
            "A penalty of age alone gains nothing from a finer quantizer; --min-bits sets the \
             precision that you need."
        }
        Objective::MsePaper | Objective::Mse => {
            "The sender's waiting minimizes protocol.penalty, but (l, n) minimizes the MSE; \
             --objective penalty makes them agree."
        }
    });
    recorded.into_iter().chain(penalty).map(str::to_owned).collect()
}

impl Display for Answer {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Best { scheme, bits, length, theory, .. } = self.best;
        let objective = self.search.objective;
        let what = match objective {
            Objective::MsePaper => "MSE by the paper's formula",
            Objective::Mse => "MSE with a Lloyd-Max quantizer",
            Objective::Penalty => "mean penalty",
        };
        let name = self.scenario.escape_debug();
        writeln!(f, "{name}: {scheme} is best at (l, n) = ({bits}, {length})")?;
        write!(f, "  {what}: {}", number(objective.of(&theory)))?;
        match self.current {
            Current { bits: l, length: n, .. } if (l, n) == (bits, length) => {
                writeln!(f, "; the scenario has this pair already")?;
            }
            Current { bits: l, length: n, theory } => {
                let now = theory.map_or("no value".to_owned(), |now| number(objective.of(&now)));
                writeln!(f, ", against {now} at the scenario's ({l}, {n})")?;
                writeln!(f, "  --set quantizer.bits={bits} --set code.length={length}")?;
            }
        }
        writeln!(f, "\n{}", self.ranking_table())?;
        self.write_switches(f)?;
        self.notes.iter().try_for_each(|note| writeln!(f, "Note: {note}"))
    }
}

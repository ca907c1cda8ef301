//! The processing times (beta) at which FR and IIR change places, each at its own best pair.

use aoilab_model::scenario::{Scenario, Scheme};
use aoilab_model::time::Span;
use serde::Serialize;

use super::frontier::{BUDGET, Frontier, rank};
use super::{Search, with_scheme};

/// The work that each beta adds to the allowance of a scan.
const BUDGET_PER_BETA: u64 = BUDGET / 20;

/// The curves are jagged, since only whole bits fit into an attempt, and may cross many times.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Switches {
    /// The least beta from which FR stays ahead up to `scanned_to`.
    pub fr_stays_ahead_from: Option<Span>,
    /// The first beta, and each at which the lead has changed.
    pub changes: Vec<Switch>,
    /// The last beta at which the leader is known.
    pub scanned_to: Option<Span>,
    /// False if the scan ended early because the analysis is too costly.
    pub complete: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Switch {
    pub beta: Span,
    /// False at a tie.
    pub fr_ahead: bool,
}

/// From zero to `last` in `steps` steps.
pub fn even_steps(last: Span, steps: u32) -> Vec<Span> {
    let ticks = |step| i128::from(last.ticks()) * i128::from(step) / i128::from(steps);
    (0..=steps).map(|step| Span::from_ticks(ticks(step) as i64)).collect()
}

impl Search {
    /// Compares FR with IIR, both enhanced if the scenario is, at increasing `betas`.
    pub fn switches(&self, scenario: &Scenario, betas: &[Span]) -> Switches {
        let mut allowance = BUDGET + BUDGET_PER_BETA * betas.len() as u64;
        let lead = |&beta| {
            let mut scenario = scenario.clone();
            scenario.receiver.processing_time = beta;
            Some(Switch { beta, fr_ahead: self.fr_is_ahead(&scenario, &mut allowance)? })
        };
        let mut changes: Vec<Switch> = betas.iter().map_while(lead).collect();
        let complete = changes.len() == betas.len();
        let scanned_to = changes.last().map(|last| last.beta);
        changes.dedup_by_key(|switch| switch.fr_ahead);
        let fr_stays_ahead_from = changes.last().filter(|last| last.fr_ahead).map(|last| last.beta);
        Switches { fr_stays_ahead_from, changes, scanned_to, complete }
    }

    /// `None` if that cannot be proven within the allowance.
    fn fr_is_ahead(&self, scenario: &Scenario, allowance: &mut u64) -> Option<bool> {
        let mut settle = |scheme, cutoff| {
            let scenario = with_scheme(scenario, scheme, scenario.protocol.enhanced);
            let mut frontier = Frontier::new(self, &scenario);
            frontier.tighten(BUDGET.min(*allowance), cutoff);
            *allowance = allowance.saturating_sub(frontier.work);
            let reached = frontier.least().filter(|least| least.exact);
            (frontier.at_least(), reached.map_or(f64::INFINITY, |least| least.at_least))
        };
        let (fr_at_least, fr_reached) = settle(Scheme::Fr, f64::INFINITY);
        let (iir_at_least, iir_reached) = settle(Scheme::Iir, fr_reached);
        if rank(fr_reached) < rank(iir_at_least) {
            Some(true)
        } else {
            (iir_reached.is_finite() && rank(iir_reached) <= rank(fr_at_least)).then_some(false)
        }
    }
}

//! Best-first search over (l, n). Each pair holds a lower bound on its objective, and the least
//! bound is tightened until it is exact, which proves that no other pair is better.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use aoilab_model::analysis::{self, AnalysisError, Bound, Quantity, Theory};
use aoilab_model::scenario::{Penalty, Scenario};

use super::{Best, Objective, Search};

/// The work allowed for proving a pair the best. If that fails, as much again is spent on
/// finding a good one. [`Bound::work`] gives the unit.
pub(super) const BUDGET: u64 = 300_000_000;
/// Tightening a bound multiplies the number of decoding attempts that it covers by this.
const DEEPENING: usize = 4;

/// Orders values that are not negative, treating those within rounding error as equal.
pub(super) fn rank(value: f64) -> u64 {
    (value.max(0.0).to_bits() + (1 << 11)) >> 12
}

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    bits: u32,
    length: u32,
    attempts: usize,
    pub at_least: f64,
    pub exact: bool,
}

pub(super) struct Frontier<'a> {
    search: &'a Search,
    scenario: Scenario,
    /// By rank, length and bits. An untightened candidate also stands for all longer words.
    open: BTreeMap<(u64, u32, u32), Candidate>,
    /// The least bound of a pair that was given up without being ruled out.
    given_up: f64,
    /// Why the last pair without a value has none.
    failure: AnalysisError,
    pub work: u64,
}

impl<'a> Frontier<'a> {
    pub fn new(search: &'a Search, scenario: &Scenario) -> Frontier<'a> {
        let mut frontier = Frontier {
            search,
            scenario: scenario.clone(),
            open: BTreeMap::new(),
            given_up: f64::INFINITY,
            failure: AnalysisError::TailTooLong,
            work: 0,
        };
        search.bits().for_each(|bits| frontier.admit(bits, *search.lengths(bits).start()));
        frontier
    }

    pub fn best(mut self) -> Result<Best, AnalysisError> {
        self.tighten(BUDGET, f64::INFINITY);
        if self.least().is_some_and(|least| !least.exact) {
            self.keep_one_length_each();
            self.tighten(self.work + BUDGET, f64::INFINITY);
        }
        let settled = self.open.values().copied().find(|candidate| candidate.exact);
        let guess = self.least().filter(|least| !least.exact);
        let finalists: Vec<_> = settled.into_iter().chain(guess).map(|c| self.finish(c)).collect();
        let objective = self.search.objective;
        let best = finalists.into_iter().flatten().min_by_key(|b| rank(objective.of(&b.theory)));
        let mut best = best.ok_or(self.failure)?;
        let at_least = self.at_least();
        // The margin is for rounding: a bound and the analysis sum in different orders.
        best.unproven_above =
            (at_least < objective.of(&best.theory) * (1.0 - 1e-9)).then_some(at_least);
        Ok(best)
    }

    /// The candidate with the least bound.
    pub fn least(&self) -> Option<Candidate> {
        self.open.values().next().copied()
    }

    /// No pair that is left does better than this.
    pub fn at_least(&self) -> f64 {
        self.least().map_or(f64::INFINITY, |least| least.at_least).min(self.given_up)
    }

    /// Goes on until the least bound is exact or above `cutoff`, or the work has reached `budget`.
    pub fn tighten(&mut self, budget: u64, cutoff: f64) {
        while let Some(least) = self.least() {
            if least.exact || rank(least.at_least) > rank(cutoff) || self.work >= budget {
                return;
            }
            self.open.pop_first();
            if least.attempts == 1 {
                self.admit(least.bits, least.length + 1);
            }
            self.bound(Candidate { attempts: least.attempts * DEEPENING, ..least });
        }
    }

    fn admit(&mut self, bits: u32, length: u32) {
        if length <= self.search.max_length {
            self.bound(Candidate { bits, length, attempts: 1, at_least: 0.0, exact: false });
        }
    }

    fn bound(&mut self, candidate: Candidate) {
        let Candidate { bits, length, attempts, .. } = candidate;
        (self.scenario.quantizer.bits, self.scenario.code.length) = (bits, length);
        let (objective, scenario) = (self.search.objective, &self.scenario);
        let of_age = objective == Objective::Penalty && scenario.protocol.penalty != Penalty::Mse;
        let quantity = if of_age { Quantity::Penalty } else { Quantity::Staleness };
        let Bound { at_least, exact, work } = Bound::on(quantity, scenario, attempts);
        self.work += work;
        let as_objective = |average| match analysis::mse_at(scenario, average) {
            _ if of_age => average,
            [paper, _] if objective == Objective::MsePaper => paper,
            [_, lloyd_max] => lloyd_max,
        };
        match at_least.map(as_objective) {
            Ok(at_least) => {
                let candidate = Candidate { at_least, exact, ..candidate };
                self.open.insert((rank(at_least), length, bits), candidate);
            }
            Err(error) => self.give_up(candidate, error),
        }
    }

    fn give_up(&mut self, candidate: Candidate, error: AnalysisError) {
        self.failure = error;
        if error != AnalysisError::Diverges {
            self.given_up = self.given_up.min(candidate.at_least);
        }
    }

    /// Keeps what is exact, and for each l the least of the bounds that were tightened most.
    fn keep_one_length_each(&mut self) {
        let promising = |bits: u32| {
            let same_bits = self.open.values().filter(|candidate| candidate.bits == bits);
            same_bits.min_by_key(|candidate| Reverse(candidate.attempts)).map(|c| (bits, c.length))
        };
        let kept: Vec<_> = self.search.bits().filter_map(promising).collect();
        self.open.retain(|_, candidate| {
            let keep = candidate.exact || kept.contains(&(candidate.bits, candidate.length));
            if !keep {
                self.given_up = self.given_up.min(candidate.at_least);
            }
            keep
        });
    }

    /// Takes a candidate off the frontier, and analyses it in full.
    fn finish(&mut self, candidate: Candidate) -> Option<Best> {
        let Candidate { bits, length, at_least, .. } = candidate;
        self.open.remove(&(rank(at_least), length, bits));
        (self.scenario.quantizer.bits, self.scenario.code.length) = (bits, length);
        let theory = Theory::of(&self.scenario).map_err(|error| self.give_up(candidate, error));
        let scheme = self.scenario.scheme_name();
        Some(Best { scheme, bits, length, theory: theory.ok()?, unproven_above: None })
    }
}

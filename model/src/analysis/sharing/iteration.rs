//! Two or three sensors in equal slots, as a Markov chain of their ages.

use super::turns::{self, Turns, mean_over};
use crate::analysis::{AnalysisError, Theory, mse_at};
use crate::penalty::Curve;
use crate::scenario::{Access, Whole};
use crate::time::Span;

const MAX_STATES: usize = 400_000;
const MAX_ROUNDS: usize = 3000;
/// The share of the time that an age may spend at the last value that the chain has for it.
const CUT_OFF: f64 = 1e-5;
const TOLERANCE: f64 = 1e-6;
/// Staying put now and then changes no average, and keeps a chain with a cycle from oscillating.
const LAZINESS: f64 = 0.25;

pub(super) struct Chain {
    /// One for each sensor, with the place of its kind.
    sensors: Vec<(Turns, usize)>,
    slot: Span,
}

/// The ages in slots, less one, each below `ages`.
struct States {
    ages: usize,
    sensors: usize,
}

impl States {
    fn count(&self) -> usize {
        self.ages.pow(self.sensors as u32)
    }

    fn ages_in(&self, state: usize) -> [usize; 3] {
        [state % self.ages, state / self.ages % self.ages, state / self.ages / self.ages]
    }

    /// The state after a slot with no delivery, and after one of each sensor.
    fn after(&self, state: usize) -> (u32, [u32; 3]) {
        let ages = self.ages_in(state);
        let parts = [0, 1, 2].map(|sensor| match sensor < self.sensors {
            true => ((ages[sensor] + 1).min(self.ages - 1) * self.ages.pow(sensor as u32)) as u32,
            false => 0,
        });
        let older: u32 = parts.iter().sum();
        (older, parts.map(|part| older - part))
    }
}

impl Chain {
    /// `None` unless every answer is in by the end of its slot.
    pub fn of(whole: &Whole) -> Option<Chain> {
        whole.extras().access().filter(|_| (2..=3).contains(&whole.scenario().flows))?;
        let kinds = turns::analyzed(whole).ok()?.into_iter().enumerate();
        let sensors: Vec<_> =
            kinds.flat_map(|(place, it)| vec![(it.clone(), place); it.count as usize]).collect();
        let slot = sensors[0].0.length;
        let fits = |(it, _): &(Turns, usize)| [it.length, it.answered_after, it.delay] == [slot; 3];
        sensors.iter().all(fits).then_some(Chain { sensors, slot })
    }

    fn age(&self, slots: usize) -> Span {
        self.slot * (slots as i64 + 1)
    }

    /// Ever larger chains, until ages seldom reach their end.
    fn solve<T>(&self, attempt: impl Fn(&States) -> Option<T>) -> Option<T> {
        let sizes =
            [24, 40, 70, 140, 300, 600].map(|ages| States { ages, sensors: self.sensors.len() });
        sizes.iter().take_while(|states| states.count() <= MAX_STATES).find_map(attempt)
    }

    /// For each sensor, the long-run chance of each age, when `chosen` says who sends in each state.
    fn age_laws(&self, states: &States, chosen: &[usize]) -> Option<Vec<Vec<f64>>> {
        let next: Vec<_> = (0..states.count()).map(|state| states.after(state)).collect();
        let mut chances = vec![0.0; next.len()];
        chances[0] = 1.0;
        (0..MAX_ROUNDS).find(|_| {
            let mut later: Vec<f64> = chances.iter().map(|chance| LAZINESS * chance).collect();
            for ((chance, (missed, delivered)), &sensor) in chances.iter().zip(&next).zip(chosen) {
                let (moving, success) = ((1.0 - LAZINESS) * chance, self.sensors[sensor].0.success);
                later[delivered[sensor] as usize] += moving * success;
                later[*missed as usize] += moving * (1.0 - success);
            }
            let moved: f64 = later.iter().zip(&chances).map(|(a, b)| (a - b).abs()).sum();
            chances = later;
            moved < TOLERANCE / 10.0
        })?;
        let mut laws = vec![vec![0.0; states.ages]; states.sensors];
        for (state, chance) in chances.into_iter().enumerate() {
            laws.iter_mut().zip(states.ages_in(state)).for_each(|(law, age)| law[age] += chance);
        }
        Some(laws)
    }

    /// The long-run values of each kind under a rule that goes by an index.
    pub fn evaluate(&self, whole: &Whole, access: &Access) -> Result<Vec<Theory>, AnalysisError> {
        let uncovered = AnalysisError::NotCovered("this access rule");
        let index = match access {
            Access::MaxWeight => Turns::max_weight_index,
            Access::Whittle => Turns::whittle_index,
            _ => return Err(uncovered),
        };
        let laws = self.solve(|states| {
            let indices = self.table(states, index);
            let highest = |state| {
                let ages = states.ages_in(state);
                least_of((0..states.sensors).map(|sensor| -indices[sensor][ages[sensor]])).0
            };
            let laws = self.age_laws(states, &Vec::from_iter((0..states.count()).map(highest)))?;
            laws.iter().all(|law| law[states.ages - 1] < CUT_OFF).then_some(laws)
        });
        let laws = laws.ok_or(uncovered)?;
        let of_kind = |(place, sensors): (usize, &crate::scenario::Sensors)| {
            let own = || self.sensors.iter().zip(&laws).filter(|((_, kind), _)| *kind == place);
            let mean = |curve: &Curve| {
                let ages = own().flat_map(|(_, law)| law.iter().enumerate());
                let sum: f64 =
                    ages.map(|(age, p)| p * mean_over(curve, self.age(age), self.slot)).sum();
                sum / own().count() as f64
            };
            let errors = mse_at(&sensors.scenario, mean(&sensors.scenario.staleness()));
            Theory::with_errors(&sensors.scenario, mean(&Curve::Age), errors)
        };
        whole.sensors.iter().enumerate().map(of_kind).collect()
    }

    fn table(&self, states: &States, of: impl Fn(&Turns, Span) -> f64) -> Vec<Vec<f64>> {
        let row = |turns| (0..states.ages).map(|age| of(turns, self.age(age))).collect();
        self.sensors.iter().map(|(turns, _)| row(turns)).collect()
    }

    /// The least weighted penalty, by relative value iteration.
    pub fn optimum(&self) -> Option<f64> {
        let weights: f64 = self.sensors.iter().map(|(turns, _)| turns.weight).sum();
        self.solve(|states| {
            let penalties =
                self.table(states, |it, age| it.weight / weights * it.penalty_from(age));
            let cost = |state| {
                penalties.iter().zip(states.ages_in(state)).map(|(row, age)| row[age]).sum()
            };
            let moves: Vec<(f64, _)> =
                (0..states.count()).map(|it| (cost(it), states.after(it))).collect();
            let (mut values, mut chosen) = (vec![0.0; moves.len()], vec![0; moves.len()]);
            let optimum = (0..MAX_ROUNDS).find_map(|_| {
                let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
                let mut later = values.clone();
                for (state, (cost, (missed, delivered))) in moves.iter().enumerate() {
                    let missed = values[*missed as usize];
                    let gains = self.sensors.iter().zip(delivered).map(|((turns, _), &next)| {
                        turns.success * (values[next as usize] - missed)
                    });
                    let (sensor, gain) = least_of(gains);
                    let step = cost + (1.0 - LAZINESS) * (missed + gain - values[state]);
                    (later[state], chosen[state]) = (values[state] + step, sensor);
                    (least, most) = (least.min(step), most.max(step));
                }
                values = later;
                (most - least <= TOLERANCE * most).then_some((least + most) / 2.0)
            })?;
            // At the last age a penalty stops growing, which is true only of one that has flattened.
            let laws = self.age_laws(states, &chosen)?;
            let last = states.ages - 1;
            let growth = |row: &Vec<f64>| (row[last] - row[last - 1]) * last as f64 / optimum;
            let is_exact = |(law, row): (&Vec<f64>, _)| law[last] * growth(row) < 10.0 * CUT_OFF;
            laws.iter().zip(&penalties).all(is_exact).then_some(optimum)
        })
    }
}

/// The first of the least values, with its place.
fn least_of(values: impl Iterator<Item = f64>) -> (usize, f64) {
    values.enumerate().fold((0, f64::INFINITY), |least, it| if it.1 < least.1 { it } else { least })
}

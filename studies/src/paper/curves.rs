//! The grids behind the paper's curves.

use anyhow::Result;
use aoilab_model::scenario::Scheme;
use aoilab_model::stats::Estimate;
use aoilab_model::time::Span;
use rayon::prelude::*;

use super::case::{Case, Distortion, Solved};
use crate::optimize::even_steps;

pub const SCHEMES: [Scheme; 2] = [Scheme::Iir, Scheme::Fr];
pub const CROSSOVERS: [f64; 2] = [0.1, 0.4];
pub const LINKS: [(f64, Scheme); 4] = [
    (CROSSOVERS[0], Scheme::Iir),
    (CROSSOVERS[0], Scheme::Fr),
    (CROSSOVERS[1], Scheme::Iir),
    (CROSSOVERS[1], Scheme::Fr),
];
/// The slow and the fast process, in the figure against l.
pub const THETAS: [f64; 2] = [0.01, 0.5];
/// The process in the figures against beta.
pub const MIDDLE_THETA: f64 = 0.25;
pub const BETA: Span = Span::from_ticks(150_000_000);
const MOST_BITS: u32 = 8;
const BETA_STEPS: u32 = 100;
const SIMULATED_EVERY: usize = 10;

pub fn betas() -> Vec<Span> {
    even_steps(Span::from_units(1.0), BETA_STEPS)
}

/// Hundreds of reversion times (1 / theta), without which an interval is too narrow.
pub fn simulated_duration(theta: f64) -> Span {
    Span::from_units((600.0 / theta).max(10_000.0))
}

/// A case, with a seed if it is to be simulated as well.
#[derive(Clone, Copy)]
pub struct Task(Case, Option<u32>);

impl Task {
    /// Its cost for the progress bar, in units of simulated time.
    pub fn work(&self) -> Span {
        self.1.map_or(Span::from_units(500.0), |_| simulated_duration(self.0.theta))
    }
}

pub fn tasks() -> Vec<Task> {
    let (mut tasks, mut seed) = (Vec::new(), 0);
    for (crossover, scheme) in LINKS {
        let case =
            Case { theta: MIDDLE_THETA, crossover, beta: BETA, scheme, enhanced: true, bits: None };
        for (bits, theta) in (1..=MOST_BITS).flat_map(|bits| THETAS.map(|theta| (bits, theta))) {
            seed += 1;
            tasks.push(Task(Case { theta, bits: Some(bits), ..case }, Some(seed)));
        }
        for (step, beta) in betas().into_iter().enumerate() {
            seed += 1;
            let seed = (step % SIMULATED_EVERY == 0).then_some(seed);
            tasks.extend([true, false].map(|enhanced| Task(Case { beta, enhanced, ..case }, seed)));
        }
    }
    tasks
}

pub struct Curves(Vec<Solved>);

impl Curves {
    pub fn compute(tasks: Vec<Task>, on_task: &(dyn Fn(Span) + Sync)) -> Result<Curves> {
        let solve = |task @ Task(case, seed)| {
            let mut solved = case.solve()?;
            if let Some(seed) = seed {
                solved.simulate(simulated_duration(case.theta), seed)?;
            }
            on_task(task.work());
            Ok(solved)
        };
        tasks.into_par_iter().with_max_len(1).map(solve).collect::<Result<_>>().map(Curves)
    }

    pub fn all(&self) -> &[Solved] {
        &self.0
    }

    /// One curve, in order of l or of beta.
    pub fn curve(
        &self,
        theta: f64,
        crossover: f64,
        scheme: Scheme,
        enhanced: bool,
    ) -> Vec<&Solved> {
        let wanted = (theta, crossover, scheme, enhanced);
        let on_it = |Solved { case, .. }: &&Solved| {
            (case.theta, case.crossover, case.scheme, case.enhanced) == wanted
        };
        self.0.iter().filter(on_it).collect()
    }

    /// The enhanced link and the plain one at each beta.
    pub fn pairs(&self, crossover: f64, scheme: Scheme) -> Vec<(&Solved, &Solved)> {
        let [enhanced, plain] =
            [true, false].map(|e| self.curve(MIDDLE_THETA, crossover, scheme, e));
        enhanced.into_iter().zip(plain).collect()
    }

    /// The percentage of the MSE that enhancement saves, at each beta.
    pub fn gains(&self, crossover: f64, scheme: Scheme) -> Vec<(Span, f64)> {
        let pairs = self.pairs(crossover, scheme).into_iter();
        pairs
            .map(|(enhanced, plain)| (enhanced.case.beta, 100.0 * enhanced.gain_over(plain)))
            .collect()
    }

    pub fn csv(&self) -> String {
        let cells = |estimate: Option<Estimate>| {
            estimate.map_or(",,".to_owned(), |Estimate { mean, ci95: [low, high] }| {
                format!("{mean:?},{low:?},{high:?}")
            })
        };
        let row = |solved @ Solved { case, best, .. }: &Solved| {
            let Case { theta, crossover, beta, bits, .. } = case;
            let against = if bits.is_some() { "bits" } else { "beta" };
            let values = [Distortion::Paper, Distortion::LloydMax]
                .map(|kind| format!("{:?},{}", solved.mse(kind), cells(solved.simulated(kind))));
            let link = format!("{},{},{}", best.scheme, best.bits, best.length);
            format!("{against},{theta},{crossover},{beta},{link},{}\n", values.join(","))
        };
        let header = "against,theta,crossover,beta,scheme,bits,length,mse_paper,simulated_mse_paper,\
                      simulated_mse_paper_low,simulated_mse_paper_high,mse,simulated_mse,\
                      simulated_mse_low,simulated_mse_high\n";
        header.to_owned() + &self.0.iter().map(row).collect::<String>()
    }
}

//! The paper's tracking example: one path to draw, and many to compare its published MSEs with.

use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Context, Result};
use aoilab_engine::experiment::{Experiment, ScenarioFile};
use aoilab_engine::interrupt::Interrupt;
use aoilab_engine::results::store::Store;
use aoilab_engine::results::{Status, Summary};
use aoilab_engine::simulation::{Simulation, simulate};
use aoilab_model::scenario::Scheme;
use aoilab_model::time::Span;
use rayon::prelude::*;
use serde::Serialize;

use super::case::{Case, Solved, scheme_label};
use super::curves::{BETA, CROSSOVERS, THETAS};

pub const PATHS: u32 = 1000;
pub const DURATION: Span = Span::from_ticks(500_000_000_000);

#[derive(Serialize)]
pub struct Tracking {
    pub scheme: &'static str,
    pub published: f64,
    pub mse_paper: f64,
    pub mse: f64,
    /// On the path that is drawn.
    pub path_mse: f64,
    /// The middle 95% of the paths.
    pub paths_95: [f64; 2],
    pub share_below_published: f64,
    /// The MSE of each path, in increasing order.
    #[serde(skip)]
    pub paths: Vec<f64>,
}

pub fn folder_name(scheme: Scheme) -> String {
    format!("tracking-{}", scheme_label(scheme).to_lowercase())
}

impl Tracking {
    /// Stores the first path as a run of its own, in a folder within `out`.
    pub fn compute(scheme: Scheme, out: &Path, on_path: &(dyn Fn() + Sync)) -> Result<Tracking> {
        let (theta, crossover) = (THETAS[0], CROSSOVERS[0]);
        let link =
            Case { theta, crossover, beta: BETA, scheme, enhanced: true, bits: None }.solve()?;
        let mse = |summary: &Summary| summary.mse.map(|mse| mse.mean).context("nothing was scored");
        let path = |seed| {
            on_path();
            mse(&simulate(&experiment(&link, seed)?, &Interrupt::never()))
        };
        let mut paths: Vec<f64> = (1..=PATHS).into_par_iter().map(path).collect::<Result<_>>()?;
        paths.sort_by(f64::total_cmp);
        let drawn = record(&experiment(&link, 1)?, &out.join(folder_name(scheme)))?;
        let published = if scheme == Scheme::Iir { 0.87 } else { 0.74 };
        let tail = paths.len() / 40;
        Ok(Tracking {
            scheme: scheme_label(scheme),
            published,
            mse_paper: link.best.theory.mse_paper,
            mse: link.best.theory.mse,
            path_mse: mse(&drawn)?,
            paths_95: [paths[tail], paths[paths.len() - 1 - tail]],
            share_below_published: paths.partition_point(|&mse| mse < published) as f64
                / f64::from(PATHS),
            paths,
        })
    }
}

fn experiment(link: &Solved, seed: u32) -> Result<Experiment> {
    ScenarioFile::example().experiment(&link.overrides(DURATION, seed))
}

fn record(experiment: &Experiment, folder: &Path) -> Result<Summary> {
    let (store, mut recorder) = Store::create(folder, true, experiment)?;
    let simulation = Simulation::of(&experiment.setup);
    let tally = simulation.run(Some(&mut recorder), |_| ControlFlow::Continue(()));
    let mut summary = Summary::new(experiment, &tally, Status::Complete);
    store.finish(&mut summary, recorder, &[]);
    if let Some(cause) = &summary.cause {
        anyhow::bail!("{cause}");
    }
    Ok(summary)
}

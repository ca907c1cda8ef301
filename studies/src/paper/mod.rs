//! Every numerical figure of the paper, computed, with a table of what was published.

pub mod case;
pub mod curves;
mod findings;
pub mod tracking;

use std::fmt::{self, Display, Formatter};
use std::fs::File;
use std::path::Path;
use std::sync::atomic::{AtomicI64, Ordering};

use anyhow::{Context, Result};
use aoilab_engine::progress::Progress;
use aoilab_engine::results::FORMAT;
use aoilab_engine::results::store::{self, files, write_whole};
use aoilab_engine::results::text::table;
use aoilab_model::scenario::Scheme;
use aoilab_model::time::Span;
use serde::Serialize;

use crate::optimize::{Search, Switches};
use case::{Distortion, scheme_label};
use curves::{CROSSOVERS, Curves, LINKS, MIDDLE_THETA, SCHEMES};
pub use findings::Finding;
use tracking::{DURATION, PATHS, Tracking};

pub const CURVES: &str = "curves.csv";

/// The document that `--json` prints and `summary.json` holds.
#[derive(Serialize)]
pub struct Reproduction {
    format: u32,
    version: &'static str,
    pub findings: Vec<Finding>,
    pub switches: Vec<SwitchPoint>,
    pub gains: Vec<Gain>,
    pub tracking: Vec<Tracking>,
    /// How many simulated intervals there are, and how many of them cover the analysis.
    pub intervals: usize,
    pub intervals_covering: usize,
    #[serde(skip)]
    pub curves: Curves,
}

#[derive(Serialize)]
pub struct SwitchPoint {
    pub crossover: f64,
    #[serde(flatten)]
    pub switches: Switches,
}

/// The largest gain from enhancement over all betas.
#[derive(Serialize)]
pub struct Gain {
    pub scheme: &'static str,
    pub crossover: f64,
    pub beta: Span,
    pub percent: f64,
}

impl Reproduction {
    /// Computes everything on all cores, and stores it in `folder`. The file is the folder's lock.
    pub fn store(folder: &Path, force: bool) -> Result<(Reproduction, File)> {
        for scheme in SCHEMES {
            store::Store::check_free(&folder.join(tracking::folder_name(scheme)), force)?;
        }
        let lock =
            store::claim(folder, &[files::SUMMARY, CURVES, files::REPORT, files::PLOTS], force)?;
        let paper = Reproduction::compute(folder)?;
        write_whole(&folder.join(files::SUMMARY), serde_json::to_string_pretty(&paper)? + "\n")?;
        write_whole(&folder.join(CURVES), paper.curves.csv())?;
        Ok((paper, lock))
    }

    fn compute(folder: &Path) -> Result<Reproduction> {
        let (tasks, progress) = (curves::tasks(), Progress::new("computing"));
        let paths = DURATION * (PATHS * SCHEMES.len() as u32);
        let (work, done) =
            (tasks.iter().fold(paths, |sum, task| sum + task.work()), AtomicI64::new(0));
        let advance = |by: Span| {
            let done = Span::from_ticks(done.fetch_add(by.ticks(), Ordering::Relaxed)) + by;
            progress.show(done.ratio(work), "");
        };
        let curves = Curves::compute(tasks, &advance)?;
        let tracking = SCHEMES.iter().map(|&s| Tracking::compute(s, folder, &|| advance(DURATION)));
        let tracking: Vec<Tracking> = tracking.collect::<Result<_>>()?;
        let switches = CROSSOVERS.iter().map(|&crossover| SwitchPoint::find(&curves, crossover));
        let switches: Vec<SwitchPoint> = switches.collect::<Result<_>>()?;
        let gains = LINKS.iter().map(|&(crossover, scheme)| Gain::find(&curves, crossover, scheme));
        let gains: Vec<Gain> = gains.collect::<Result<_>>()?;

        let mut findings = findings::best_pairs()?;
        findings.extend(findings::winners(&curves));
        findings.push(findings::switch(&switches));
        findings.extend(findings::gains(&gains, &curves));
        findings.extend(tracking.iter().map(findings::tracking));
        let covered = curves.all().iter().flat_map(|solved| {
            [Distortion::Paper, Distortion::LloydMax]
                .map(|kind| Some(solved.simulated(kind)?.covers(solved.mse(kind))))
        });
        let covered: Vec<bool> = covered.flatten().collect();
        Ok(Reproduction {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            findings,
            switches,
            gains,
            tracking,
            intervals: covered.len(),
            intervals_covering: covered.iter().filter(|&&covers| covers).count(),
            curves,
        })
    }
}

impl SwitchPoint {
    fn find(curves: &Curves, crossover: f64) -> Result<SwitchPoint> {
        let curve = curves.curve(MIDDLE_THETA, crossover, Scheme::Iir, true);
        let scenario = curve.first().context("the curve is empty")?.case.scenario()?;
        Ok(SwitchPoint {
            crossover,
            switches: Search::default().switches(&scenario, &curves::betas()),
        })
    }
}

impl Gain {
    fn find(curves: &Curves, crossover: f64, scheme: Scheme) -> Result<Gain> {
        let largest =
            curves.gains(crossover, scheme).into_iter().max_by(|a, b| a.1.total_cmp(&b.1));
        let (beta, percent) = largest.context("the curve is empty")?;
        Ok(Gain { scheme: scheme_label(scheme), crossover, beta, percent })
    }
}

impl Display for Reproduction {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut rows = vec![["", "published", "ours"].map(str::to_owned).into()];
        rows.extend(self.findings.iter().map(|finding| {
            [&finding.quantity, &finding.published, &finding.ours].map(String::clone).into()
        }));
        writeln!(f, "{}", table(&rows))?;
        for finding in self.findings.iter().filter(|finding| !finding.agrees) {
            writeln!(f, "{}. {}", finding.quantity, finding.reason)?;
        }
        let Reproduction { intervals, intervals_covering, .. } = self;
        writeln!(
            f,
            "{intervals_covering} of {intervals} simulated 95% intervals cover the analysis."
        )
    }
}

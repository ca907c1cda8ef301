//! `report.html` and its plots, drawn from nothing but a result's stored files.
//!
//! Programs use this crate through `aoilab`.

mod age;
mod breakdown;
mod compare;
mod delays;
mod page;
mod paper;
mod parts;
pub mod plot;
mod run;
mod settings;
mod sweep;
mod theory;
mod wording;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use aoilab_engine::error::bad_input;
use aoilab_engine::interrupt::Interrupt;
use aoilab_engine::results::store::files;
use aoilab_engine::results::{FORMAT, RunResult, Status, Summary};
use aoilab_studies::sweep::stored::Sweep;
use serde::Deserialize;
use serde_json::Value;

use compare::Entry;
pub use page::Page;
#[doc(hidden)]
pub use paper::{draw_paper, paper_page};
use run::Run;
use theory::Analysis;

pub const MAX_COMPARED: usize = 64;
/// How long a run that was cut short may spend reading its updates back.
const READ_BACK_LIMIT: Duration = Duration::from_secs(1);
/// A larger summary can only be a run's, so it need not be read to tell its kind.
const SMALL_SUMMARY_BYTES: u64 = 1 << 20;

enum Stored {
    Run(Box<Run>),
    Analysis(Box<Analysis>),
    Sweep(Sweep),
}

impl Stored {
    fn read(folder: &Path) -> Result<Stored> {
        if Sweep::is_in(folder) {
            return Sweep::read(folder).map(Stored::Sweep);
        }
        let document = small_summary(folder).unwrap_or_default();
        if document.get("findings").is_some() {
            return Err(bad_input(format!(
                "{}: holds the paper's figures; redraw those with `aoilab paper --out DIR --force`, which \
                 also takes --plot",
                folder.display()
            )));
        }
        let known = document["format"].as_u64().is_some_and(|format| format <= FORMAT.into());
        match theory::Document::deserialize(&document) {
            Ok(document) if known => {
                Ok(Stored::Analysis(Box::new(Analysis::new(document, folder)?)))
            }
            _ => Ok(Stored::Run(Box::new(Run::read(folder)?))),
        }
    }
}

fn small_summary(folder: &Path) -> Option<Value> {
    let path = Some(folder.join(files::SUMMARY)).filter(|path| path.is_file())?;
    let mut bytes = Vec::new();
    File::open(path).ok()?.take(SMALL_SUMMARY_BYTES).read_to_end(&mut bytes).ok()?;
    serde_json::from_slice(&bytes).ok()
}

/// The page of the result in `folder`, of whatever kind.
pub fn page_of(folder: &Path) -> Result<Page> {
    if aoilab_age::is_in(folder) {
        return age::page(folder);
    }
    match Stored::read(folder)? {
        Stored::Run(run) => run.page(&|| false),
        Stored::Analysis(analysis) => analysis.page(),
        Stored::Sweep(sweep) => sweep::page_of(folder, &sweep),
    }
}

/// Draws the report of the result in `folder`, into that folder.
pub fn draw(folder: &Path) -> Result<()> {
    page_of(folder).and_then(|page| page.save(folder)).with_context(|| drawing_failed(folder))
}

/// Draws the report of a run that has just ended. A signal makes it skip the unread updates.
pub fn draw_ended_run(folder: &Path, summary: &Summary) -> Result<()> {
    draw_result(folder, &summary.clone().into())
}

/// As [`draw_ended_run`], with the sections that a summary lacks.
pub fn draw_result(folder: &Path, result: &RunResult) -> Result<()> {
    let (started, interrupt) = (Instant::now(), Interrupt::catch()?);
    let cut_short = result.summary.status != Status::Complete;
    let should_stop =
        || interrupt.is_raised() || (cut_short && started.elapsed() > READ_BACK_LIMIT);
    let page = Run::with_result(folder, result.clone()).and_then(|run| run.page(&should_stop));
    page.and_then(|page| page.save(folder)).with_context(|| drawing_failed(folder))
}

/// Draws the report of a sweep that has just ended.
pub fn draw_sweep(folder: &Path, sweep: &Sweep) -> Result<()> {
    let page = sweep::page_of(folder, sweep);
    page.and_then(|page| page.save(folder)).with_context(|| drawing_failed(folder))
}

fn drawing_failed(folder: &Path) -> String {
    format!("the result has no report yet (`aoilab report {}` tries again)", folder.display())
}

/// A page that compares the results in `folders`.
pub fn comparison(folders: &[PathBuf]) -> Result<Page> {
    if !(1..=MAX_COMPARED).contains(&folders.len()) {
        return Err(bad_input(format!(
            "cannot compare {} results; name up to {MAX_COMPARED}, or use `aoilab sweep`",
            folders.len()
        )));
    }
    if folders.iter().any(|folder| aoilab_age::is_in(folder)) {
        return age::comparison(folders, &names(folders));
    }
    let stored: Vec<Stored> = folders.iter().map(|f| Stored::read(f)).collect::<Result<_>>()?;
    let names = names(folders);
    let (mut entries, mut sweeps) = (Vec::new(), Vec::new());
    for (name, stored) in names.iter().zip(&stored) {
        match stored {
            Stored::Run(run) => entries.push(Entry::of_run(name, run)),
            Stored::Analysis(analysis) => entries.push(Entry::of_analysis(name, analysis)),
            Stored::Sweep(sweep) => sweeps.push((name.as_str(), sweep)),
        }
    }
    match (entries.is_empty(), sweeps.first()) {
        (true, _) => sweep::page(
            &sweeps,
            &folders.iter().map(|f| settings::is_enhanced(f)).collect::<Vec<_>>(),
        ),
        (false, None) => compare::page(&entries),
        (false, Some((name, _))) => Err(bad_input(format!(
            "{name} is a sweep, and others are single results; compare each kind by itself"
        ))),
    }
}

/// The folders' paths, without the beginning that they share.
fn names(folders: &[PathBuf]) -> Vec<String> {
    let all_within = |parent: &&Path| folders.iter().all(|f| f.starts_with(parent) && f != parent);
    let shared = folders[0].ancestors().find(all_within).unwrap_or(Path::new(""));
    let name =
        |folder: &PathBuf| folder.strip_prefix(shared).unwrap_or(folder).display().to_string();
    folders.iter().map(name).collect()
}

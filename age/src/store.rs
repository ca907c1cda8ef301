//! A result's folder. Its files have the names, and where they can the columns, of a run's.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use aoilab_engine::error::bad_input;
use aoilab_engine::files;
use aoilab_engine::results::FORMAT;
use aoilab_engine::results::store::{claim, write_whole};
use aoilab_model::stats::Average;

use crate::history;
use crate::result::{AgeResult, KIND, SourceResult};
use crate::score::Scored;

pub const DISTRIBUTION: &str = "distribution.csv";
const MAX_SUMMARY_BYTES: u64 = 1 << 27;

/// A folder that has been claimed for a result.
pub struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    /// Refuses a folder in which `log` itself would be replaced.
    pub fn for_log(path: &Path, force: bool, log: &Path) -> Result<Folder> {
        let log = log.canonicalize().ok();
        let is_log = |name: &&str| log.is_some() && path.join(name).canonicalize().ok() == log;
        if let Some(name) = files::OF_A_RESULT.into_iter().chain([DISTRIBUTION]).find(is_log) {
            let path = path.display();
            return Err(bad_input(format!(
                "--out {path}: {name} there is the log itself; name another folder"
            )));
        }
        Folder::claim(path, force, &[])
    }

    pub(crate) fn claim(path: &Path, force: bool, further: &[&str]) -> Result<Folder> {
        let names = [&files::OF_A_RESULT[..], &[DISTRIBUTION], further].concat();
        Ok(Folder { path: path.to_owned(), _lock: claim(path, &names, force)? })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The summary goes first, so that a disk which fills up loses only tables.
    pub fn save(&self, scored: &Scored) -> Result<()> {
        let summary = serde_json::to_string_pretty(&scored.result)? + "\n";
        write_whole(&self.path.join(files::SUMMARY), summary)?;
        type Table = fn(&Scored, &mut dyn Write) -> io::Result<()>;
        let tables: [(&str, Table); 4] = [
            (files::FLOWS, flows),
            (files::HISTORY, history),
            (DISTRIBUTION, distribution),
            (files::UPDATES, updates),
        ];
        tables.into_iter().try_for_each(|(name, table)| {
            let path = self.path.join(name);
            let written = File::create(&path).map(BufWriter::new).and_then(|mut out| {
                table(scored, &mut out)?;
                out.flush()
            });
            written.with_context(|| format!("cannot write {}", path.display()))
        })
    }
}

fn flows(scored: &Scored, out: &mut dyn Write) -> io::Result<()> {
    const MEANS: [&str; 7] =
        ["age", "mean_peak_age", "above_deadline", "delay", "loss", "reordering", "held_mse"];
    let titles = MEANS.map(|name| format!("{name},{name}_low,{name}_high")).join(",");
    writeln!(out, "flow,source,rows,max_peak_age,{titles}")?;
    let cells = |average: Option<Average>| match average.map(|it| (it.mean, it.ci95)) {
        Some((mean, Some([low, high]))) => format!("{mean:?},{low:?},{high:?}"),
        Some((mean, None)) => format!("{mean:?},,"),
        None => ",,".to_owned(),
    };
    for (flow, SourceResult { source, measures: it, .. }) in
        scored.result.per_source.iter().enumerate()
    {
        let means = [
            it.age,
            it.mean_peak_age,
            it.above_deadline,
            it.delay,
            it.loss,
            it.reordering,
            it.held_mse,
        ];
        let highest = it.max_peak_age.map(|age| age.to_string()).unwrap_or_default();
        writeln!(
            out,
            "{flow},{},{},{highest},{}",
            text_cell(source),
            it.rows,
            means.map(cells).join(",")
        )?;
    }
    Ok(())
}

/// Quoted, and marked as text where a spreadsheet would take it for a formula.
fn text_cell(text: &str) -> String {
    let mark = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    format!("\"{mark}{}\"", text.replace('"', "\"\""))
}

fn history(scored: &Scored, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "start,end,age,max_age")?;
    history::stretches(&scored.updates).iter().try_for_each(|stretch| {
        let [start, end] =
            [stretch.span.start, stretch.span.end].map(|it| it - scored.window.start);
        writeln!(out, "{start},{end},{:?},{}", stretch.area / stretch.weight, stretch.highest)
    })
}

fn distribution(scored: &Scored, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "age,share_above")?;
    // Even steps down to a tenth, and then ever finer ones into the tail.
    let body = (10..=100).rev().map(|percent| f64::from(percent) / 100.0);
    let tail = [1e3, 1e4, 1e5]
        .into_iter()
        .flat_map(|parts| (10..100).rev().map(move |n| f64::from(n) / parts));
    for share in body.chain(tail) {
        if let Some(age) = scored.ages.quantile(1.0 - share) {
            writeln!(out, "{age},{share}")?;
        }
    }
    Ok(())
}

fn updates(scored: &Scored, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "flow,time,sampled_at,delay,peak_age,value")?;
    for (flow, updates) in scored.updates.iter().enumerate() {
        let mut held = None;
        for update in &updates.list {
            let [sent, at] = [update.sent, update.at].map(|time| time - scored.window.start);
            write!(out, "{flow},{at},{sent},{},", at - sent)?;
            held.replace(sent).map_or(Ok(()), |held| write!(out, "{}", at - held))?;
            match update.value {
                value if value.is_nan() => writeln!(out, ",")?,
                value => writeln!(out, ",{value:?}")?,
            }
        }
    }
    Ok(())
}

/// Whether `folder` holds a result of this kind, which its summary says near its start.
pub fn is_in(folder: &Path) -> bool {
    let (path, mut head) = (folder.join(files::SUMMARY), Vec::new());
    let read = path.is_file()
        && File::open(path).and_then(|it| it.take(100).read_to_end(&mut head)).is_ok();
    head.retain(|byte| !byte.is_ascii_whitespace());
    read && String::from_utf8_lossy(&head).contains(&format!("\"kind\":\"{KIND}\""))
}

pub fn read_result(folder: &Path) -> Result<AgeResult> {
    let path = folder.join(files::SUMMARY);
    let refuse = |problem: String| bad_input(format!("{}: {problem}", path.display()));
    if !is_in(folder) || fs::metadata(&path)?.len() > MAX_SUMMARY_BYTES {
        return Err(refuse(
            "is not from `aoilab age`; compare each kind of result by itself".into(),
        ));
    }
    let damaged = |error| refuse(format!("is damaged: {error}; score the log again"));
    let document: serde_json::Value = serde_json::from_slice(&fs::read(&path)?).map_err(damaged)?;
    match document["format"].as_u64() {
        Some(format) if format > FORMAT.into() => Err(refuse(format!(
            "has format {format}, and this aoilab reads up to {FORMAT}; upgrade aoilab"
        ))),
        _ => serde_json::from_value(document).map_err(damaged),
    }
}

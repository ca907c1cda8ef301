//! Joins shards into the result that the unsplit sweep gives.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use aoilab_engine::error::bad_input;
use aoilab_engine::results::Status;
use aoilab_engine::results::store::files;

use super::finished::Finished;
use super::folder::{Folder, read_journal, read_plan};
use super::plan::Plan;
use super::stored::files::PLAN;
use super::stored::{Shard, Sweep};
use super::weighted::FullSweep;

const LOOK_EVERY: Duration = Duration::from_millis(500);
/// More missing shards than this are only counted.
const NAMED: usize = 12;

/// Every run of one sweep.
pub struct Merged {
    plan: Plan,
    finished: Finished,
    /// A shard to copy the scenario from.
    source: PathBuf,
}

/// An obstacle to merging that may go away, because shards are still running.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct NotYet(String);

impl Merged {
    /// Each of `folders` is a shard or holds shards. Waits up to `patience` for unfinished ones.
    pub fn gather(folders: &[PathBuf], patience: Duration) -> Result<Merged> {
        let started = Instant::now();
        loop {
            match Merged::look(folders) {
                Err(error) if error.is::<NotYet>() && started.elapsed() < patience => {
                    std::thread::sleep(LOOK_EVERY);
                }
                Err(error) if error.is::<NotYet>() => return Err(bad_input(error)),
                merged => return merged,
            }
        }
    }

    fn look(folders: &[PathBuf]) -> Result<Merged> {
        let mut found = Vec::new();
        for folder in folders {
            found.extend(shards_in(folder)?);
        }
        let mut places = BTreeSet::new();
        found.retain(|part| places.insert(fs::canonicalize(&part.folder).ok()));
        let model = commonest(&found).context("no folder was named")?;
        let (mut finished, mut numbers) = (Finished::default(), BTreeMap::new());
        for part in &found {
            part.check_belongs_with(model)?;
            if let Some(twin) = numbers.insert(part.shard.number, &part.folder) {
                return Err(bad_input(format!(
                    "{} and {} are both shard {}; leave one of them out",
                    twin.display(),
                    part.folder.display(),
                    part.shard
                )));
            }
        }
        let count = model.shard.count;
        check_none_missing((1..=count).filter(|number| !numbers.contains_key(number)), count)?;
        for Part { folder, plan, shard } in &found {
            let runs = read_journal(folder)?;
            let left = runs.pending(plan).len();
            if left > 0 {
                let folder = folder.display();
                anyhow::bail!(NotYet(format!(
                    "{folder}: shard {shard} is unfinished, with {left} of its runs to do; run it \
                     again and it resumes"
                )));
            }
            finished.append(runs);
        }
        let plan = Plan { shard: None, ..model.plan.clone() };
        Ok(Merged { plan, finished, source: model.folder.clone() })
    }

    pub fn result(&self) -> Sweep {
        self.full_result().sweep
    }

    #[doc(hidden)]
    pub fn full_result(&self) -> FullSweep {
        self.finished.full_result(&self.plan, Status::Complete, None)
    }

    pub fn store(&self, sweep: &Sweep, path: &Path, force: bool) -> Result<Folder> {
        if read_plan(path).is_ok_and(|plan| plan.shard.is_some()) {
            let path = path.display();
            return Err(bad_input(format!("--out {path}: holds a shard; name another folder")));
        }
        let copy = |into: &Path| {
            let present = |name: &&str| self.source.join(name).exists();
            [files::RECORDING, files::SCENARIO].into_iter().filter(present).try_for_each(|name| {
                let copied = fs::copy(self.source.join(name), into.join(name));
                copied
                    .map(drop)
                    .with_context(|| format!("cannot copy {name} to {}", into.display()))
            })
        };
        let (mut folder, _) = Folder::open(path, &self.plan, force, copy)?;
        folder.finish(&FullSweep { sweep: sweep.clone(), ..self.full_result() }, &self.finished)?;
        Ok(folder)
    }
}

struct Part {
    folder: PathBuf,
    plan: Plan,
    shard: Shard,
}

impl Part {
    fn check_belongs_with(&self, model: &Part) -> Result<()> {
        let (ours, theirs) = (self.shard.count, model.shard.count);
        let split = || (ours != theirs).then(|| format!("it is one of {ours}, not of {theirs}"));
        match self.plan.difference(&model.plan).or_else(split) {
            Some(difference) => Err(bad_input(format!(
                "{}: shard {} is from another sweep than {}: {difference}; leave it out, or run it \
                 again like the others",
                self.folder.display(),
                self.shard,
                model.folder.display()
            ))),
            None => Ok(()),
        }
    }
}

/// A shard of the sweep that most shards belong to, so that an error names the odd one out.
fn commonest(parts: &[Part]) -> Option<&Part> {
    let mut kinds: Vec<(usize, &Part)> = Vec::new();
    for part in parts {
        match kinds.iter_mut().find(|(_, model)| part.check_belongs_with(model).is_ok()) {
            Some((members, _)) => *members += 1,
            None => kinds.push((1, part)),
        }
    }
    kinds.into_iter().rev().max_by_key(|&(members, _)| members).map(|(_, model)| model)
}

fn shards_in(folder: &Path) -> Result<Vec<Part>> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let inner = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with("shard-"));
    let mut places: Vec<_> = inner.map(|entry| entry.path()).chain([folder.to_owned()]).collect();
    places.sort();
    let mut parts = Vec::new();
    for folder in places.into_iter().filter(|place| place.join(PLAN).exists()) {
        let plan = read_plan(&folder)?;
        parts.extend(plan.shard.map(|shard| Part { folder, plan, shard }));
    }
    if parts.is_empty() {
        let folder = folder.display();
        anyhow::bail!(NotYet(format!(
            "{folder}: holds no shard; name the --out of `aoilab sweep --shard I/N`"
        )));
    }
    Ok(parts)
}

fn check_none_missing(missing: impl Iterator<Item = u32>, count: u32) -> Result<()> {
    let missing: Vec<_> = missing.map(|number| Shard { number, count }.to_string()).collect();
    let problem = match &missing[..] {
        [] => return Ok(()),
        [one] => format!("shard {one} is missing"),
        all if all.len() <= NAMED => format!("shards {} are missing", all.join(", ")),
        all => {
            format!("shards {} and {} more are missing", all[..NAMED].join(", "), all.len() - NAMED)
        }
    };
    anyhow::bail!(NotYet(format!("--merge: {problem}; run each with --shard, and name its folder")))
}

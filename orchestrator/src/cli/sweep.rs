use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use aoilab_model::scenario::Override;
use aoilab_runtime::exporter::MetricsOptions;
use aoilab_studies::sweep::FullSweep;
use clap::value_parser;

use super::common::{OutputArgs, announce_report, print, tell};
use crate::error::bad_input;
use crate::experiment::ScenarioFile;
use crate::interrupt::Interrupt;
use crate::live::{Nodes, Testbed};
use crate::report;
use crate::results::Status;
use crate::sweep::stored::{Axis, Method, Precision, Shard, State};
use crate::sweep::text::counted;
use crate::sweep::{Engine, Grid, MAX_RUNS, MAX_SHARDS, Merged, Survey, table};

const DEFAULT_MAX_REPETITIONS: usize = 1000;
const SHARDS: &str = "Shards";
const EXAMPLES: &str = "Examples:
  aoilab sweep tracking.toml --vary protocol.scheme=iir,fr --vary channel.crossover=0:0.4:0.05
  aoilab sweep tracking.toml --vary quantizer.bits=1:8+code.length=3:10 --precision 1% --out bits
  aoilab sweep --merge bits --out bits";

/// Answer a scenario for every combination of some settings, by theory, simulation or live runs
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A scenario file; `aoilab init` writes one
    #[arg(required_unless_present = "merge")]
    scenario: Option<PathBuf>,
    /// Change one key at every point (repeatable)
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Override>,
    /// An axis of the grid: a list a,b,c or a range FIRST:LAST, FIRST:LAST:STEP or
    /// FIRST:LAST:logCOUNT. Keys joined by + move in step (repeatable)
    #[arg(long, value_name = "KEY=VALUES")]
    vary: Vec<Axis>,
    /// How each point is answered
    #[arg(long, value_name = "METHOD", value_enum, default_value_t)]
    by: Method,
    /// Runs per point, with seeds counting up from the scenario's
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = value_parser!(u32).range(1..=MAX_RUNS as i64))]
    repetitions: u32,
    /// Repeat each point until its 95% intervals are within this share of their means, such as 1%
    #[arg(long, value_name = "SHARE", value_parser = share)]
    precision: Option<f64>,
    /// Give up on that precision after this many runs of a point [default: 1000]
    #[arg(long, value_name = "N", requires = "precision")]
    #[arg(value_parser = value_parser!(u32).range(1..=MAX_RUNS as i64))]
    max_repetitions: Option<u32>,
    /// How many runs at a time [default: one per core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    #[command(flatten)]
    output: OutputArgs,
    /// Print the CSV table instead of text
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Do only part I of N, counted from 1, and store it in DIR/shard-I-of-N
    #[arg(long, value_name = "I/N", value_parser = shard, requires = "out", help_heading = SHARDS)]
    shard: Option<Shard>,
    /// The same in a Kubernetes Indexed Job: do part JOB_COMPLETION_INDEX + 1 of N
    #[arg(long, value_name = "N", requires = "out", conflicts_with = "shard")]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(MAX_SHARDS)), help_heading = SHARDS)]
    job_shards: Option<u32>,
    /// Join the shards in these folders, instead of running anything
    #[arg(long, value_name = "DIR", num_args = 1.., help_heading = SHARDS)]
    #[arg(conflicts_with_all = [
        "scenario", "set", "vary", "by", "repetitions", "precision", "threads", "shard", "job_shards"
    ])]
    merge: Vec<PathBuf>,
    /// With --merge, wait this long for missing and unfinished shards
    #[arg(long, value_name = "SECONDS", conflicts_with = "scenario", help_heading = SHARDS)]
    wait: Option<u32>,
    #[command(flatten)]
    nodes: Nodes,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let names_nodes = self.nodes.are_remote()
            || self.nodes.senders.is_some()
            || self.nodes.access.tls_ca.is_some();
        if names_nodes && self.by != Method::Live {
            return Err(bad_input("only a live sweep uses nodes; add --by live"));
        }
        let Some(scenario) = &self.scenario else { return self.merge() };
        let threads = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into());
        let (threads, shard) = (threads.build()?, self.shard()?);
        let (file, grid) = (ScenarioFile::load(scenario)?.with(&self.set), self.grid()?);
        let survey = threads.install(|| Survey::new(&file, grid, shard))?;
        let place = |out: &Path| shard.map_or(out.into(), |shard| out.join(shard.folder_name()));
        let folder = self.output.out.as_deref().map(place);
        let testbed = || Testbed::on(self.nodes.clone(), MetricsOptions::NONE);
        let testbed = (self.by == Method::Live).then(testbed).transpose()?;
        let interrupt = Interrupt::catch()?;
        let mut engine = match &folder {
            Some(folder) => Engine::storing_in(&survey, folder, self.output.force)?,
            None => Engine::new(&survey),
        };
        if let Some(testbed) = testbed {
            engine.use_testbed(testbed);
        }
        if let done @ 1.. = engine.runs_done() {
            tell(format_args!("Resuming with {} done", counted(done, "run")));
        }
        let sweep = threads.install(|| engine.run_in_full(&interrupt));
        self.conclude(&sweep, folder.as_deref())
    }

    fn merge(&self) -> Result<Status> {
        let patience = Duration::from_secs(self.wait.unwrap_or(0).into());
        let merged = Merged::gather(&self.merge, patience)?;
        let (sweep, folder) = (merged.full_result(), self.output.out.as_deref());
        let _lock = folder.map(|path| merged.store(&sweep, path, self.output.force)).transpose()?;
        self.conclude(&sweep, folder)
    }

    fn conclude(&self, sweep: &FullSweep, folder: Option<&Path>) -> Result<Status> {
        if sweep.points.iter().all(|point| point.state == State::Skipped) {
            let why = sweep.points[0].note.as_deref().unwrap_or_default();
            let other = if sweep.method == Method::Theory { "; try --by simulate" } else { "" };
            return Err(bad_input(format!(
                "{}: no point has an answer: {why}{other}",
                sweep.scenario
            )));
        }
        if self.csv {
            print(false, &(), table::full_csv(sweep)?)?;
            sweep.warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
        } else {
            print(self.output.json, sweep, sweep)?;
        }
        if let (Status::Failed, Some(cause)) = (sweep.status, &sweep.cause) {
            tell(format_args!("error: {cause}"));
        }
        if let Some(folder) = folder {
            let more = match sweep.status {
                Status::Complete => "",
                _ if self.output.force => "; the same command without --force resumes",
                _ => "; the same command resumes",
            };
            tell(format_args!("Stored in {}{more}", folder.display()));
            announce_report(report::draw_sweep(folder, sweep), folder, sweep.status)?;
        }
        Ok(sweep.status)
    }

    fn grid(&self) -> Result<Grid> {
        let Args { by: method, repetitions, .. } = *self;
        if method == Method::Live && self.threads.is_some() {
            return Err(bad_input("--threads: live runs go one at a time, to keep their timing"));
        }
        if let Some(axis) = self
            .vary
            .iter()
            .flat_map(Axis::members)
            .find(|axis| self.set.iter().any(|fixed| fixed.key == axis.key))
        {
            return Err(bad_input(format!("{} is in both --set and --vary; remove one", axis.key)));
        }
        let mut grid = Grid { method, axes: self.vary.clone(), repetitions, precision: None };
        let room = (MAX_RUNS / grid.points()).min(DEFAULT_MAX_REPETITIONS) as u32;
        let max_repetitions = self.max_repetitions.unwrap_or(room.max(repetitions));
        if max_repetitions < repetitions {
            return Err(bad_input(format!(
                "--max-repetitions {max_repetitions} is below --repetitions {repetitions}; raise it"
            )));
        }
        grid.precision = self.precision.map(|half_width| Precision { half_width, max_repetitions });
        Ok(grid)
    }

    fn shard(&self) -> Result<Option<Shard>> {
        let Some(count) = self.job_shards else { return Ok(self.shard) };
        let index = std::env::var("JOB_COMPLETION_INDEX").ok().and_then(|text| text.parse().ok());
        match index.filter(|&index: &u32| index < count) {
            Some(index) => Ok(Some(Shard { number: index + 1, count })),
            None => Err(bad_input(format!(
                "--job-shards {count}: JOB_COMPLETION_INDEX must be from 0 to {}; give the Job \
                 `completionMode: Indexed` and `completions: {count}`, or use --shard I/N",
                count - 1
            ))),
        }
    }
}

fn share(text: &str) -> Result<f64, String> {
    let share = match text.strip_suffix('%') {
        Some(percent) => format!("{}e-2", percent.trim()).parse(),
        None => text.parse(),
    };
    let share = share.ok().filter(|&share| share > 0.0 && share < 1.0);
    share.ok_or_else(|| "write a share above 0 and below 1, such as 0.01 or 1%".to_owned())
}

fn shard(text: &str) -> Result<Shard, String> {
    let parse = |(number, count): (&str, &str)| {
        Some(Shard { number: number.parse().ok()?, count: count.parse().ok()? })
    };
    let shard = text.split_once('/').and_then(parse).filter(|shard| shard.is_in_range());
    shard.ok_or_else(|| {
        format!("write I/N with I from 1 to N and N at most {MAX_SHARDS}, such as 2/4")
    })
}

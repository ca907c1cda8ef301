use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use aoilab_engine::prepared::Prepared;
use aoilab_model::scenario::Override;
use aoilab_proto::role::RoleName;
use aoilab_runtime::exporter::MetricsOptions;

use super::common::{OutputArgs, ScenarioArgs};
use crate::error::is_bad_input;
use crate::experiment::ScenarioFile;
use crate::interrupt::Interrupt;
use crate::live::{Nodes, RunOptions, Testbed};
use crate::results::Status;

const RETRY_AFTER: Duration = Duration::from_secs(2);
const RUN_FOLDER: &str = "run-";

/// Run a scenario live, on three processes and real sockets
#[derive(clap::Args)]
#[command(mut_arg("metrics_port", |port| port.help(
    "Serve Prometheus metrics on this port; a local sender, proxy and receiver take the next three"
)))]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Run N times, or `forever`, each time with the next seed and into a new folder under --out
    #[arg(long, value_name = "N", value_parser = repeats, conflicts_with_all = ["json", "force"])]
    repeat: Option<u64>,
    #[command(flatten)]
    metrics: MetricsOptions,
    /// Keep serving metrics for this long after the run, so that its end is scraped
    #[arg(long, value_name = "SECONDS", requires = "metrics_port")]
    metrics_linger: Option<u16>,
    #[command(flatten)]
    nodes: Nodes,
}

fn repeats(text: &str) -> Result<u64, &'static str> {
    let count = if text == "forever" { Some(u64::MAX) } else { text.parse().ok() };
    count.filter(|&count| count > 0).ok_or("give a count from 1, or `forever`")
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let file = self.scenario.load()?;
        let experiment = file.prepare(&[])?;
        experiment.check_live_limits()?;
        let mut testbed = Testbed::on(self.nodes.clone(), self.metrics)?;
        let interrupt = Interrupt::catch()?;
        let status = match self.repeat {
            None => run(&mut testbed, &experiment, &self.output, &interrupt)?,
            Some(count) => self.repeat(&mut testbed, &file, count, &interrupt)?,
        };
        pause(Duration::from_secs(self.metrics_linger.unwrap_or_default().into()), &interrupt);
        Ok(status)
    }

    /// Goes on after a failure, since a node that is down may come back.
    fn repeat(
        &self,
        testbed: &mut Testbed,
        file: &ScenarioFile,
        count: u64,
        interrupt: &Interrupt,
    ) -> Result<Status> {
        let first_seed = file.resolve(&[])?.scenario.seed as i64;
        let mut number = self.output.out.as_deref().map_or(0, last_run_number);
        let mut overall = Status::Complete;
        for _ in 0..count {
            let seed = Override::new("seed", first_seed.saturating_add(number.into()));
            let folder = |out: &Path| out.join(format!("{RUN_FOLDER}{:06}", number + 1));
            let output = OutputArgs { out: self.output.out.as_deref().map(folder), ..self.output };
            let status = match run(testbed, &file.prepare(&[seed])?, &output, interrupt) {
                Ok(status) => Some(status),
                Err(error) if is_bad_input(&error) => return Err(error),
                Err(error) => {
                    tracing::error!("{error:#}");
                    None
                }
            };
            number += u32::from(status.is_some() || output.out.is_some_and(|out| out.exists()));
            if status != Some(Status::Complete) {
                overall = Status::Failed;
                pause(RETRY_AFTER, interrupt);
            }
            if interrupt.is_raised() {
                return Ok(Status::Interrupted);
            }
        }
        Ok(overall)
    }
}

fn run(
    testbed: &mut Testbed,
    experiment: &Prepared,
    output: &OutputArgs,
    interrupt: &Interrupt,
) -> Result<Status> {
    let scenario = experiment.scenario();
    let length = scenario.live.speed.to_wall(scenario.duration);
    let proxy = &testbed.addresses()?[RoleName::Proxy as usize];
    tracing::info!(%proxy, "running for {length:.1?}");
    let out = output.out.clone().map(|folder| (folder, output.force));
    let options = RunOptions { out, progress: Some("running".to_owned()) };
    output.conclude(&testbed.run_prepared(experiment, options, interrupt)?, experiment)
}

fn last_run_number(out: &Path) -> u32 {
    let number =
        |entry: fs::DirEntry| entry.file_name().to_str()?.strip_prefix(RUN_FOLDER)?.parse().ok();
    let numbers = fs::read_dir(out).into_iter().flatten().flatten().filter_map(number);
    numbers.filter(|&number| number < u32::MAX / 2).max().unwrap_or(0)
}

fn pause(length: Duration, interrupt: &Interrupt) {
    let began = Instant::now();
    while began.elapsed() < length && !interrupt.is_raised() {
        std::thread::sleep(Duration::from_millis(50));
    }
}

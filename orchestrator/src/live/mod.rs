//! Live runs: three nodes on real sockets and clocks, driven over gRPC.

mod call;
mod children;
pub mod client;
mod clock_fit;
mod clock_sync;
mod configure;
mod coordinator;
mod delays;
mod hosts;
mod local_nodes;
mod meters;
mod places;
mod scoreboard;
mod sensor_meters;
mod twins;
mod verdict;

use std::path::PathBuf;
use std::sync::Arc;
use std::thread;

use anyhow::{Result, anyhow};
pub use aoilab_engine::live_limits::check_limits;
use aoilab_engine::prepared::Prepared;
use aoilab_model::scenario::NetworkMode;
use aoilab_runtime::exporter::MetricsOptions;
use aoilab_runtime::{host, scheduling, throttling};
use tokio::sync::mpsc;
use tokio::task::spawn_blocking;

pub(crate) use local_nodes::allow_child_processes;
pub use places::Nodes;
pub use verdict::TOLERANCE;

use crate::error::bad_input;
use crate::experiment::Experiment;
use crate::interrupt::Interrupt;
use crate::progress::Progress;
use crate::results::store::Store;
use crate::results::{RunResult, Status, Summary};
use client::{Access, AccessArgs, Address};
use coordinator::{Coordinator, Outcome};
use local_nodes::LocalNodes;
use meters::Meters;
use scoreboard::Scoreboard;

const QUEUED_REPORTS: usize = 64;

/// Where the roles run. With no addresses, they are started on this host.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Nodes that already run")]
pub struct NodeArgs {
    /// The sender's --listen address
    #[arg(long, value_name = "HOST:PORT", requires_all = ["proxy", "receiver"])]
    pub sender: Option<Address>,
    /// The channel proxy's
    #[arg(long, value_name = "HOST:PORT", requires_all = ["sender", "receiver"])]
    pub proxy: Option<Address>,
    /// The receiver's
    #[arg(long, value_name = "HOST:PORT", requires_all = ["sender", "proxy"])]
    pub receiver: Option<Address>,
    #[command(flatten)]
    pub access: AccessArgs,
}

/// What to do with one run besides summing it up.
#[derive(Default)]
pub struct RunOptions {
    /// The folder to store it in, and whether to replace a result there.
    pub out: Option<(PathBuf, bool)>,
    /// The label of a progress bar, to show one.
    pub progress: Option<String>,
}

/// Three nodes that serve one run after another. Local ones end when it is dropped.
///
/// aoilab's command line starts local nodes as processes. In any other program they run on threads
/// of that program, and still talk through sockets.
pub struct Testbed {
    nodes: Nodes,
    local: Option<LocalNodes>,
    access: Access,
    metrics: MetricsOptions,
    meters: Arc<Meters>,
}

impl Testbed {
    /// Only one testbed in a process can serve metrics.
    pub fn new(nodes: &NodeArgs, metrics: MetricsOptions) -> Result<Testbed> {
        Testbed::on(nodes.into(), metrics)
    }

    /// As [`Testbed::new`], with any number of senders.
    pub fn on(nodes: Nodes, metrics: MetricsOptions) -> Result<Testbed> {
        nodes.check()?;
        if !nodes.are_remote() {
            LocalNodes::check(&nodes.access, metrics, nodes.sender_count())?;
        }
        host::check_environment()?;
        let access = nodes.access.load()?;
        metrics.serve("orchestrator")?;
        Ok(Testbed { nodes, local: None, access, metrics, meters: Arc::new(Meters::new()) })
    }

    /// The addresses of the sender, the proxy and the receiver, which are started if need be.
    pub fn addresses(&mut self) -> Result<[Address; 3]> {
        let all = self.all_addresses()?;
        Ok(std::array::from_fn(|place| all[place].clone()))
    }

    fn all_addresses(&mut self) -> Result<Vec<Address>> {
        if let Some(remote) = self.nodes.addresses()? {
            return Ok(remote);
        }
        let local = match self.local.take() {
            Some(local) => local,
            None => LocalNodes::start(&self.access, self.metrics, self.nodes.sender_count())?,
        };
        Ok(self.local.insert(local).addresses())
    }

    /// Runs an experiment and its twin. An error means that the run never started; one that broke
    /// off has a summary, which says why.
    pub fn run(
        &mut self,
        experiment: &Experiment,
        options: RunOptions,
        interrupt: &Interrupt,
    ) -> Result<Summary> {
        Ok(self.run_prepared(&experiment.clone().into(), options, interrupt)?.summary)
    }

    fn check(&self, experiment: &Prepared) -> Result<()> {
        experiment.check_live_limits()?;
        let (senders, flows) = (self.nodes.sender_count(), experiment.scenario().flows);
        let problem = if senders > flows {
            format!("{senders} senders are more than the {flows} flows; use fewer, or add sensors")
        } else if senders > 1 && NetworkMode::of(&experiment.settings) == NetworkMode::Measure {
            "live.network = \"measure\" has one leg from the sender to the proxy; use one sender"
                .into()
        } else {
            return Ok(());
        };
        Err(bad_input(format!("{}: {problem}", experiment.name)))
    }

    /// As [`Testbed::run`], for any scenario and with every section of the result.
    pub fn run_prepared(
        &mut self,
        experiment: &Prepared,
        options: RunOptions,
        interrupt: &Interrupt,
    ) -> Result<RunResult> {
        self.check(experiment)?;
        if let Some((folder, force)) = &options.out {
            Store::check_free(folder, *force)?;
        }
        let addresses = self.all_addresses()?;
        let drive = || {
            // Scoring and files must not take a core from a local node's timers.
            scheduling::stand_back();
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
            let result = runtime.block_on(self.drive(addresses, experiment, options, interrupt));
            // A name that is still being looked up is of no use any more.
            runtime.shutdown_background();
            result
        };
        let result = thread::scope(|scope| scope.spawn(drive).join())
            .unwrap_or_else(|_| Err(anyhow!("the run's thread died")));
        self.meters.end(result.as_ref().ok());
        if !result.as_ref().is_ok_and(|result| result.summary.status == Status::Complete) {
            self.local = None;
        }
        result
    }

    async fn drive(
        &mut self,
        addresses: Vec<Address>,
        experiment: &Prepared,
        options: RunOptions,
        interrupt: &Interrupt,
    ) -> Result<RunResult> {
        let nodes = addresses.len();
        let coordinator = tokio::select! {
            prepared = Coordinator::prepare(&self.access, addresses, experiment) => Some(prepared?),
            () = coordinator::raised(interrupt) => None,
        };
        let (own, meters) = (experiment.clone(), self.meters.clone());
        let mut board =
            spawn_blocking(move || Scoreboard::new(own, nodes, options.out, meters)).await??;
        if coordinator.as_ref().is_some_and(Coordinator::has_own_policy) {
            self.meters.forget_theory();
        }
        let (reports, mut to_score) = mpsc::channel(QUEUED_REPORTS);
        let scoring = spawn_blocking(move || {
            let progress = options.progress.as_deref().map(Progress::new);
            board.follow(&mut to_score, progress.as_ref());
            board
        });
        let before = (!self.nodes.are_remote()).then(throttling::Counters::read);
        let mut outcome = match coordinator {
            Some(coordinator) => coordinator.run(experiment, &reports, interrupt).await,
            None => Outcome::default(),
        };
        drop(reports);
        outcome.host.stolen_share =
            before.and_then(|before| throttling::Counters::read().since(&before).stolen_share);
        if let Some((fault, local)) = outcome.fault.as_mut().zip(self.local.as_mut()) {
            local.explain(fault);
        }
        Ok(scoring.await?.conclude(outcome, interrupt))
    }
}

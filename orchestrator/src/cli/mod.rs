//! The command line. Each command has a file with its arguments and its `execute`.

mod age;
mod calibrate;
mod channel;
mod common;
mod completions;
mod figure;
mod fit;
mod init;
mod log_args;
mod node;
mod optimize;
mod paper;
mod relay;
mod report;
mod run;
mod simulate;
mod sweep;
mod theory;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use anyhow::Result;
use aoilab_runtime::logging::{self, LogFormat};
use clap::{Parser, Subcommand};

use crate::results::Status;
use crate::{error, interrupt};

const EPILOGUE: &str = "\
Age is the time since the receiver's newest sample was taken, and MSE is the mean squared error of
its estimate. After a word fails to decode, IIR (infinite incremental redundancy) sends more bits of
it, and FR (fixed redundancy) sends a fresh sample.

To start: aoilab init mine.toml && aoilab run mine.toml
The manual is the docs folder of the source: begin with tutorial.md. scenarios.md lists every key.

Exit status: 0 done, 1 run failed, 2 bad input, 130 interrupted.
Logs and progress go to stderr; RUST_LOG=debug shows more.";

/// A testbed for timely remote estimation: how old and how wrong is a receiver's estimate of a
/// signal that is sent over a noisy channel?
#[derive(Parser)]
#[command(name = "aoilab", version, after_help = EPILOGUE)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// How log lines are written
    #[arg(long, global = true, value_enum, default_value_t, env = logging::FORMAT_VARIABLE)]
    #[arg(help_heading = "Logging")]
    log_format: LogFormat,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Args),
    Theory(theory::Args),
    Simulate(simulate::Args),
    Run(run::Args),
    Optimize(optimize::Args),
    Sweep(sweep::Args),
    Report(report::Args),
    Paper(paper::Args),
    Fit(fit::Args),
    Age(Box<age::Args>),
    Relay(relay::Args),
    Calibrate(calibrate::Args),
    #[command(flatten)]
    Node(node::Command),
    Channel(channel::Args),
    Completions(completions::Args),
}

impl Command {
    fn execute(self) -> Result<Status> {
        if !matches!(self, Command::Node(_) | Command::Relay(_)) {
            interrupt::exit_on_signal()?;
        }
        match self {
            Command::Init(args) => args.execute(),
            Command::Theory(args) => args.execute(),
            Command::Simulate(args) => args.execute(),
            Command::Run(args) => args.execute(),
            Command::Optimize(args) => args.execute(),
            Command::Sweep(args) => args.execute(),
            Command::Report(args) => args.execute(),
            Command::Paper(args) => args.execute(),
            Command::Fit(args) => args.execute(),
            Command::Age(args) => args.execute(),
            Command::Relay(args) => args.execute(),
            Command::Calibrate(args) => args.execute(),
            Command::Node(command) => command.execute(),
            Command::Channel(args) => args.execute(),
            Command::Completions(args) => args.execute(),
        }
    }
}

pub fn main() -> ExitCode {
    main_of(Cli::parse(), Vec::new()).into()
}

/// The command line inside another program, with `arguments` after its name. `restart` is a
/// program and its first arguments that lead here again. Returns the exit status.
pub fn main_within(arguments: Vec<OsString>, restart: Vec<OsString>) -> u8 {
    main_of(Cli::parse_from(std::iter::once("aoilab".into()).chain(arguments)), restart)
}

fn main_of(cli: Cli, restart: Vec<OsString>) -> u8 {
    logging::start(cli.log_format);
    crate::live::allow_child_processes(restart);
    match cli.command.execute() {
        Ok(Status::Complete) => 0,
        Ok(Status::Failed) => 1,
        Ok(Status::Interrupted) => interrupt::EXIT_STATUS,
        Err(error) => {
            // If stderr is gone, the exit status still tells.
            let _ = writeln!(std::io::stderr(), "error: {error:#}");
            if error::is_bad_input(&error) { 2 } else { 1 }
        }
    }
}

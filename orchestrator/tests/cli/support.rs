//! Runs the binary as a user would.

use std::path::PathBuf;
use std::process::{Command, Output};

use aoilab::experiment::{Experiment, ScenarioFile};
use aoilab::interrupt::Interrupt;
use aoilab::results::Summary;
use aoilab_model::scenario::{EXAMPLE, Override};
use serde_json::Value;
use tempfile::TempDir;

/// Elsewhere nodes have the portable back end, and each process has a clock of its own.
pub const ON_LINUX: bool = cfg!(target_os = "linux");

/// A fresh working folder that holds `tracking.toml`.
pub struct Lab(TempDir);

impl Lab {
    pub fn new() -> Lab {
        let lab = Lab(TempDir::new().unwrap());
        lab.write("tracking.toml", EXAMPLE);
        lab
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// `aoilab` with the given arguments, which are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_aoilab"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.env_remove("AOILAB_TOKEN").env_remove("RUST_LOG");
        command
    }

    /// Runs a command that must end with `status`.
    #[track_caller]
    pub fn expect(&self, status: i32, arguments: &str) -> Output {
        let output = self.command(arguments).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "aoilab {arguments}\n{stderr}");
        output
    }

    /// The document of a command that must succeed.
    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_slice(&self.expect(0, &format!("{arguments} --json")).stdout).unwrap()
    }

    /// The message of a command that must be refused as bad input.
    #[track_caller]
    pub fn refusal(&self, arguments: &str) -> String {
        String::from_utf8(self.expect(2, arguments).stderr).unwrap()
    }
}

/// The tracking example with overrides such as `"protocol.scheme=fr duration=100"`.
pub fn experiment(overrides: &str) -> Experiment {
    let overrides: Vec<Override> =
        overrides.split_whitespace().map(|o| o.parse().unwrap()).collect();
    ScenarioFile::example().experiment(&overrides).unwrap()
}

/// Simulates [`experiment`] to its end.
pub fn simulate(overrides: &str) -> Summary {
    aoilab::simulation::simulate(&experiment(overrides), &Interrupt::never())
}

pub const SCHEMES: [&str; 4] = [
    "protocol.scheme=iir protocol.enhanced=false",
    "protocol.scheme=iir protocol.enhanced=true",
    "protocol.scheme=fr protocol.enhanced=false",
    "protocol.scheme=fr protocol.enhanced=true",
];

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64, what: &str) {
    let off = (value / expected - 1.0).abs();
    assert!(off <= tolerance, "{what}: {value} is {:.2}% from {expected}", 100.0 * off);
}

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

/// The reference values' link: exactly one unit from a sample to its delivery and its answer.
pub const SLOTTED: &str = "[source]\ntheta = 0.01\n[quantizer]\nbits = 10\n[code]\nlength = 10\n\
    [protocol]\nscheme = \"fr\"\nenhanced = false\npenalty = \"age\"\n\
    [channel]\nbit_time = 0.1\ncrossover = 0\n[receiver]\nprocessing_time = 0\n";

/// Overrides such as `"a=1 b=2"`, as flags.
pub fn set(settings: &str) -> String {
    settings.split_whitespace().map(|setting| format!(" --set {setting}")).collect()
}

/// The mean of an estimate in a document, or a bare number.
#[track_caller]
pub fn mean(value: &Value) -> f64 {
    value["mean"].as_f64().or(value.as_f64()).unwrap_or_else(|| panic!("no mean in {value}"))
}

impl Lab {
    /// With the scenarios that ship, and `slotted.toml`.
    pub fn with_scenarios() -> Lab {
        let lab = Lab::new();
        lab.write("slotted.toml", format!("duration = 1000\n{SLOTTED}"));
        lab.write("sensors.toml", include_str!("../../../scenarios/sensors.toml"));
        lab.write("feedback.toml", include_str!("../../../scenarios/feedback.toml"));
        lab.write("no-genie.toml", include_str!("../../../scenarios/no-genie.toml"));
        lab
    }

    /// The document of a command such as `"simulate tracking.toml"`, with overrides.
    #[track_caller]
    pub fn answer(&self, command: &str, settings: &str) -> Value {
        self.json(&format!("{command}{}", set(settings)))
    }
}

pub fn warns(document: &Value, text: &str) -> bool {
    document["warnings"].to_string().contains(text)
}

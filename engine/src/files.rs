//! The names of the files in a result's folder.

pub const SUMMARY: &str = "summary.json";
pub const SCENARIO: &str = "scenario.toml";
pub const UPDATES: &str = "updates.csv";
pub const PATH: &str = "path.csv";
pub const TIMELINE: &str = "timeline.csv";
pub const HISTORY: &str = "history.csv";
pub const FLOWS: &str = "flows.csv";
pub const LATENESS: &str = "lateness.csv";
pub const NETWORK: &str = "network.csv";
pub(crate) const NETWORK_HEADER: &str = "leg,packet,sent,received";
pub const TURNS: &str = "turns.csv";
pub const CROSSOVER: &str = "crossover.csv";
pub const TRADEOFF: &str = "tradeoff.csv";
/// The copy of the log that `channel.trace` names.
pub const LINK: &str = "link.csv";
pub const RECORDING: &str = "recording.csv";
pub const REPORT: &str = "report.html";
/// The folder of the report's plots, one SVG file each.
pub const PLOTS: &str = "plots";

/// Those of a sweep too, so that one kind of result never leaves files in another.
#[doc(hidden)]
pub const OF_A_RESULT: [&str; 20] = [
    SUMMARY,
    SCENARIO,
    UPDATES,
    PATH,
    TIMELINE,
    HISTORY,
    FLOWS,
    LATENESS,
    NETWORK,
    TURNS,
    CROSSOVER,
    TRADEOFF,
    LINK,
    RECORDING,
    REPORT,
    PLOTS,
    sweep::SWEEP,
    sweep::TABLE,
    sweep::PLAN,
    sweep::RUNS,
];

/// Those that only a sweep has.
pub mod sweep {
    pub const SWEEP: &str = "sweep.json";
    pub const TABLE: &str = "sweep.csv";
    pub const PLAN: &str = "plan.json";
    pub const RUNS: &str = "runs.jsonl";
}

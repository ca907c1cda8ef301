//! `aoilab fit`, and the scenarios that it writes.

use aoilab::experiment::ScenarioFile;
use aoilab_model::random::Stream;
use aoilab_model::signal::{Process, Truth};
use aoilab_model::time::{Span, Time};

use crate::support::{Lab, assert_near};

const PROCESS: Process = Process { theta: 0.01, sigma: 0.5, mean: 20.0 };

/// A path of `process`, read at exponential intervals.
pub fn irregular_log(process: Process, rows: u64, mean_step: f64) -> String {
    let (mut signal, steps) = (Truth::synthetic(process, 3).signal(0), Stream::new(3, "steps"));
    let mut time = Time::ZERO;
    let row = |index| {
        time += Span::from_units(mean_step * steps.at(index).exponential());
        format!("{time},{}\n", signal.at(time))
    };
    "seconds,level\n".to_owned() + &(0..rows).map(row).collect::<String>()
}

#[test]
fn an_irregular_path_gives_back_its_parameters_within_the_intervals() {
    let lab = Lab::new();
    lab.write("log.csv", irregular_log(PROCESS, 5000, 30.0));
    let fit = lab.json("fit log.csv");
    assert_eq!(fit["rows"], 5000);
    assert_near(fit["span"].as_f64().unwrap(), 150_000.0, 0.05, "span");
    for (key, truth) in [("mean", PROCESS.mean), ("theta", PROCESS.theta), ("sigma", PROCESS.sigma)]
    {
        let [low, high] = [0, 1].map(|end| fit[format!("{key}_ci95")][end].as_f64().unwrap());
        assert!(low < truth && truth < high && high < 1.2 * low, "{key}: {low} to {high}");
    }
    assert_eq!(fit["warnings"], serde_json::json!([]));
}

#[test]
fn the_written_scenario_runs_from_anywhere_and_is_quick_live_at_any_time_scale() {
    for step in [1e-4, 1.0, 86_400.0] {
        let lab = Lab::new();
        let process = Process { theta: 0.05 / step, sigma: step.powf(-0.5), mean: -3e6 };
        lab.write("log.csv", irregular_log(process, 6000, step));
        lab.expect(0, "fit log.csv --scenario deep/er/log.toml");
        assert!(lab.read("deep/er/log.toml").contains("path = \"../../log.csv\""));
        let file = ScenarioFile::load(&lab.path("deep/er/log.toml")).unwrap();
        let scenario = file.resolve(&[]).unwrap().scenario;
        let wall = |span| scenario.live.speed.to_wall(span).as_secs_f64();
        assert!(wall(scenario.channel.bit_time) >= 1e-3 && wall(scenario.duration) < 21.0);

        let summary = lab.json("simulate deep/er/log.toml");
        let predicted = summary["trace"]["ou_prediction"]["mse"].as_f64().unwrap();
        assert_near(summary["mse"]["mean"].as_f64().unwrap(), predicted, 0.15, "MSE");
        assert!(predicted < 0.5 * process.variance(), "the link is too slow to track");
    }
}

#[test]
fn an_ambiguous_file_names_the_flag_and_the_scenario_remembers_it() {
    let lab = Lab::new();
    let row = |k: u32| {
        let (day, hour) = (1 + k / 24, k % 24);
        format!("{day:02}/03/2024 {hour:02}:00,{},{}\n", k * 7 % 11, 50.0 + (0.2 * k as f64).sin())
    };
    lab.write(
        "log.csv",
        "when,wind,\"say \"\"x\"\"\"\n".to_owned() + &(0..240).map(row).collect::<String>(),
    );
    assert!(lab.refusal("fit log.csv").contains("--value-column"));
    assert!(lab.refusal("fit log.csv --value-column 3").contains("--date-order"));
    let fit = lab.json("fit log.csv --value-column \"x\" --date-order dmy --scenario log.toml");
    assert_eq!(fit["span"], 239.0 * 3600.0);
    assert_eq!(lab.json("simulate log.toml --out out")["trace"]["read"], fit["read"]);
    lab.expect(0, "simulate out/scenario.toml");
}

#[test]
fn a_poor_fit_is_called_one() {
    let lab = Lab::new();
    let rows: String = (0..500).map(|k| format!("{k},{}\n", k * 3 + k * 7 % 5)).collect();
    lab.write("ramp.csv", "seconds,level\n".to_owned() + &rows);
    let output = lab.expect(0, "fit ramp.csv --scenario ramp.toml");
    assert!(String::from_utf8_lossy(&output.stderr).contains("warning: trend"));
    assert!(lab.json("simulate ramp.toml")["warnings"].to_string().contains("trend"));
}

#[test]
fn no_scenario_is_written_that_would_score_nothing() {
    let lab = Lab::new();
    lab.write("log.csv", irregular_log(PROCESS, 2000, 30.0) + "-1000000000,20\n");
    assert!(lab.refusal("fit log.csv --scenario log.toml").contains("stray readings"));
    assert!(!lab.path("log.toml").exists());
}

#[test]
fn nothing_is_overwritten_unasked_and_the_recording_never() {
    let lab = Lab::new();
    let log = irregular_log(PROCESS, 200, 30.0);
    lab.write("recording.csv", &log);
    assert!(lab.refusal("fit recording.csv --scenario tracking.toml").contains("--force"));
    assert!(lab.refusal("fit recording.csv --scenario ./recording.csv --force").contains("itself"));
    lab.expect(0, "fit recording.csv --scenario tracking.toml --force");
    assert!(lab.refusal("simulate tracking.toml --out . --force").contains("itself"));
    assert_eq!(lab.read("recording.csv"), log);
}

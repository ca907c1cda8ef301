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

/// A log of 200 rows, with a time and a value for each.
fn log_of(row: impl Fn(u32, f64) -> (f64, f64)) -> String {
    let line = |k: u32| {
        let (time, value) = row(k, Stream::new(5, "noise").at(k.into()).normal());
        format!("{time:e},{value}\n")
    };
    "seconds,level\n".to_owned() + &(0..200).map(line).collect::<String>()
}

#[test]
fn the_written_scenario_suits_logs_that_the_fit_describes_badly() {
    let wave = |k: u32, noise: f64| (f64::from(k) / 5.0).sin() + 0.2 * noise;
    let hourly_then_fast = |k: u32| f64::from(3600 * k.min(70) + 10 * k.saturating_sub(70));
    let bursts = |k: u32| 0.042 * f64::from(k - k / 40) + 2e-5 * f64::from(k / 40);
    let logs = [
        ("meter", log_of(|k, noise| (3600.0 * f64::from(k), 5000.0 + f64::from(k) + noise / 3.0))),
        ("two rates", log_of(|k, noise| (hourly_then_fast(k), wave(k, noise)))),
        ("nanoseconds", log_of(|k, noise| (2e-9 * f64::from(k), wave(k, noise)))),
        ("noise", log_of(|k, noise| (bursts(k), noise))),
    ];
    for (name, log) in logs {
        let lab = Lab::new();
        lab.write("log.csv", log);
        let spread = lab.json("fit log.csv --scenario log.toml")["standard_deviation"].as_f64();
        let summary = lab.json("simulate log.toml --out out");
        let trace = |key: &str| summary["trace"][key].as_f64().unwrap();
        assert!(trace("overload_rate") < 0.05 && trace("scored_share") > 0.99, "{name}");
        assert_eq!(summary["duration"], summary["trace"]["read"]["span"], "{name}");
        assert!(summary["mse"]["mean"].as_f64() < spread.map(|s| 0.5 * s * s), "{name}");
        assert!(!summary["warnings"].to_string().contains("another signal"), "{name}");
        assert_eq!(lab.json("simulate out/scenario.toml")["mse"], summary["mse"], "{name}");
        let advice = String::from_utf8(lab.expect(0, "optimize log.toml").stdout).unwrap();
        assert!(advice.contains("has this pair already"), "{name}: {advice}");
    }
}

#[test]
fn a_log_that_is_mostly_outage_needs_a_choice_and_its_result_says_so() {
    let lab = Lab::new();
    lab.write("log.csv", log_of(|k, noise| (f64::from(k + 500 * (k / 100)), noise)));
    assert!(lab.refusal("fit log.csv --scenario log.toml").contains("`--max-gap 10`"));
    assert!(lab.refusal("fit log.csv --scenario log.toml --max-gap 0").contains("--max-gap"));
    lab.expect(0, "fit log.csv --scenario log.toml --max-gap 200");
    let warnings =
        |more: &str| lab.json(&format!("simulate log.toml {more}"))["warnings"].to_string();
    assert!(warnings("--set duration=690").contains("raise source.max_gap"));
    assert!(warnings("--set duration=5").contains("only 5 of the readings"));
}

#[test]
fn fit_stops_at_several_sensors_and_the_scenario_keeps_the_choice() {
    let lab = Lab::new();
    let row =
        |k: u32| format!("{k},n{},{}\n", k % 2, f64::from(k % 2 * 50) + f64::from(k / 9).sin());
    lab.write("log.csv", "seconds,sensor,x\n".to_owned() + &(0..400).map(row).collect::<String>());
    assert!(lab.refusal("fit log.csv").contains("`n0` (200 rows), `n1` (200 rows)"));
    let fit = lab.json("fit log.csv --where sensor=n1 --scenario log.toml");
    assert_near(fit["average"].as_f64().unwrap(), 50.0, 0.01, "the average");
    assert_eq!((&fit["rows"], &fit["other_rows"]), (&200.into(), &200.into()));
    let summary = lab.json("simulate log.toml --out out");
    assert_eq!(summary["trace"]["read"], fit["read"]);
    assert_eq!(lab.json("simulate out/scenario.toml")["mse"], summary["mse"]);
    let merged = lab.json("simulate log.toml --set source.where=[]");
    assert!(merged["warnings"].to_string().contains("several signals are merged"));
}

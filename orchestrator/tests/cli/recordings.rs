//! Scenarios whose signal is a recording.

use aoilab_model::signal::Process;
use serde_json::Value;

use crate::fitting::irregular_log;
use crate::support::{Lab, assert_near};

/// A clean link that takes a sample every 1.04 s and delivers it 1.04 s later.
const SCENARIO: &str = r#"
warmup = 0
source = { kind = "trace", path = "log.csv" }
quantizer.bits = 4
code.length = 4
protocol.scheme = "fr"
channel = { bit_time = 0.26, crossover = 0 }
receiver.processing_time = 0
"#;

/// A process so slow that the estimate holds its value.
const HOLDING: &str = "--set source.theta=1e-12 --set source.sigma=1e-5 --set source.mean=0 \
                       --set quantizer.kind=trained";

fn lab_with(readings: impl IntoIterator<Item = (u32, f64)>) -> Lab {
    let rows = readings.into_iter().map(|(time, value)| format!("{time},{value}\n"));
    lab_of("seconds,level\n".to_owned() + &rows.collect::<String>())
}

fn lab_of(log: String) -> Lab {
    let lab = Lab::new();
    lab.write("log.csv", log);
    lab.write("log.toml", SCENARIO);
    lab
}

fn mean(estimate: &Value) -> f64 {
    estimate["mean"].as_f64().unwrap()
}

#[test]
fn a_jump_costs_its_square_until_it_is_delivered_and_nothing_before() {
    let lab = lab_with((0..=10).map(|k| (10 * k, if k < 5 { 0.0 } else { 8.0 })));
    let summary = lab.json(&format!("simulate log.toml {HOLDING} --out out"));
    // The first sample after the jump at 50 is taken at 50.96, and arrives at 52.
    assert_near(mean(&summary["mse"]), 64.0 * 2.0 / 100.0, 1e-6, "MSE");
    assert_near(mean(&summary["trace"]["rms_error"]), 1.28_f64.sqrt(), 1e-6, "RMS error");
    assert_near(mean(&summary["trace"]["held_rms_error"]), 1.28_f64.sqrt(), 1e-6, "held");
    for row in lab.read("out/updates.csv").lines().skip(1) {
        let cells: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
        assert_eq!(cells[5], if cells[2] < 50.0 { 0.0 } else { 8.0 }, "{row}");
    }
}

#[test]
fn a_long_gap_is_not_scored_unless_asked_for() {
    let lab = lab_with((0..=300).chain(700..=1000).map(|k| (k, f64::from(k % 7))));
    let share =
        |more| lab.json(&format!("simulate log.toml {more}"))["trace"]["scored_share"].clone();
    assert_near(share("--out out").as_f64().unwrap(), 0.6, 1e-9, "share");
    assert_near(share("--set source.max_gap=400").as_f64().unwrap(), 1.0, 1e-9, "share");
    assert!(lab.read("out/path.csv").contains("\n520,,"));
    assert!(lab.refusal("simulate log.toml --set source.max_gap=0.5").contains("nothing would be"));
}

#[test]
fn a_stored_result_repeats_its_run_without_the_original() {
    let process = Process { theta: 0.02, sigma: 1.0, mean: 1013.0 };
    let lab = lab_of(irregular_log(process, 2000, 2.0).replace(',', ";").replace('.', ","));
    let link = "--set channel.crossover=0.05 --set quantizer.kind=trained";
    let first = lab.json(&format!("simulate log.toml {link} --set source.decimal=comma --out a"));
    std::fs::remove_file(lab.path("log.csv")).unwrap();
    std::fs::rename(lab.path("a"), lab.path("moved")).unwrap();
    let updates = lab.read("moved/updates.csv");
    let again = lab.json("simulate moved/scenario.toml --out moved --force");
    assert_eq!((&first["mse"], &first["counts"]), (&again["mse"], &again["counts"]));
    assert_eq!(lab.read("moved/updates.csv"), updates);
}

#[test]
fn training_mends_the_overloads_of_a_lopsided_signal() {
    let level = |k: u32| if k % 500 < 10 { 100.0 } else { f64::from(k / 50 % 3) };
    let lab = lab_with((0..2000).map(|k| (20 * k, level(k))));
    let [gaussian, trained] = ["gaussian", "trained"]
        .map(|kind| lab.json(&format!("simulate log.toml --set quantizer.kind={kind}")));
    assert_near(gaussian["trace"]["overload_rate"].as_f64().unwrap(), 0.02, 0.02, "overloads");
    assert_eq!(trained["trace"]["overload_rate"], 0.0);
    assert!(mean(&trained["mse"]) < 0.2 * mean(&gaussian["mse"]));
    assert!(trained["theory"].is_null());
}

#[test]
fn what_would_flatter_or_mislead_is_pointed_out() {
    let lab = lab_with((0..400).map(|k| (k, (0.1 * f64::from(k)).sin())));
    let warns = |more: &str, of: &str| {
        lab.json(&format!("simulate log.toml {more}"))["warnings"].to_string().contains(of)
    };
    for (more, of) in [
        ("--set channel.bit_time=0.25", "in step"),
        ("--set source.mean=1000", "another signal"),
        ("--set quantizer.kind=trained --set quantizer.bits=8 --set code.length=8", "flatters"),
    ] {
        assert!(warns(more, of) && !warns("", of), "{of}");
    }
}

#[test]
fn refusals_name_the_key() {
    let lab = lab_with((0..100).map(|k| (k, f64::from(k % 7))));
    for (setting, named) in [
        ("duration=100", "lasts 99 seconds"),
        ("source.path=gone.csv", "source.path: there is no file gone.csv"),
        ("source.value_column=depth", "source.value_column"),
    ] {
        let message = lab.refusal(&format!("simulate log.toml --set {setting}"));
        assert!(message.contains(named), "{message}");
    }
}

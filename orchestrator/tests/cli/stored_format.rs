//! Results that an earlier release stored. Never regenerate them: users have such folders too.

use std::fs;
use std::path::Path;

use aoilab::results::store::read_summary;
use serde_json::Value;

use crate::support::{Lab, assert_near};

/// A lab with a copy of the stored result in `old`.
fn lab_with(result: &str) -> Lab {
    let lab = Lab::new();
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/format-1").join(result);
    fs::create_dir(lab.path("old")).unwrap();
    for file in fs::read_dir(stored).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), lab.path("old").join(file.file_name())).unwrap();
    }
    lab
}

fn old_summary(lab: &Lab) -> Value {
    serde_json::from_str(&lab.read("old/summary.json")).unwrap()
}

#[track_caller]
fn assert_keeps_keys(old: &Value, new: &Value, path: &str) {
    for (key, value) in old.as_object().into_iter().flatten() {
        let kept = new.get(key).unwrap_or_else(|| panic!("{path}{key} is gone"));
        assert_keeps_keys(value, kept, &format!("{path}{key}."));
    }
}

fn assert_opens(result: &str) {
    let lab = lab_with(result);
    let read = serde_json::to_value(read_summary(&lab.path("old")).unwrap()).unwrap();
    assert_eq!(read["mse"], old_summary(&lab)["mse"]);
    assert_keeps_keys(&old_summary(&lab), &read, "");
    lab.expect(0, "report old");
    assert!(lab.read("old/report.html").contains("<svg"));
}

#[test]
fn a_simulated_result_of_format_1_opens_and_loses_nothing() {
    assert_opens("simulated");
}

#[test]
fn a_live_result_of_format_1_opens_and_loses_nothing() {
    assert_opens("live");
}

#[test]
fn a_format_1_scenario_repeats_its_run_with_the_same_keys_and_columns() {
    let lab = lab_with("simulated");
    let (old, new) = (old_summary(&lab), lab.json("simulate old/scenario.toml --out new"));
    assert_keeps_keys(&old, &new, "");
    for key in ["mse", "age"] {
        let [new, old] = [&new, &old].map(|summary| summary[key]["mean"].as_f64().unwrap());
        assert_near(new, old, 1e-9, key);
    }
    for table in ["updates", "path", "history", "flows", "timeline", "recording"] {
        let [old, new] = ["old", "new"].map(|folder| lab.read(&format!("{folder}/{table}.csv")));
        assert!(new.starts_with(old.lines().next().unwrap()), "{table}.csv has other columns");
    }
}

#[test]
fn a_later_format_is_refused() {
    let lab = lab_with("simulated");
    let mut summary = old_summary(&lab);
    summary["format"] = 1000.into();
    lab.write("old/summary.json", summary.to_string());
    assert!(lab.refusal("report old").contains("upgrade"));
}

//! A sweep that an earlier release stored, whole and as two shards. Never regenerate it: users have
//! such folders too.

use std::fs;
use std::path::Path;

use aoilab::sweep::stored::Sweep;
use serde_json::Value;

use crate::support::{Lab, assert_near};

/// The command that made it.
const SWEEP: &str = "sweep tracking.toml --vary protocol.scheme=iir,fr \
                     --vary channel.crossover=0.05,0.1 --repetitions 2 --set duration=200";

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy_folder(&from, &to);
        } else {
            fs::copy(from, to).unwrap();
        }
    }
}

/// A lab with `whole`, `shards` and their scenario, and the stored result of the whole.
fn stored() -> (Lab, Value) {
    let lab = Lab::new();
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/format-1/sweep");
    copy_folder(&data, &lab.path(""));
    let whole = serde_json::from_str(&lab.read("whole/sweep.json")).unwrap();
    (lab, whole)
}

/// `new` may have more keys than `old`.
#[track_caller]
fn assert_keeps(old: &Value, new: &Value, path: &str) {
    match old {
        Value::Object(old) => {
            for (key, value) in old {
                let kept = new.get(key).unwrap_or_else(|| panic!("{path}.{key} is gone"));
                assert_keeps(value, kept, &format!("{path}.{key}"));
            }
        }
        Value::Array(old) => {
            assert_eq!(new.as_array().map(Vec::len), Some(old.len()), "{path}");
            for (index, value) in old.iter().enumerate() {
                assert_keeps(value, &new[index], &format!("{path}.{index}"));
            }
        }
        _ => assert_eq!(old, new, "{path}"),
    }
}

#[track_caller]
fn assert_same_points(old: &Value, new: &Value) {
    assert_eq!(new["status"], "complete");
    let [old, new] = [old, new].map(|sweep| sweep["points"].as_array().unwrap());
    assert_eq!((old.len(), new.len()), (4, 4));
    for (old, new) in old.iter().zip(new) {
        for key in ["settings", "state", "runs", "delivered"] {
            assert_eq!(old[key], new[key], "{key}");
        }
        for key in ["mse", "age"] {
            let [new, old] = [new, old].map(|point| point[key]["mean"].as_f64().unwrap());
            assert_near(new, old, 1e-9, key);
        }
    }
}

#[test]
fn a_sweep_of_format_1_opens_and_loses_nothing() {
    let (lab, whole) = stored();
    let read = Sweep::read(&lab.path("whole")).unwrap();
    assert_keeps(&whole, &serde_json::to_value(read).unwrap(), "sweep");
    for folder in ["whole", "shards/shard-1-of-2"] {
        lab.expect(0, &format!("report {folder}"));
        assert!(lab.read(&format!("{folder}/report.html")).contains("<svg"));
    }
}

#[test]
fn a_sweep_of_format_1_resumes_with_the_runs_that_it_has() {
    let (lab, mut whole) = stored();
    let (journal, table) = (lab.read("whole/runs.jsonl"), lab.read("whole/sweep.csv"));
    let mut runs: Vec<Value> =
        journal.lines().take(3).map(|line| serde_json::from_str(line).unwrap()).collect();
    // A run that was done again would lose this mark.
    for marked in [&mut runs[0], &mut whole["points"][0]] {
        marked["delivered"] = (marked["delivered"].as_u64().unwrap() + 1000).into();
    }
    lab.write("whole/runs.jsonl", runs.iter().map(|run| format!("{run}\n")).collect::<String>());
    for ending in ["json", "csv"] {
        fs::remove_file(lab.path(&format!("whole/sweep.{ending}"))).unwrap();
    }
    assert_same_points(&whole, &lab.json(&format!("{SWEEP} --out whole")));
    let columns = |table: &str| -> Vec<String> {
        table.lines().next().unwrap().split(',').map(str::to_owned).collect()
    };
    let kept = columns(&lab.read("whole/sweep.csv"));
    for column in columns(&table) {
        assert!(kept.contains(&column), "sweep.csv has lost {column}");
    }
}

#[test]
fn shards_of_format_1_merge_into_the_unsplit_sweep() {
    let (lab, whole) = stored();
    assert_same_points(&whole, &lab.json("sweep --merge shards --out merged"));
}

#[test]
fn a_shard_of_format_1_merges_with_one_from_this_build() {
    let (lab, whole) = stored();
    fs::remove_dir_all(lab.path("shards/shard-2-of-2")).unwrap();
    lab.expect(0, &format!("{SWEEP} --shard 2/2 --out shards"));
    assert_same_points(&whole, &lab.json("sweep --merge shards --out merged"));
}

//! A sweep done in parts, by threads, shards or after an interruption, equals the whole.

use std::process::Stdio;
use std::time::{Duration, Instant};

use aoilab::results::Status;
use aoilab::sweep::stored::Sweep;

use crate::processes::{self, Signal};
use crate::support::Lab;

const SWEEP: &str = "sweep tracking.toml --set source.theta=0.5 --set duration=200 \
                     --vary quantizer.bits=2,5 --vary code.length=4,7";

#[track_caller]
fn assert_same(lab: &Lab, one: &str, other: &str) {
    for name in ["sweep.csv", "sweep.json", "runs.jsonl", "plan.json", "scenario.toml"] {
        let read = |folder| lab.read(&format!("{folder}/{name}"));
        assert!(read(one) == read(other), "{name} differs between {one} and {other}");
    }
}

#[test]
fn merged_shards_equal_the_unsplit_sweep_whatever_the_threads() {
    for flags in ["--repetitions 11", "--precision 4%", "--by theory"] {
        let lab = Lab::new();
        lab.expect(0, &format!("{SWEEP} {flags} --threads 1 --out whole"));
        // More shards than points, so that one may have nothing to do.
        for number in 1..=4 {
            lab.expect(
                0,
                &format!("{SWEEP} {flags} --threads {number} --shard {number}/4 --out s"),
            );
        }
        let runs = |folder: &str| lab.read(&format!("{folder}/runs.jsonl")).lines().count();
        let shared: usize = (1..=4).map(|number| runs(&format!("s/shard-{number}-of-4"))).sum();
        assert_eq!(shared, runs("whole"));
        // A Job that is retried merges twice.
        for _ in 0..2 {
            lab.expect(0, "sweep --merge s --out s");
            assert_same(&lab, "whole", "s");
        }
    }
}

#[test]
fn an_indexed_job_runs_shards_while_the_merge_waits() {
    let lab = Lab::new();
    let mut merge = lab.command("sweep --merge job --wait 60 --out job");
    let merge = merge.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    for (index, status) in [("1", 0), ("2", 2), ("0", 0)] {
        let mut pod = lab.command(&format!("{SWEEP} --job-shards 2 --out job"));
        let ended = pod.env("JOB_COMPLETION_INDEX", index).output().unwrap();
        assert_eq!(ended.status.code(), Some(status));
    }
    assert!(merge.wait_with_output().unwrap().status.success());
    lab.expect(0, &format!("{SWEEP} --out whole"));
    assert_same(&lab, "whole", "job");
}

#[test]
fn a_missing_foreign_doubled_or_unfinished_shard_is_named() {
    let lab = Lab::new();
    for (flags, folder) in [
        ("--shard 1/3", "a"),
        ("--shard 3/3", "a"),
        ("--shard 2/3", "good"),
        ("--shard 3/3", "twice"),
        ("--shard 2/3 --set seed=7", "0-seed"),
        ("--shard 2/3 --repetitions 2", "more"),
        ("--shard 2/4", "quarter"),
    ] {
        lab.expect(0, &format!("{SWEEP} {flags} --out {folder}"));
    }
    let refused = |folders: &str, named: &str| {
        let message = lab.refusal(&format!("sweep --merge {folders} --out merged"));
        assert!(message.contains(named) && !lab.path("merged").exists(), "{message}");
    };
    refused("a", "shard 2/3 is missing");
    refused("0-seed a", "0-seed/shard-2-of-3: shard 2/3 is from another sweep");
    refused("0-seed a", "its seed is 7, not 1");
    refused("a more", "its --repetitions is 2, not 1");
    refused("a quarter", "one of 4, not of 3");
    refused("a good twice", "both shard 3/3");
    refused("a good nowhere", "nowhere: holds no shard");
    lab.expect(0, "sweep --merge a good/shard-2-of-3");
    let journal = "good/shard-2-of-3/runs.jsonl";
    lab.write(journal, &lab.read(journal)[..50]);
    refused("a good", "shard 2/3 is unfinished");
    let plan = "good/shard-2-of-3/plan.json";
    lab.write(plan, lab.read(plan).replace("\"format\": 1", "\"format\": 99"));
    refused("a good", "upgrade aoilab");
}

#[test]
#[cfg_attr(windows, ignore = "sends signals")]
fn an_interrupted_or_killed_sweep_resumes() {
    let (lab, sweep) = (Lab::new(), format!("{SWEEP} --repetitions 150 --threads 1"));
    let journal = lab.path("parts/runs.jsonl");
    let runs = || std::fs::read_to_string(&journal).unwrap_or_default().lines().count();
    for (signal, status) in [(Signal::KILL, None), (Signal::INT, Some(130))] {
        let (before, started) = (runs(), Instant::now());
        let mut command = lab.command(&format!("{sweep} --out parts"));
        let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        while runs() < before + 3 && started.elapsed() < Duration::from_secs(30) {
            std::thread::sleep(Duration::from_millis(1));
        }
        processes::signal(child.id(), signal);
        assert_eq!(child.wait_with_output().unwrap().status.code(), status);
    }
    let partial = Sweep::read(&lab.path("parts")).unwrap();
    assert!(partial.status == Status::Interrupted && partial.points[0].mse.is_some());
    let done = runs();
    lab.write("parts/runs.jsonl", lab.read("parts/runs.jsonl") + "{\"point\":3,\"rep");
    let resumed = String::from_utf8(lab.expect(0, &format!("{sweep} --out parts")).stderr).unwrap();
    assert!(resumed.contains(&format!("Resuming with {done} runs done")), "{resumed}");
    lab.expect(0, &format!("{sweep} --out whole"));
    assert_same(&lab, "whole", "parts");
}

#[test]
fn another_result_is_replaced_only_when_asked() {
    let lab = Lab::new();
    lab.expect(0, "simulate tracking.toml --out out");
    assert!(lab.refusal(&format!("{SWEEP} --out out")).contains("--force"));
    lab.expect(0, &format!("{SWEEP} --out out --force"));
    assert!(!lab.path("out/summary.json").exists());
    let message = lab.refusal(&format!("{SWEEP} --set channel.crossover=0.2 --out out"));
    assert!(message.contains("its channel.crossover is 0.1, not 0.2"), "{message}");
    lab.expect(0, "simulate tracking.toml --out out --force");
    assert!(!Sweep::is_in(&lab.path("out")));
}

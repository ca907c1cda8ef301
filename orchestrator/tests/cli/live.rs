//! Live runs on local processes. The bounds are generous: benchmarks hold the tight ones.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};

use aoilab::results::{Status, Summary, Verdict};

use crate::networks::frames_and_fates;
use crate::processes::{
    Nodes, Process, ROLES, RUN, Running, Signal, is_alive, live_turn, signal, wait_until,
};
use crate::support::{Lab, ON_LINUX, SCHEMES, assert_near};

pub fn run(lab: &Lab, arguments: &str, settings: &str) -> Summary {
    let settings: String = settings.split_whitespace().map(|s| format!(" --set {s}")).collect();
    serde_json::from_value(lab.json(&format!("{arguments}{settings}"))).unwrap()
}

#[track_caller]
pub fn assert_follows_twin(summary: &Summary) {
    let (age, twin) = (summary.age.unwrap().mean, summary.twin.unwrap().age.unwrap().mean);
    assert!((0.7..2.0).contains(&(age / twin)), "{}: age {age}, twin {twin}", summary.scheme);
    let timing = summary.timing.as_ref().unwrap();
    let excess = timing.excess_age.unwrap().mean;
    assert_near(1.0 + excess, age / twin, 1e-9, "the excess");
    let (frames, fates) = frames_and_fates(|key| summary.count(key));
    assert_eq!(frames, fates, "{:?}", summary.counts);
}

fn all_schemes_follow_their_twins(transport: &str) {
    let (_turn, lab) = (live_turn(), Lab::new());
    for scheme in SCHEMES {
        let summary = run(&lab, RUN, &format!("{scheme} duration=15 flows=3 {transport}"));
        assert_follows_twin(&summary);
        assert!(
            summary.per_flow.len() == 3 && summary.per_flow.iter().all(|flow| flow.delivered > 8)
        );
        assert!(summary.count("flips") > 0 && summary.count("malformed_frames") == 0);
        assert!(summary.clocks.unwrap().roles.values().all(|clock| clock.shared == ON_LINUX));
    }
}

#[test]
fn all_schemes_follow_their_twins_over_udp() {
    all_schemes_follow_their_twins("live.transport=udp");
}

#[test]
fn all_schemes_follow_their_twins_over_tcp() {
    all_schemes_follow_their_twins("live.transport=tcp");
}

#[test]
fn all_schemes_deliver_with_a_fifth_of_frames_and_feedback_lost() {
    let (_turn, lab) = (live_turn(), Lab::new());
    for scheme in SCHEMES {
        let losses = "channel.loss=0.2 channel.feedback_loss=0.2";
        let summary = run(&lab, RUN, &format!("{scheme} {losses} duration=15 flows=8"));
        assert!(summary.count("lost_frames") > 0 && summary.theory.is_none());
        assert!(summary.per_flow.iter().all(|flow| flow.delivered >= 3), "{:?}", summary.per_flow);
        assert!(summary.age.unwrap().mean < 3.0, "{scheme}: {:?}", summary.age);
    }
}

#[test]
fn the_stock_timer_is_found_out_at_speed_500() {
    let (_turn, lab) = (live_turn(), Lab::new());
    let timing = run(&lab, "run tracking.toml", "live.timer=tokio live.speed=500").timing.unwrap();
    assert_eq!(timing.verdict, Verdict::Degraded);
    assert!(timing.explanation.unwrap().contains("live.timer = \"precise\""));
    assert!(timing.suggested_speed.unwrap().0 < 250.0 && timing.lateness_us.p50 > 100.0);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "reads /proc")]
fn busy_threads_exist_only_where_asked_for_and_the_one_that_keeps_awake_is_of_the_idle_class() {
    const POLICY_FIELD: usize = 40;
    let (_turn, lab) = (live_turn(), Lab::new());
    let policies = |options: &str, name: &str| -> Vec<String> {
        let running = Running::start(&lab, &format!("{RUN} {options}"));
        let tasks = fs::read_dir(format!("/proc/{}/task", running.process.children()[0])).unwrap();
        let stats =
            tasks.map(|task| fs::read_to_string(task.unwrap().path().join("stat")).unwrap());
        let named = stats.filter(|stat| stat.contains(&format!("({name})")));
        named.map(|stat| stat.split(' ').nth(POLICY_FIELD).unwrap().to_owned()).collect()
    };
    assert_eq!(policies("--set live.keep_awake=always", "keep-awake"), ["5"]);
    assert_eq!(policies("--set live.contention=1", "contention"), ["0"]);
    assert!(policies("", "keep-awake").is_empty());
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "reads /proc")]
fn ctrl_c_keeps_the_partial_result_and_leaves_no_child() {
    let (_turn, lab) = (live_turn(), Lab::new());
    let running = Running::start(&lab, RUN);
    let children = running.process.children();
    running.process.signal(Signal::INT);
    assert!(running.break_off(130).contains("signal"));
    assert!(children.len() == 3 && !children.into_iter().any(is_alive));
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "reads /proc")]
fn the_death_of_a_role_ends_the_run_and_is_named() {
    let (_turn, lab) = (live_turn(), Lab::new());
    for (index, role) in ROLES.into_iter().enumerate() {
        // Over TCP its peers notice as well, and must not take the blame.
        let running = Running::start(&lab, &format!("{RUN} --set live.transport=tcp"));
        let children = running.process.children();
        signal(children[index], Signal::KILL);
        let cause = running.break_off(1);
        assert!(cause.starts_with(&format!("the {role} at")), "{cause}");
        assert!(!children.into_iter().any(is_alive));
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "reads /proc")]
fn no_child_outlives_a_killed_orchestrator_even_if_frozen() {
    let (_turn, lab) = (live_turn(), Lab::new());
    let running = Running::start(&lab, RUN);
    let children = running.process.children();
    signal(children[1], Signal::STOP);
    running.process.signal(Signal::KILL);
    wait_until("the children end", || !children.iter().copied().any(is_alive));
    let summary: Summary = serde_json::from_str(&lab.read("out/summary.json")).unwrap();
    assert_eq!(summary.status, Status::Interrupted);
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn a_file_that_cannot_grow_ends_the_run_with_a_readable_result() {
    let (_turn, lab) = (live_turn(), Lab::new());
    let script = "trap '' XFSZ; ulimit -f 400; exec \"$0\" run tracking.toml --set flows=100 \
                  --set live.speed=10 --set warmup=0 --out out";
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_aoilab")]).current_dir(lab.path(""));
    let output = shell.output().unwrap();
    assert_eq!(output.status.code(), Some(1), "{}", String::from_utf8_lossy(&output.stderr));
    let summary: Summary = serde_json::from_str(&lab.read("out/summary.json")).unwrap();
    assert!(
        summary.cause.unwrap().contains("cannot write out/updates.csv") && summary.age.is_some()
    );
    assert!(lab.read("out/updates.csv").lines().all(|row| row.split(',').count() == 7));
}

/// Below the range that the kernel hands out by itself.
pub fn free_ports(from: u16) -> u16 {
    let free = |port| TcpListener::bind(("127.0.0.1", port)).is_ok();
    let start = from + (std::process::id() % 200) as u16 * 4;
    (start..32_000).find(|&first| (first..first + 4).all(free)).unwrap()
}

fn metric(port: u16, name: &str) -> Option<f64> {
    let (mut stream, mut page) = (TcpStream::connect(("127.0.0.1", port)).ok()?, String::new());
    stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").ok()?;
    stream.read_to_string(&mut page).ok()?;
    let line = page.lines().find(|line| line.starts_with(&format!("{name}{{")))?;
    line.rsplit(' ').next()?.parse().ok()
}

#[test]
fn the_metrics_of_all_four_processes_agree_with_the_summary() {
    let (_turn, lab, port) = (live_turn(), Lab::new(), free_ports(21_000));
    let options = format!("--set duration=10 --metrics-port {port} --metrics-linger 60 --out out");
    let mut command = lab.command(&format!("{RUN} {options}"));
    let _run = Process(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    wait_until("the run ends", || lab.path("out/report.html").exists());
    let summary: Summary = serde_json::from_str(&lab.read("out/summary.json")).unwrap();
    let value = |offset, name| metric(port + offset, name).unwrap();
    let mean = |integral| value(0, integral) / value(0, "aoilab_scored_time");
    assert_near(mean("aoilab_age_integral"), summary.age.unwrap().mean, 1e-9, "age");
    assert_near(mean("aoilab_squared_error_integral"), summary.mse.unwrap().mean, 1e-9, "MSE");
    assert_eq!(value(1, "aoilab_samples_total"), summary.count("samples") as f64);
    assert_eq!(value(2, "aoilab_channel_uses_total"), summary.count("bits") as f64);
    assert_eq!(value(3, "aoilab_attempts_total"), summary.count("attempts") as f64);
    assert!(value(2, "aoilab_timer_lateness_seconds_count") > 0.0);
    assert!(lab.refusal(&format!("{RUN} --metrics-port {port}")).contains("--metrics-port"));
}

#[test]
fn a_failed_run_leaves_no_healthy_age_in_the_metrics() {
    let (_turn, lab, port) = (live_turn(), Lab::new(), free_ports(23_000));
    let running = Running::start(&lab, &format!("{RUN} --metrics-port {port} --metrics-linger 60"));
    assert!(metric(port, "aoilab_age").unwrap() > 0.0);
    signal(running.process.children()[0], Signal::KILL);
    wait_until("the age is gone", || metric(port, "aoilab_age").is_some_and(f64::is_nan));
}

#[test]
fn a_change_by_hand_ends_the_theory_in_the_metrics() {
    let (_turn, lab, port) = (live_turn(), Lab::new(), free_ports(24_000));
    let nodes = Nodes::start(&lab, [""; 3]);
    let _running = Running::start(&lab, &nodes.run(&format!("--metrics-port {port}")));
    assert!(metric(port, "aoilab_age_theory").unwrap() > 0.0);
    lab.expect(0, &format!("channel --proxy {} loss=0.5", nodes.0[1].address));
    wait_until("theory is gone", || metric(port, "aoilab_age_theory").is_some_and(f64::is_nan));
}

#[test]
fn repeats_take_the_next_seed_and_the_next_folder() {
    let (_turn, lab) = (live_turn(), Lab::new());
    lab.expect(0, &format!("{RUN} --set duration=2 --repeat 2 --out out"));
    lab.expect(0, &format!("{RUN} --set duration=2 --repeat 1 --out out"));
    assert!(lab.read("out/run-000003/scenario.toml").contains("seed = 3"));
}

#[test]
fn what_cannot_run_live_is_refused_by_name() {
    let lab = Lab::new();
    assert!(lab.refusal("run tracking.toml --set live.speed=1e6").contains("live.speed"));
    assert!(
        lab.refusal("run tracking.toml --set live.speed=1e-5").contains("past the limit of 30")
    );
    let refusal = lab.refusal("run tracking.toml --set live.cpus=[0,1023,0]");
    assert!(refusal.contains(if ON_LINUX { "CPU 1023" } else { "only on Linux" }), "{refusal}");
    assert!(
        lab.refusal("run tracking.toml --sender a:1 --proxy b --receiver c:1")
            .contains("HOST:PORT")
    );
    assert!(lab.refusal("run tracking.toml --sender 127.0.0.1:1").contains("--proxy"));
}

#[test]
fn calibrate_measures_this_host() {
    let (_turn, lab) = (live_turn(), Lab::new());
    let found = lab.json("calibrate");
    assert!(found["lateness_us"]["max"].as_f64() > Some(0.0));
    assert!(found["hop_us"]["p50"].as_f64() > Some(0.0));
    let probes = found["probes"].as_array().unwrap();
    let faithful = |key: &str, value: &serde_json::Value| {
        value.is_null()
            || probes.iter().any(|probe| probe[key] == *value && probe["verdict"] == "faithful")
    };
    assert!(faithful("speed", &found["max_speed"]) && faithful("flows", &found["max_flows"]));
    assert!(lab.refusal("calibrate --set flows=3").contains("live.transport"));
}

//! Long-lived nodes: one run after another, through faults and across clocks.

use std::fs;
use std::net::UdpSocket;
use std::thread::sleep;
use std::time::Duration;

use aoilab::results::Verdict;
use aoilab_proto::packet::Run;
use aoilab_proto::v1;

use crate::live::{assert_follows_twin, free_ports, run};
use crate::processes::{Node, Nodes, ROLES, RUN, Running, Signal, live_turn, wait_until};
use crate::support::{Lab, ON_LINUX, SCHEMES};

pub fn failure(lab: &Lab, arguments: &str) -> String {
    String::from_utf8(lab.expect(1, arguments).stderr).unwrap()
}

#[test]
fn the_others_serve_the_next_run_after_a_role_is_killed() {
    let (_turn, lab) = (live_turn(), Lab::new());
    let mut nodes = Nodes::start(&lab, [""; 3]);
    for (index, role) in ROLES.into_iter().enumerate() {
        let running = Running::start(&lab, &nodes.run(""));
        nodes.0[index].process.0.kill().unwrap();
        assert!(running.break_off(1).starts_with(&format!("the {role} at")));
        nodes.0[index] = Node::quiet(&lab, index, "");
    }
    nodes.assert_serve_a_run(&lab);
}

#[test]
#[cfg_attr(windows, ignore = "sends signals")]
fn the_age_recovers_after_each_role_is_frozen_for_200_ms() {
    let (_turn, lab) = (live_turn(), Lab::new());
    let nodes = Nodes::start(&lab, [""; 3]);
    for scheme in SCHEMES {
        let settings = scheme.replace("protocol.", "--set protocol.");
        let running = Running::start(&lab, &nodes.run(&format!("{settings} --set duration=45")));
        for node in &nodes.0 {
            node.process.signal(Signal::STOP);
            sleep(Duration::from_millis(200));
            node.process.signal(Signal::CONT);
            sleep(Duration::from_millis(200));
        }
        let summary = running.end(0);
        assert!(summary.max_peak_age.units() > 2.0, "{scheme}: the freeze was not measured");
        assert_eq!(summary.timing.unwrap().verdict, Verdict::Degraded, "{scheme}");
        // A backlog would show as a delay of 2 units or more, where a word takes 0.5.
        let delay = |row: &str| row.split(',').nth(3).unwrap().parse::<f64>().unwrap();
        let least =
            lab.read("out/updates.csv").lines().rev().take(8).map(delay).fold(9.0, f64::min);
        assert!(least < 0.7, "{scheme}: the last updates took {least} or more");
    }
}

#[test]
#[cfg_attr(windows, ignore = "sends signals")]
fn a_silent_node_is_named_and_serves_again_when_it_wakes() {
    let (_turn, lab) = (live_turn(), Lab::new());
    let nodes = Nodes::start(&lab, [""; 3]);
    let running = Running::start(&lab, &nodes.run(""));
    nodes.0[1].process.signal(Signal::STOP);
    let cause = running.break_off(1);
    assert!(cause.starts_with("the proxy at") && cause.contains("silent"), "{cause}");
    nodes.0[1].process.signal(Signal::CONT);
    wait_until_free(&lab, &nodes);
}

fn wait_until_free(lab: &Lab, nodes: &Nodes) {
    let next_run = nodes.run("--set duration=1");
    wait_until("the nodes serve", || lab.command(&next_run).output().unwrap().status.success());
}

#[test]
#[cfg_attr(windows, ignore = "sends signals")]
fn a_busy_node_refuses_and_frees_itself_when_its_orchestrator_vanishes() {
    let (_turn, lab) = (live_turn(), Lab::new());
    let nodes = Nodes::start(&lab, [""; 3]);
    let running = Running::start(&lab, &nodes.run(""));
    assert!(failure(&lab, &nodes.run("--out second")).contains("busy"));
    assert!(!lab.path("second").exists());
    running.process.signal(Signal::STOP);
    wait_until_free(&lab, &nodes);
}

#[test]
#[cfg_attr(windows, ignore = "sends signals")]
fn sigterm_ends_a_node_cleanly_in_or_between_runs() {
    let (_turn, lab) = (live_turn(), Lab::new());
    let mut nodes = Nodes::start(&lab, [""; 3]);
    let running = Running::start(&lab, &nodes.run(""));
    nodes.0[2].process.signal(Signal::TERM);
    assert!(running.break_off(1).ends_with("it was told to stop"));
    nodes.0[0].process.signal(Signal::TERM);
    assert_eq!([0, 2].map(|role| nodes.0[role].process.exit_code()), [Some(0); 2]);
}

#[test]
fn swapped_addresses_are_named() {
    let (_turn, lab) = (live_turn(), Lab::new());
    let mut nodes = Nodes::start(&lab, [""; 3]);
    nodes.0.swap(0, 2);
    assert!(lab.refusal(&nodes.run("")).contains("check the addresses"));
}

#[test]
fn drifting_clocks_are_measured_and_corrected() {
    let (_turn, lab) = (live_turn(), Lab::new());
    let nodes = Nodes::start(&lab, ["--clock-drift 10000", "", "--clock-drift -10000"]);
    let summary = run(&lab, &nodes.run(""), "duration=40");
    assert_follows_twin(&summary);
    let clocks = summary.clocks.unwrap();
    let drift = |role: &str| clocks.roles[role].drift_ppm;
    assert!(
        (drift("sender") - 1e4).abs() < 3e3 && (drift("receiver") + 1e4).abs() < 3e3,
        "{clocks:?}"
    );
    assert!(clocks.roles["proxy"].shared == ON_LINUX && clocks.age_uncertainty.units() > 0.0);
}

#[test]
fn packets_from_strangers_are_counted_and_change_nothing() {
    let (_turn, lab, port) = (live_turn(), Lab::new(), free_ports(23_000));
    let nodes = Nodes::start(&lab, ["", &format!("--data-port {port}"), ""]);
    let running = Running::start(&lab, &nodes.run("--set duration=40"));
    let other_run = Run { key: 2, flows: 1 }.hello(v1::Role::Sender);
    let stranger = UdpSocket::bind("127.0.0.1:0").unwrap();
    for packet in [&other_run[..], &[0xff; 9], &[0; 5000]] {
        stranger.send_to(packet, ("127.0.0.1", port)).unwrap();
    }
    let summary = running.end(0);
    let dropped = ["foreign_frames", "malformed_frames", "oversized_frames"];
    assert_eq!(dropped.map(|key| summary.count(key)), [1; 3]);
    assert_follows_twin(&summary);
}

#[test]
fn a_manual_change_acts_on_the_run_and_on_its_twin() {
    let (_turn, lab) = (live_turn(), Lab::new());
    let nodes = Nodes::start(&lab, [""; 3]);
    let channel = format!("channel --proxy {}", nodes.0[1].address);
    assert!(failure(&lab, &format!("{channel} loss=0.5")).contains("no run"));
    let running = Running::start(&lab, &nodes.run("--set duration=60"));
    let at = lab.json(&format!("{channel} down=true"))["at"].as_f64().unwrap();
    assert!(lab.refusal(&format!("{channel} los=0.5")).contains("loss"));
    let summary = running.end(0);
    assert!(summary.events[0].manual && summary.events[0].at.units() == at);
    assert!(
        summary.age.unwrap().mean > 0.9 * (60.0 - at).powi(2) / 120.0 && summary.theory.is_none()
    );
    assert_follows_twin(&summary);
    let again = run(&lab, "simulate out/scenario.toml", "");
    assert_eq!((again.age, again.mse), summary.twin.map(|twin| (twin.age, twin.mse)).unwrap());
}

#[test]
fn nodes_get_a_recording_over_grpc_and_open_no_file() {
    let (_turn, lab, elsewhere) = (live_turn(), Lab::new(), Lab::new());
    let nodes = Nodes::start(&elsewhere, [""; 3]);
    // Too long for one gRPC message.
    let row = |second: u32| format!("{second},{}\n", (f64::from(second) / 3.0).sin());
    lab.write("log.csv", (0..300_000).map(row).collect::<String>());
    let source = "source.kind=trace source.path=log.csv source.theta=0.3 source.sigma=0.55";
    let summary = run(&lab, &format!("{RUN} {}", nodes.flags()), &format!("{source} duration=20"));
    assert!(summary.mse.unwrap().mean < 0.25, "{:?} for a variance of 0.5", summary.mse);
    assert_eq!(fs::read_dir(elsewhere.path("")).unwrap().count(), 1);
}

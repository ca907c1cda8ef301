//! Live runs on each back end, over IPv6, and with a small receive buffer.

use std::net::UdpSocket;
use std::process::Stdio;

use aoilab::results::Summary;

use crate::processes::{Node, Nodes, RUN, live_turn};
use crate::support::{Lab, SCHEMES};

const BACKENDS: &[&str] = &[
    #[cfg(target_os = "linux")]
    "linux",
    "portable",
];

/// Runs a command with one environment variable set. Returns its stdout, or else its stderr.
fn with(variable: (&str, &str), status: i32, arguments: &str) -> String {
    let output = Lab::new().command(arguments).envs([variable]).output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|s| String::from_utf8(s).unwrap());
    assert_eq!(output.status.code(), Some(status), "{arguments}\n{stderr}");
    if status == 0 { stdout } else { stderr }
}

fn run_with(variable: (&str, &str), settings: &str) -> Summary {
    let settings: String = settings.split_whitespace().map(|s| format!(" --set {s}")).collect();
    serde_json::from_str(&with(variable, 0, &format!("{RUN}{settings} --json"))).unwrap()
}

#[test]
fn each_back_end_follows_the_twin_and_the_result_says_which_ran() {
    let _turn = live_turn();
    for &backend in BACKENDS {
        for (scheme, transport) in SCHEMES.into_iter().zip(["udp", "tcp", "tcp", "udp"]) {
            let settings = format!("{scheme} live.transport={transport} duration=15 flows=3");
            let summary = run_with(("AOILAB_BACKEND", backend), &settings);
            let ratio = summary.age.unwrap().mean / summary.twin.unwrap().age.unwrap().mean;
            assert!((0.7..2.0).contains(&ratio), "{backend}, {settings}: {ratio}");
            let portable = backend == "portable";
            assert_eq!(summary.counts["portable_nodes"], if portable { 3 } else { 0 });
            let explanation = summary.timing.and_then(|timing| timing.explanation);
            let said: String = explanation.into_iter().chain(summary.warnings).collect();
            assert_eq!(said.contains("portable back end"), portable, "{said}");
            assert_eq!(said.contains("clocks had to be compared"), portable, "{said}");
        }
    }
}

#[test]
fn a_key_that_needs_linux_is_refused_by_name_on_the_portable_back_end() {
    for setting in ["live.cpus=[0,0,0]", "live.priority=10", "live.keep_awake=always"] {
        let refusal = with(("AOILAB_BACKEND", "portable"), 2, &format!("{RUN} --set {setting}"));
        let key = setting.split('=').next().unwrap();
        assert!(refusal.contains(&format!("{key}: works only on Linux")), "{refusal}");
    }
}

#[test]
fn a_bad_environment_variable_is_refused_by_name() {
    for name in ["AOILAB_BACKEND", "AOILAB_RECEIVE_BUFFER"] {
        for command in [RUN, "sender --listen localhost:0"] {
            assert!(with((name, "4M"), 2, command).starts_with(&format!("error: {name}: ")));
        }
    }
}

#[test]
fn a_receive_buffer_too_small_for_the_flows_is_named_in_the_result() {
    let _turn = live_turn();
    let warns = |settings: &str| {
        let summary =
            run_with(("AOILAB_RECEIVE_BUFFER", "8192"), &format!("duration=5 {settings}"));
        summary.warnings.iter().any(|warning| warning.contains("receive buffer of only 8 KiB"))
    };
    assert!(warns("flows=50"));
    assert!(!warns("flows=50 live.transport=tcp"));
}

#[test]
fn a_run_works_over_ipv6() {
    if UdpSocket::bind("[::1]:0").is_err() {
        return eprintln!("skipped: this host has no IPv6");
    }
    let (_turn, lab) = (live_turn(), Lab::new());
    for proxy in ["channel-proxy", "channel-proxy --advertise ::1"] {
        let start = |role| {
            let mut command = lab.command(&format!("{role} --listen [::1]:0"));
            command.stderr(Stdio::null());
            Node::start(command)
        };
        let nodes = Nodes(["sender", proxy, "receiver"].map(start));
        for transport in ["udp", "tcp"] {
            let run = nodes.run(&format!("--set duration=5 --set live.transport={transport}"));
            assert!(lab.json(&run)["counts"]["delivered"].as_u64() > Some(0));
        }
    }
}

//! Sensors, queues and feedback on real sockets. The bounds are wide, for a busy host.

use crate::support::{Lab, assert_near, mean, set};

const SLOW: &str = "live.speed=10 duration=25 warmup=5";

#[test]
fn sensors_in_several_senders_follow_their_twin() {
    let lab = Lab::with_scenarios();
    for keys in [
        "sharing.access=round-robin",
        "sharing.access=max-error protocol.scheme=iir protocol.enhanced=true live.transport=tcp",
    ] {
        let run = lab.answer("run sensors.toml --senders 3", &format!("{SLOW} {keys}"));
        assert_near(
            mean(&run["weighted_age"]),
            mean(&run["weighted_twin"]["weighted_age"]),
            0.5,
            keys,
        );
        assert!(run["sensors"].as_array().unwrap().iter().all(|it| it["airtime"].is_number()));
        assert!(run["clocks"]["roles"]["sender 3"].is_object());
    }
    assert!(lab.refusal("run sensors.toml --senders 6").contains("more than the 5 flows"));
    let measured = format!("run sensors.toml --senders 2{}", set("live.network=measure"));
    assert!(lab.refusal(&measured).contains("use one sender"));
}

#[test]
fn every_new_sender_runs_live_beside_its_twin() {
    let lab = Lab::with_scenarios();
    lab.write(
        "link.txt",
        format!("sent,received\n{}", (0..99).map(|t| format!("{t},{t}.5\n")).collect::<String>()),
    );
    for (file, keys) in [
        ("tracking", "protocol.waiting=error protocol.error_threshold=0.3"),
        ("tracking", "protocol.waiting=poisson protocol.rate=1 protocol.queue=preempt"),
        ("tracking", "protocol.adapt=true protocol.scheme=fr"),
        ("tracking", "channel.trace=link.txt protocol.scheme=fr"),
        ("sensors", "live.network=measure sharing.access=round-robin"),
        ("feedback", ""),
    ] {
        let run = lab.answer(&format!("run {file}.toml"), &format!("{SLOW} {keys}"));
        assert_near(mean(&run["age"]), mean(&run["twin"]["age"]), 0.6, keys);
        assert_eq!(run["counts"]["malformed_frames"], 0);
        assert_eq!(run["counts"]["forecasts"].as_u64() > Some(50), file == "feedback");
    }
}

//! A log of sent and received times, or a measured network, as the channel.

use crate::support::{Lab, assert_near, mean, set, warns};

const INSTANT: &str = "protocol.scheme=fr channel.crossover=0 channel.bit_time=1e-6 \
                       receiver.processing_time=0 warmup=10 duration=990";

/// A message each second that takes half of one, with every tenth lost and a silence of 100 s.
fn lab_with_log() -> Lab {
    let lab = Lab::new();
    let row = |t: u32| if t % 10 == 5 { format!("{t},\n") } else { format!("{t},{t}.5\n") };
    let rows: String = (0..1000).filter(|t| !(301..400).contains(t)).map(row).collect();
    lab.write("drive.csv", format!("sent,received\n{rows}"));
    lab
}

#[test]
fn a_sender_that_keeps_the_logs_times_has_the_logs_age_and_its_result_repeats() {
    let lab = lab_with_log();
    let keys = format!("{INSTANT} channel.trace=drive.csv protocol.waiting=trace");
    let run = lab.answer("simulate tracking.toml --out a", &keys);
    // Each of 88 losses adds 1 to the area under the age, and the silence 100 x 99 / 2.
    assert_near(mean(&run["age"]), 1.0 + (88.0 + 4950.0) / 980.0, 1e-3, "the age");
    std::fs::remove_file(lab.path("drive.csv")).unwrap();
    assert_eq!(lab.json("simulate a/scenario.toml")["age"], run["age"]);
}

#[test]
fn a_log_has_its_own_unit_repeats_with_a_warning_and_adds_to_other_impairments() {
    let lab = lab_with_log();
    let run = |keys| {
        lab.answer(
            "simulate tracking.toml",
            &format!("protocol.scheme=fr channel.trace=drive.csv {keys}"),
        )
    };
    let [plain, delayed] = ["duration=200", "duration=200 channel.delay=0.25"].map(run);
    assert_near(mean(&delayed["age"]) - mean(&plain["age"]), 0.25, 0.02, "the further delay");
    assert!(plain["theory"].is_null() && !warns(&plain, "starts again"));
    assert!(warns(&run("duration=200 channel.trace_unit=10"), "lasts 100 and then starts again"));
    let refusal = lab.refusal(&format!("simulate tracking.toml{}", set("channel.trace=none.csv")));
    assert!(refusal.contains("channel.trace: none.csv is no file"), "{refusal}");
}

#[test]
fn a_measured_network_is_replayed_both_ways() {
    let lab = Lab::new();
    let legs = ["sender_to_proxy", "proxy_to_receiver", "receiver_to_proxy", "proxy_to_sender"];
    let rows = legs.iter().zip([0.25, 0.125, 0.0, 0.5]).flat_map(|(leg, delay)| {
        [0.0, 1.0, 2.0, 900.0].map(|sent| format!("{leg},1,{sent},{}\n", sent + delay))
    });
    lab.write("network.csv", format!("leg,packet,sent,received\n{}", rows.collect::<String>()));
    let age =
        |keys| mean(&lab.answer("simulate tracking.toml --set protocol.waiting=zero", keys)["age"]);
    let modelled = age("channel.delay=0.375 channel.feedback_delay=0.5");
    assert_near(age("channel.trace=network.csv"), modelled, 1e-9, "the age");
}

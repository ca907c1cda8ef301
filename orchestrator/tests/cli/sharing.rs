//! Many sensors on one channel, by theory and in virtual time.

use aoilab::{Candidate, OwnPart, Scenario};
use serde_json::Value;

use crate::networks::frames_and_fates;
use crate::support::{Lab, SCHEMES, assert_near, mean, set, warns};

const RULES: [&str; 6] = ["round-robin", "random", "max-age", "max-weight", "whittle", "max-error"];
/// Weights and losses; the weighted age of the first five rules; the bound and the optimum.
type Case = (&'static [(f64, f64)], [f64; 5], f64, Option<f64>);
const REFERENCE: [Case; 3] = [
    (&[(1.0, 0.1), (1.0, 0.77)], [5.4589, 5.4274, 5.0740, 4.5396, 4.5067], 3.4637, Some(4.4725)),
    (&[(3.1, 0.45), (1.0, 0.2)], [3.3592, 3.4744, 2.8274, 2.8121, 2.8339], 2.4872, Some(2.8113)),
    (
        &[(1.0, 0.05), (1.3, 0.7), (2.1, 0.3), (4.2, 0.55), (9.5, 0.15)],
        [6.4823, 7.4773, 6.2236, 4.8834, 4.8793],
        4.4887,
        None,
    ),
];

fn sensors(case: &[(f64, f64)]) -> String {
    let keys =
        |(n, (weight, loss))| format!(" sensor.{n}.weight={weight} sensor.{n}.channel.loss={loss}");
    (1..).zip(case.iter().copied()).map(keys).collect()
}

#[test]
fn simulation_and_theory_give_the_reference_values() {
    let lab = Lab::with_scenarios();
    for (case, ages, bound, optimum) in REFERENCE {
        for (rule, age) in RULES.into_iter().zip(ages) {
            let link = format!("sharing.access={rule} duration=60000 {}", sensors(case));
            let [run, theory] =
                ["simulate", "theory"].map(|how| lab.answer(&format!("{how} slotted.toml"), &link));
            assert_near(mean(&run["weighted_age"]), age, 0.02, &link);
            assert!(mean(&run["sharing"]["above_bound"]) > 0.0);
            assert_near(mean(&theory["bound"]), bound, 1e-4, "the bound");
            assert_eq!(theory["optimum"].is_null(), optimum.is_none());
            optimum
                .into_iter()
                .for_each(|it| assert_near(mean(&theory["optimum"]), it, 1e-4, "optimum"));
            if optimum.is_some() || RULES[..3].contains(&rule) {
                assert_near(mean(&theory["weighted_age"]), age, 2e-3, &link);
                assert_near(mean(&run["weighted_mse"]), mean(&theory["weighted_mse"]), 0.05, &link);
            }
        }
    }
}

#[test]
fn aloha_loses_words_that_overlap() {
    let lab = Lab::with_scenarios();
    let aloha = "flows=20 sharing.access=aloha duration=150000";
    for (keys, age) in [("", 53.501), ("sharing.chance=0.15 sharing.threshold=40", 32.0)] {
        let run = lab.answer("simulate slotted.toml", &format!("{aloha} {keys}"));
        assert_near(mean(&run["weighted_age"]), age, 0.02, keys);
        assert_eq!(run["sharing"]["collisions"], run["counts"]["lost_frames"]);
    }
    assert_near(mean(&lab.answer("theory slotted.toml", aloha)["age"]), 53.501, 1e-4, "theory");
}

#[test]
fn the_closed_forms_hold_for_turns_of_different_lengths_and_the_enhanced_scheme() {
    let lab = Lab::with_scenarios();
    for rule in ["round-robin", "random", "max-age", "aloha"] {
        for enhanced in [false, rule != "max-age"] {
            let link = format!(
                "sharing.access={rule} protocol.enhanced={enhanced} sensor.1.code.length=13 \
                 sensor.3.channel.delay=0.2 duration=40000"
            );
            let run = lab.answer("simulate sensors.toml", &link);
            for key in ["weighted_age", "weighted_mse"] {
                assert_near(mean(&run[key]), mean(&run["weighted_theory"][key]), 0.05, &link);
            }
        }
    }
}

#[test]
fn a_lone_sensor_gives_the_results_of_no_sharing() {
    let lab = Lab::new();
    for scheme in SCHEMES {
        let link = format!("{scheme} channel.loss=0.1 protocol.waiting=zero");
        let alone = lab.answer("simulate tracking.toml", &link);
        let shared =
            lab.answer("simulate tracking.toml", &format!("{link} sharing.access=whittle"));
        assert!(["age", "mse", "counts"].iter().all(|key| alone[key] == shared[key]));
        assert_near(mean(&shared["weighted_age"]), mean(&alone["age"]), 1e-12, scheme);
    }
}

#[test]
fn every_rule_and_scheme_keeps_the_channel_busy_with_one_fate_for_each_frame() {
    let lab = Lab::with_scenarios();
    let impaired = "channel.feedback_loss=0.1 channel.jitter=0.1 channel.duplication=0.1";
    for (scheme, rule) in SCHEMES.into_iter().flat_map(|it| RULES.map(|rule| (it, rule))) {
        for channel in ["", impaired] {
            let link = format!("{scheme} sharing.access={rule} protocol.penalty=age {channel}");
            let run = lab.answer("simulate sensors.toml", &link);
            let (frames, fates) = frames_and_fates(|key| run["counts"][key].as_u64().unwrap());
            assert_eq!(frames, fates, "{link}");
            assert!(mean(&run["sharing"]["above_bound"]) > 0.0, "{link}");
            let busy: f64 = run["sharing"]["airtime"].as_array().unwrap().iter().map(mean).sum();
            let least = if scheme.contains("enhanced=true") { 0.99 } else { 0.3 };
            assert!((least..1.0001).contains(&busy), "{link}: {busy}");
            assert_eq!(run["sharing"]["collisions"], 0, "{link}");
        }
    }
}

#[test]
fn a_scheduler_knows_only_what_the_feedback_has_told_it() {
    let link = "sharing.access=max-age sensor.1.channel.feedback_loss=1 sensor.2.count=1";
    let run = Lab::with_scenarios().answer("simulate slotted.toml", link);
    assert_near(mean(&run["sensors"][0]["age"]), 1.5, 0.01, "the sensor that seems ever older");
    assert!(mean(&run["sensors"][1]["airtime"]) < 0.01);
}

#[test]
fn scheduling_for_error_beats_scheduling_for_age_and_nears_the_optimum() {
    let lab = Lab::with_scenarios();
    let mse = |keys| {
        mean(&lab.answer("simulate sensors.toml --set duration=20000", keys)["weighted_mse"])
    };
    let [by_age, by_error, genie] =
        ["protocol.penalty=age", "", "sharing.access=max-error"].map(mse);
    assert!(by_error < 0.85 * by_age && genie < by_error, "{by_age}, {by_error}, {genie}");
    let two = "sharing.access=whittle sensor.1.source.theta=0.2 sensor.2.channel.loss=0.4";
    let theory = lab.answer("theory slotted.toml", &format!("{two} protocol.penalty=mse"));
    assert_near(mean(&theory["weighted_mse"]), mean(&theory["optimum"]), 0.02, "Whittle's index");
}

#[test]
fn a_scheduler_of_ones_own_is_a_closure() {
    let oldest = OwnPart::scheduler("oldest", |_, sensors: &[Candidate]| {
        (0..sensors.len()).rev().max_by_key(|&place| sensors[place].age).unwrap()
    });
    let scenario = Scenario::example().set("flows", 3).set("protocol.scheme", "fr");
    let own = scenario.using(oldest).simulate().unwrap();
    let built_in = scenario.set("sharing.access", "max-age").simulate().unwrap();
    assert_eq!(own.weighted_age().unwrap(), built_in.weighted_age().unwrap());
}

#[test]
fn bad_sensors_get_clear_errors() {
    let lab = Lab::with_scenarios();
    for (keys, message) in [
        ("sensor.2.weight=0", "sensor.2.weight: 0 is out of range"),
        ("sensor.2.protocol.scheme=iir", "cannot differ by sensor"),
        ("sensor.2.channel.bit_time=1", "cannot differ by sensor"),
        ("sensor.2.channel.los=1", "did you mean `channel.loss`"),
        ("sensor.2.channel.loss=2", "sensor.2.channel.loss: 2 is out of range"),
        ("sensor.2.quantizer.bits=9", "code.length, for sensor 2"),
        ("sensor.1.count=100000", "over 100000 sensors"),
        ("sensor.7.count=1", "there is no sensor 5"),
        ("flows=9", "entries count 5"),
        ("sharing.access=aloha protocol.scheme=iir", "one word in a slot"),
        ("protocol.waiting=poisson protocol.rate=1", "samples when its turn starts"),
        ("sensor.1.count=2000 sharing.access=max-error", "at most 1000"),
    ] {
        let refusal = lab.refusal(&format!("simulate sensors.toml{}", set(keys)));
        assert!(refusal.contains(message), "{keys}: {refusal}");
    }
    let run = lab.answer("simulate sensors.toml", "source.theta=3 sharing.access=max-error");
    assert!(warns(&run, "source.theta has no effect") && warns(&run, "is a genie"));
}

#[test]
fn a_sensor_that_the_scheduler_passes_over_is_pointed_out() {
    let lab = Lab::with_scenarios();
    assert!(warns(&lab.answer("simulate sensors.toml", ""), "1 of 5 sensors got no turn"));
    assert!(!warns(&lab.answer("simulate sensors.toml", "protocol.penalty=age"), "no turn"));
}

#[test]
fn a_stored_run_with_a_recorded_sensor_repeats_and_shows_its_turns() {
    let lab = Lab::with_scenarios();
    let rows = (0..400).map(|row| format!("{row},{}\n", (f64::from(row) / 9.0).sin()));
    lab.write("log.csv", format!("time,value\n{}", rows.collect::<String>()));
    let recorded = "sensor.2.source.kind=trace sensor.2.source.path=log.csv duration=390";
    let first = lab.answer("simulate sensors.toml --out a", recorded);
    std::fs::remove_file(lab.path("log.csv")).unwrap();
    assert_eq!(lab.json("simulate a/scenario.toml")["sensors"], first["sensors"]);
    assert!(
        first["theory"].is_null() && lab.read("a/report.html").contains("Who held the channel")
    );
}

#[test]
fn sweeps_vary_the_number_of_sensors_and_optimize_ranks_the_rules() {
    let lab = Lab::with_scenarios();
    let grid =
        "sweep sensors.toml --vary sensor.4.count=1,6 --vary sharing.access=round-robin,random";
    let points = |how| lab.json(&format!("{grid} {how}"))["points"].as_array().unwrap().clone();
    let (exact, measured) = (points("--by theory"), points("--set duration=20000 --out s"));
    for (exact, measured) in exact.iter().zip(&measured) {
        assert_near(mean(&measured["weighted_age"]), mean(&exact["weighted_age"]), 0.05, "a point");
    }
    assert!(lab.read("s/sweep.csv").contains("weighted_age_high"));
    assert!(lab.read("s/report.html").contains("weights"));
    let ranking = lab.json("optimize sensors.toml --simulate --effort 0.05")["ranking"].clone();
    let rule = |row: &Value| row["settings"]["sharing.access"].as_str().unwrap().to_owned();
    let rules: Vec<_> = ranking.as_array().unwrap().iter().map(rule).collect();
    assert_eq!([&rules[0], &rules[1], &rules[7]], ["max-error", "whittle", "aloha"]);
}

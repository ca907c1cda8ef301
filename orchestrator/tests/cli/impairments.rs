//! Disturbed links, in virtual time.

use crate::support::{Lab, SCHEMES, assert_near, simulate};

#[test]
fn every_scheme_keeps_delivering_with_a_fifth_of_frames_and_feedback_lost() {
    for scheme in SCHEMES {
        let clean = simulate(&format!("{scheme} duration=5000"));
        let lossy =
            simulate(&format!("{scheme} duration=5000 channel.loss=0.2 channel.feedback_loss=0.2"));
        let (clean_age, age) = (clean.age.unwrap().mean, lossy.age.unwrap().mean);
        assert!(age > clean_age && age < 4.0 * clean_age, "{scheme}: {age}");
        assert!(lossy.max_peak_age.units() < 30.0, "{scheme}: {}", lossy.max_peak_age);
    }
}

#[test]
fn achieved_rates_match_the_requested_ones() {
    let summary = simulate(
        "duration=100000 protocol.enhanced=false protocol.waiting=zero \
         channel.delay=0.1 channel.jitter=0.2 channel.loss=0.1 channel.duplication=0.15 \
         channel.reordering=0.05 channel.outage_every=9 channel.outage_length=1 \
         channel.feedback_loss=0.25 channel.feedback_jitter=0.1 receiver.processing_jitter=0.1",
    );
    let requested = [
        ("crossover", 0.1),
        ("delay", 0.2),
        ("duplication", 0.15),
        ("feedback_delay", 0.05),
        ("feedback_loss", 0.25),
        ("loss", 0.1),
        ("outage", 0.1),
        ("processing_time", 0.2),
        ("reordering", 0.05),
    ];
    assert_eq!(summary.rates.len(), requested.len());
    for (key, value) in requested {
        assert_near(summary.rates[key].requested, value, 1e-6, key);
        assert_near(summary.rates[key].achieved, value, 0.05, key);
    }
}

#[test]
fn bursts_take_their_share_of_a_busy_wire() {
    let rates = simulate("protocol.scheme=fr duration=20000 channel.burst_enter=0.02").rates;
    assert_near(rates["burst"].achieved, 1.0 / 6.0, 0.05, "bits in bursts");
    assert_near(rates["crossover"].achieved, 0.1 + 0.4 / 6.0, 0.03, "flips");
}

#[test]
fn a_delay_adds_itself_to_the_age_of_enhanced_fr_and_duplicates_add_nothing() {
    let age = |settings| {
        simulate(&format!("protocol.scheme=fr duration=7000 {settings}")).age.unwrap().mean
    };
    assert_near(age("channel.delay=2"), age("") + 2.0, 1e-3, "delayed");
    assert_eq!(age("channel.duplication=1"), age(""));
}

#[test]
fn one_impairment_leaves_the_noise_of_the_others_alone() {
    let flips = |settings| simulate(&format!("protocol.scheme=fr {settings}")).count("flips");
    assert_eq!(flips(""), flips("channel.loss=0.3 channel.jitter=0.1"));
}

#[test]
fn events_switch_the_link_off_and_zero_switches_it_on_again() {
    let lab = Lab::new();
    let events = "[[event]]\nat = 100\nloss = 1\n[[event]]\nat = 150\nloss = 0\n";
    lab.write("events.toml", lab.read("tracking.toml") + events);
    for (number, scheme) in SCHEMES.iter().enumerate() {
        let scheme = scheme.replace("protocol", "--set protocol");
        let summary = lab.json(&format!("simulate events.toml {scheme} --out {number}"));
        assert!(summary["theory"].is_null());
        assert_eq!(summary["events"][1]["settings"]["loss"], 0.0);
        assert!(summary["max_peak_age"].as_f64().unwrap() > 50.0);
        let history = lab.read(&format!("{number}/history.csv"));
        let last_age: f64 =
            history.lines().last().unwrap().split(',').nth(3).unwrap().parse().unwrap();
        assert!(last_age < 2.0, "{scheme}: {last_age}");
    }
}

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

#[test]
fn an_event_at_the_end_leaves_the_timeout_before_it_alone() {
    let lab = Lab::new();
    lab.write("late.toml", lab.read("tracking.toml") + "[[event]]\nat = 19999\ndelay = 20\n");
    let link = "--set protocol.scheme=fr --set protocol.enhanced=false --set channel.loss=0.2 \
                --set duration=20000";
    let age = lab.json(&format!("simulate late.toml {link}"))["age"]["mean"].as_f64().unwrap();
    assert_near(age, 1.07, 0.02, "age");
}

#[test]
fn the_timeout_follows_a_delay_that_an_event_brings() {
    let lab = Lab::new();
    lab.write("slower.toml", lab.read("tracking.toml") + "[[event]]\nat = 100\ndelay = 3\n");
    for scheme in ["fr", "iir"] {
        let link = format!("--set protocol.scheme={scheme} --set protocol.enhanced=false");
        let summary = lab.json(&format!("simulate slower.toml {link} --set duration=5000"));
        let timeouts = summary["counts"]["timeouts"].as_u64().unwrap();
        assert!((1..40).contains(&timeouts), "{scheme}: {timeouts}");
    }
}

#[test]
fn an_outage_loses_every_frame_that_it_overlaps() {
    let summary = simulate(
        "protocol.scheme=fr duration=50000 channel.outage_every=1 channel.outage_length=0.01",
    );
    // A word of 0.35 units gets through if the link is up at its start, and stays up.
    let expected = 1.0 - (-0.35f64).exp() / 1.01;
    let lost = summary.count("lost_frames") as f64 / summary.count("frames") as f64;
    assert_near(lost, expected, 0.02, "lost frames");
}

#[test]
fn a_delay_of_many_thousand_words_drops_none() {
    let summary = simulate("protocol.scheme=fr channel.delay=30000 warmup=40000 duration=60000");
    assert_eq!(summary.count("overflows"), 0);
    assert_near(summary.age.unwrap().mean - 30_000.0, 0.74, 0.02, "the age beyond the delay");
}

#[test]
fn the_papers_fresh_noise_remembers_a_burst_and_is_named() {
    let link = "duration=20000 protocol.waiting=zero";
    let bursty = simulate(&format!("{link} channel.burst_enter=0.01 channel.burst_leave=0.02"));
    // The same share of flips. A model that forgets the burst does better than this, not worse.
    let even = simulate(&format!("{link} channel.crossover=0.2333"));
    let [bursty_age, even_age] = [&bursty, &even].map(|summary| summary.age.unwrap().mean);
    assert!(bursty_age > 1.1 * even_age, "{bursty_age} in bursts, {even_age} without");
    assert!(bursty.warnings.iter().any(|warning| warning.contains("flatters IIR")));
}

#[test]
fn jitter_costs_the_bayesian_filter_no_more_than_its_longest_delay() {
    let lab = Lab::new();
    lab.write("no-genie.toml", include_str!("../../../scenarios/no-genie.toml"));
    let [jittered, delayed] = ["jitter", "delay"].map(|key| {
        lab.json(&format!("simulate no-genie.toml --set duration=3000 --set channel.{key}=1"))
    });
    assert!(jittered["mse"]["mean"].as_f64() < delayed["mse"]["mean"].as_f64());
    assert_eq!(jittered["counts"]["stale_frames"], 0);
}

//! Results that may mislead say so, and their advice works.

use std::ops::ControlFlow;

use aoilab::results::{Status, Summary};
use aoilab::simulation::Simulation;
use aoilab::sweep::stored::Sweep;
use aoilab_proto::role::Count;

use crate::support::{Lab, SCHEMES, assert_near, experiment, simulate};

/// A fast signal, so that a short run holds many independent stretches.
const QUICK: &str = "source.theta=0.5 quantizer.bits=2 code.length=4 protocol.scheme=fr";
const WRAPPED: &str = "code.kind=linear receiver.estimator=bayes receiver.ack=always \
                       quantizer.kind=wrapped quantizer.bits=1 code.length=1 protocol.scheme=fr";

/// The warning that holds `phrase`, of a run that must not be trusted.
#[track_caller]
fn doubt(settings: &str, phrase: &str) -> String {
    let Summary { intervals_trusted, warnings, .. } = simulate(settings);
    let found = warnings.iter().find(|warning| warning.contains(phrase));
    assert!(!intervals_trusted && found.is_some(), "{settings}: {warnings:?}");
    found.unwrap().clone()
}

#[track_caller]
fn trusted(settings: &str) -> Summary {
    let summary = simulate(settings);
    assert!(summary.intervals_trusted, "{settings}: {:?}", summary.warnings);
    summary
}

/// The warm-up and the duration that a warning advises, as settings.
fn advice(warning: &str) -> String {
    let setting = |(key, lead)| {
        let value = warning.split_once(lead)?.1.split(' ').next()?.trim_end_matches('.');
        Some(format!("{key}={value} "))
    };
    [("warmup", "warmup = "), ("duration", "duration of ")]
        .into_iter()
        .filter_map(setting)
        .collect()
}

fn sweep(lab: &Lab, settings: &str, flags: &str) -> Sweep {
    let settings: String = settings.split_whitespace().flat_map(|it| [" --set ", it]).collect();
    serde_json::from_value(lab.json(&format!("sweep tracking.toml{settings} {flags}"))).unwrap()
}

#[test]
fn many_short_flows_are_not_trusted_until_they_have_the_advised_warm_up() {
    let warning = doubt("flows=10000 duration=3", "the warm-up ends before the first delivery");
    let mended = trusted(&format!("flows=2000 duration=3 {}", advice(&warning)));
    assert_near(mended.mse.unwrap().mean, 0.906, 0.05, "MSE");
}

#[test]
fn nor_are_many_short_repetitions() {
    let lab = Lab::new();
    let biased = sweep(&lab, "duration=20", "--repetitions 2000 --out short");
    let (point, warning) = (&biased.points[0], &biased.warnings[0]);
    assert!(point.intervals_trusted == Some(false) && point.note.as_ref() == Some(warning));
    for file in ["sweep.csv", "report.html"] {
        assert!(lab.read(&format!("short/{file}")).contains("before the first delivery"), "{file}");
    }
    let mended = sweep(&lab, &format!("duration=20 {}", advice(warning)), "--repetitions 2000");
    assert!(mended.points[0].intervals_trusted == Some(true), "{:?}", mended.warnings);
    assert_near(mended.points[0].mse.unwrap().mean, 0.906, 0.05, "MSE");
}

#[test]
fn a_sweep_does_not_repeat_what_repetitions_cannot_mend() {
    let lab = Lab::new();
    let result = sweep(&lab, QUICK, "--vary channel.delay=0,100,1000 --precision 0.5");
    let points = result.points.iter().map(|point| (point.intervals_trusted.unwrap(), point.runs));
    assert_eq!(Vec::from_iter(points), [(true, 1), (false, 1), (false, 1)]);
    let warnings = result.warnings.concat();
    assert!(warnings.contains("At channel.delay=1000: Nothing arrived"), "{warnings}");
    assert!(warnings.contains("At channel.delay=100: The") && !warnings.contains("too short"));
}

#[test]
fn every_kind_of_slow_start_is_named_and_mended_by_its_advice() {
    let outages = "channel.outage_every=20 channel.outage_length=10";
    for (link, cause) in [
        (format!("{QUICK} channel.delay=300 duration=2000"), "first delivery"),
        (format!("{QUICK} channel.bit_time=5 duration=1000 warmup=1 flows=50"), "first delivery"),
        (format!("{QUICK} channel.loss=0.97 duration=30 flows=500"), "nothing arrived in"),
        (format!("{QUICK} {outages} duration=30 warmup=2 flows=100"), "biases the means"),
        (format!("{WRAPPED} source.theta=0.05 duration=20 warmup=1 flows=5"), "found the signal"),
    ] {
        let mended = simulate(&format!("{link} {}", advice(&doubt(&link, cause))));
        assert!(!mended.warnings.concat().contains("biases"), "{link}: {:?}", mended.warnings);
    }
}

#[test]
fn repetitions_of_a_few_long_cycles_are_not_trusted() {
    let link = "source.theta=0.5 channel.feedback_delay=10 protocol.waiting=zero warmup=22";
    let short = sweep(&Lab::new(), &format!("{link} duration=47"), "--repetitions 20");
    assert!(short.warnings[0].contains("in step"), "{:?}", short.warnings);
}

#[test]
fn a_start_that_weighs_nothing_raises_no_doubt() {
    for scheme in SCHEMES {
        trusted(&format!("{QUICK} {scheme} duration=5000 warmup=0"));
        trusted(&format!("{QUICK} {scheme} duration=20 warmup=10 flows=200"));
    }
}

#[test]
fn outages_and_bursts_that_matter_have_to_be_many() {
    let outages = "channel.outage_every=1000 channel.outage_length=20";
    let bursts = "channel.burst_enter=0.0001 channel.burst_leave=0.005";
    for (link, name) in [(outages, "outages are expected"), (bursts, "bursts are expected")] {
        let link = format!("{QUICK} duration=2000 {link}");
        let warning = doubt(&link, name);
        let times = warning.split_once("use ").unwrap().1.split(' ').next().unwrap();
        trusted(&format!("{link} flows={times}"));
        let pooled = sweep(&Lab::new(), &link, &format!("--repetitions {times}"));
        assert_eq!(pooled.points[0].intervals_trusted, Some(true));
    }
    trusted(&format!("{QUICK} duration=2000 channel.outage_every=1000 channel.outage_length=0.1"));
}

#[test]
fn one_frame_dropped_by_a_queue_spoils_a_run() {
    let experiment = experiment(&format!("{QUICK} duration=2000"));
    let mut tally = Simulation::of(&experiment.setup).run(None, |_| ControlFlow::Continue(()));
    assert!(Summary::new(&experiment, &tally, Status::Complete).intervals_trusted);
    tally.counts[Count::Overflows] = 1;
    let summary = Summary::new(&experiment, &tally, Status::Complete);
    let limit = aoilab_channel_proxy::MAX_DELAYED_FRAMES.to_string();
    assert!(!summary.intervals_trusted && summary.warnings[0].contains(&limit));
}

#[test]
fn a_run_in_which_nothing_arrived_says_so_and_why() {
    for (settings, why) in [
        ("channel.loss=1", "loss = 1 drops every frame from the start"),
        ("channel.down=true", "down = true drops every frame from the start"),
        ("channel.loss=0.999999 protocol.scheme=fr", "every frame was lost"),
        ("channel.crossover=0.499 quantizer.bits=12 code.length=12 protocol.scheme=fr", "rejected"),
        ("channel.delay=1000", "cannot come before 1000.5. Shorten channel.delay"),
        ("event.1.at=5 event.1.down=true", "down = true drops every frame from time 5"),
        ("channel.feedback_loss=1", "never hears"),
        ("protocol.waiting=threshold protocol.threshold=1000", "at least 1000 apart"),
    ] {
        let summary = simulate(&format!("protocol.waiting=zero {settings}"));
        let [warning] = &summary.warnings[..] else { panic!("{:?}", summary.warnings) };
        assert!(warning.starts_with("Nothing arrived") && warning.contains(why), "{warning}");
        assert!(!summary.intervals_trusted && !warning.contains("enough"), "{warning}");
    }
}

#[test]
fn a_run_that_is_too_short_is_advised_what_makes_it_long_enough() {
    for link in ["duration=100", "channel.loss=0.9", "warmup=2000 duration=2100"] {
        let link = format!("{QUICK} {link}");
        trusted(&format!("{link} {}", advice(&doubt(&link, "too short"))));
    }
    let cut = format!("{QUICK} event.1.at=50 event.1.loss=1");
    let warning = doubt(&cut, "more flows and not more time");
    trusted(&format!("{cut} flows={}", warning.rsplit(' ').nth(2).unwrap()));
}

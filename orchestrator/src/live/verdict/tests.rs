//! The "live" run here is its own twin, so each test shows what one finding does by itself.

use std::ops::ControlFlow;

use super::*;
use crate::experiment::ScenarioFile;
use crate::simulation::Simulation;

struct Findings {
    live: Tally,
    network: NetworkSummary,
    clocks: Clocks,
}

fn judge(alter: impl FnOnce(&mut Findings, &Scenario)) -> (Verdict, String) {
    let keys = ["duration=2000", "protocol.enhanced=false"].map(|key| key.parse().unwrap());
    let experiment = ScenarioFile::example().experiment(&keys).unwrap();
    let scenario = experiment.scenario();
    let twin = Simulation::of(&experiment.setup).run(None, |_| ControlFlow::Continue(()));
    let clocks = Clocks { age_uncertainty: Span::ZERO, roles: Default::default() };
    let mut found = Findings { live: twin.clone(), network: NetworkSummary::default(), clocks };
    alter(&mut found, scenario);
    let evidence = Evidence {
        scenario,
        delays: &Delays::new(found.network.mode, scenario.live.speed),
        live: &found.live,
        twin: Some(&twin),
        network: &found.network,
        clocks: Some(&found.clocks),
        host: Host::default(),
    };
    let timing = evidence.judge();
    (timing.verdict, timing.explanation.unwrap_or_default())
}

#[track_caller]
fn assert_degraded((verdict, explanation): (Verdict, String), words: &str) {
    assert_eq!(verdict, Verdict::Degraded);
    assert!(explanation.contains(words), "{explanation}");
}

#[test]
fn a_run_that_never_started_did_not_keep_up() {
    assert_eq!(judge(|_, _| {}).0, Verdict::Faithful);
    let judged = judge(|found, scenario| found.live = Tally::new(scenario));
    assert_degraded(judged, "before anything was scored");
}

#[test]
fn dropped_frames_count_and_lost_packets_unless_they_are_measured() {
    let overflow = |frames| judge(|found, _| found.live.counts[Count::Overflows] = frames);
    assert_eq!(overflow(5).0, Verdict::Faithful);
    assert_degraded(overflow(500), "500 frames found a queue full");
    let lose = |mode| {
        judge(|found, _| (found.live.counts[Count::MissingPackets], found.network.mode) = (9, mode))
    };
    assert_degraded(lose(NetworkMode::Hide), "9 packets went missing");
    assert_eq!(lose(NetworkMode::Measure).0, Verdict::Faithful);
}

#[test]
fn timeouts_that_the_twin_did_not_have_count() {
    let time_out = |times| judge(|found, _| found.live.counts[Count::Timeouts] = times);
    assert_eq!(time_out(3).0, Verdict::Faithful);
    assert_degraded(time_out(400), "timed out 400 times, and its twin 0 times");
}

#[test]
fn uncertain_clocks_count() {
    let blur = |units| judge(|found, _| found.clocks.age_uncertainty = Span::from_units(units));
    assert_eq!(blur(0.01).0, Verdict::Faithful);
    assert_degraded(blur(0.2), "The clocks leave the age uncertain");
}

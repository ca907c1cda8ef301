//! What a live run measures of its network, and what it makes of that.

use aoilab_engine::network::{Network, NetworkLog};
use aoilab_engine::results::RunResult;
use aoilab_model::scenario::NetworkMode;
use aoilab_model::time::{Span, Speed, Time};
use aoilab_proto::role::{Leg, Passage};

use crate::processes::{RUN, live_turn};
use crate::support::{Lab, SCHEMES, assert_near};

const LEG: Leg = Leg::SenderToProxy;
const SPEED: Speed = Speed(1.0);

fn at(units: f64) -> Time {
    Time::ZERO + Span::from_units(units)
}

/// Packet `number` is sent at that time, and takes 0.25 or, if odd, 0.75. Every tenth is lost.
fn log_of(packets: u64) -> NetworkLog {
    let mut log = NetworkLog::default();
    for number in (1..=packets).filter(|number| number % 10 != 0) {
        let (sent, delay) = (number as f64, if number % 2 == 0 { 0.25 } else { 0.75 });
        log.add(&Passage::new(LEG, number, at(sent), Some(at(sent + delay))));
    }
    log.add(&Passage::new(LEG, packets, at(packets as f64), None));
    log
}

#[test]
fn a_leg_has_the_delay_jitter_and_loss_of_its_packets_and_replays_them() {
    let mut log = log_of(100);
    log.add(&Passage::new(LEG, 3, at(3.0), Some(at(3.75))));
    let network = log.finish(at(200.0));
    let leg = network.summary(NetworkMode::Measure, SPEED).legs[LEG.key()];
    assert_eq!((leg.packets, leg.lost, leg.least_us, leg.delay_us.max), (100, 10, 25e4, 75e4));
    assert_near(leg.delay_us.mean, 1e6 * (40.0 * 0.25 + 50.0 * 0.75) / 90.0, 0.01, "delay");
    assert_near(leg.jitter_us, 25e4, 0.01, "jitter");
    let replayed = [7.5, 8.5, 9.5].map(|time| network.delay(LEG, at(time)));
    assert_eq!(replayed, [Some(0.25), Some(0.75), None].map(|delay| delay.map(Span::from_units)));
    assert!(network.csv().contains("\nsender_to_proxy,9,9,9.75\nsender_to_proxy,10,10,\n"));
}

#[test]
fn a_packet_on_its_way_at_the_end_is_not_lost() {
    let network = log_of(100).finish(at(100.1));
    assert_eq!(network.summary(NetworkMode::Measure, SPEED).legs[LEG.key()].lost, 9);
}

#[test]
fn a_long_log_is_thinned_and_keeps_its_loss() {
    let network = log_of(600_000).finish(at(1e6));
    let leg = network.summary(NetworkMode::Measure, SPEED).legs[LEG.key()];
    assert!(leg.kept < 300_000 && (leg.packets, leg.lost) == (600_000, 60_000), "{leg:?}");
    let lost =
        (0..60_000).filter(|&n| network.delay(LEG, at(0.5 + 9.973 * f64::from(n))).is_none());
    assert_near(lost.count() as f64, 6000.0, 0.05, "losses replayed");
}

#[test]
fn a_leg_that_nothing_was_seen_to_cross_is_not_taken_for_a_perfect_one() {
    let mut log = log_of(10);
    log.add(&Passage::new(Leg::ProxyToSender, 5, at(9.0), None));
    assert_eq!(log.finish(at(20.0)).unmeasured_leg(), Some(Leg::ProxyToSender));
}

#[test]
fn a_measured_network_is_stored_and_given_to_a_second_twin() {
    let (_turn, lab) = (live_turn(), Lab::new());
    for (scheme, legs) in [(SCHEMES[0], 4), (SCHEMES[3], 2)] {
        let scheme = scheme.replace("protocol", "--set protocol");
        let options = "--set duration=15 --set live.network=measure --out out --force";
        let result: RunResult =
            serde_json::from_value(lab.json(&format!("{RUN} {scheme} {options}"))).unwrap();
        let (summary, network) = (result.summary, result.network.unwrap());
        assert!(network.legs.len() == legs && network.legs.values().all(|leg| leg.least_us > 0.0));
        let [plain, networked] = [summary.twin, network.twin].map(|t| t.unwrap().age.unwrap().mean);
        let excess = summary.timing.unwrap().excess_age.unwrap().mean;
        assert_near(1.0 + network.added_age.unwrap().mean, networked / plain, 1e-9, "network");
        assert_near(1.0 + excess, summary.age.unwrap().mean / networked, 1e-9, "hosts");
        assert!(networked != plain && network.hidden_age.is_none());
        let packets: u64 = network.legs.values().map(|leg| leg.kept).sum();
        assert_eq!(lab.read("out/network.csv").lines().count() as u64, packets + 1);
        lab.expect(0, "report out");
        assert!(lab.read("out/report.html").contains("With this network"));
    }
}

#[test]
fn a_hidden_network_is_told_and_one_that_outlasts_the_grace_is_pointed_out() {
    let (_turn, lab) = (live_turn(), Lab::new());
    let run = |grace| {
        let link = "--set duration=15 --set protocol.scheme=fr";
        let document = lab.json(&format!("{RUN} {link} --set live.grace_us={grace}"));
        let suggests = document["warnings"].to_string().contains("live.network");
        (document["network"]["hidden_age"]["mean"].as_f64().unwrap(), suggests)
    };
    let (hidden, suggests) = run(10_000);
    assert!(hidden > 0.0 && !suggests, "{hidden}");
    assert_eq!(run(0), (0.0, true));
}

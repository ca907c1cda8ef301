//! Links with no genie: ACK rules, wrong updates, and what the estimate may depend on.

use std::sync::Arc;

use aoilab::results::Summary;
use aoilab::simulation::Link;
use aoilab_model::code::Bits;
use aoilab_model::design::Setup;
use aoilab_model::signal::Truth;
use aoilab_model::time::{Span, Time};
use aoilab_proto::packet::Run;
use aoilab_proto::role::{Body, Effects, Fragment, Frame, Role, RoleName, Slack, Update};
use aoilab_proto::v1;
use aoilab_receiver::Receiver;
use prost::Message;

use crate::support::{Lab, SCHEMES, assert_near, experiment, simulate};

const WRAPPED: &str = "code.kind=linear protocol.scheme=fr receiver.ack=always \
    receiver.estimator=bayes quantizer.kind=wrapped quantizer.bits=1 code.length=1";
const CODED_FR: &str = "code.kind=linear protocol.scheme=fr";

/// The wrapped link, and each scheme with each kind of real receiver.
fn links_with_no_genie() -> impl Iterator<Item = String> {
    let receivers = [
        "crc",
        "always",
        "posterior receiver.confidence=0.8",
        "posterior receiver.estimator=bayes",
    ];
    let link =
        move |scheme| receivers.map(|ack| format!("code.kind=linear {scheme} receiver.ack={ack}"));
    SCHEMES.into_iter().flat_map(link).chain([WRAPPED.to_owned()])
}

fn setup(settings: &str) -> Arc<Setup> {
    experiment(&format!("{settings} protocol.waiting=zero")).setup
}

fn with_another_signal(setup: &Setup) -> Arc<Setup> {
    let truth = Truth::synthetic(setup.scenario.source.process, 99);
    Arc::new(Setup { truth, ..setup.clone() })
}

/// Every frame of a run with its time and its addressee, and the updates that came of them.
fn tap(setup: &Arc<Setup>) -> (Vec<(Time, RoleName, Frame)>, Vec<Update>) {
    let (mut link, mut effects, mut frames) = (Link::factory(setup)(0), Effects::default(), vec![]);
    let end = setup.scenario.end();
    while link.step_watching(end, &mut effects, |now, to, frame| frames.push((now, to, *frame))) {}
    assert!(effects.updates.len() > 100);
    (frames, effects.updates)
}

fn mse(summary: &Summary) -> f64 {
    summary.mse.unwrap().mean
}

fn share(summary: &Summary, part: &str, whole: &str) -> f64 {
    summary.count(part) as f64 / summary.count(whole) as f64
}

/// The updates of a receiver that gets nothing but the bits and their times, as `shift` moves them.
fn replay(
    setup: &Arc<Setup>,
    frames: &[(Time, RoleName, Frame)],
    shift: impl Fn(Time) -> Span,
) -> Vec<Update> {
    let mut receiver = Receiver::factory(&with_another_signal(setup), Slack::NONE)(0);
    let mut effects = Effects::default();
    let run_until = |receiver: &mut Receiver, effects: &mut Effects, end: Time| {
        while receiver.deadline() < end {
            receiver.on_deadline(receiver.deadline(), effects);
        }
    };
    for &(now, _, frame) in frames.iter().filter(|&&(_, to, _)| to == RoleName::Receiver) {
        let Body::Fragment(Fragment { bits, sampled_at, .. }) = frame.body else { continue };
        let (now, sampled_at) = (now + shift(now), sampled_at + shift(now));
        let body = Body::Fragment(Fragment { sampled_at, ..Fragment::new(bits, now) });
        run_until(&mut receiver, &mut effects, now);
        receiver.on_frame(now, &Frame { body, ..frame }, &mut effects);
    }
    run_until(&mut receiver, &mut effects, setup.scenario.end() + Span::TICK);
    effects.updates
}

#[test]
fn the_estimate_depends_on_nothing_but_the_noisy_bits_and_their_times() {
    for link in links_with_no_genie() {
        let setup = setup(&link);
        let (frames, updates) = tap(&setup);
        assert!(replay(&setup, &frames, |_| Span::ZERO) == updates, "{link}");
    }
}

#[test]
fn a_stall_of_the_sender_leaves_no_lasting_delay() {
    let setup = setup(WRAPPED);
    let (frames, _) = tap(&setup);
    let time = |units| Time::ZERO + Span::from_units(units);
    for stall in [0.001, 0.02, 0.049, 0.07, 1.03].map(Span::from_units) {
        let updates =
            replay(&setup, &frames, |now| if now > time(100.0) { stall } else { Span::ZERO });
        let mut later = updates.iter().filter(|update| update.at > time(102.0)).peekable();
        assert!(later.peek().is_some());
        assert!(later.all(|u| u.at - u.sampled_at == setup.scenario.first_delay()), "{stall}");
    }
}

type Arrival = (Time, RoleName, Vec<u8>);

/// The fragments of a run as a peer would parse them from protobuf, and each packet encoded anew
/// with its payload bits cleared.
fn on_the_wire(setup: &Arc<Setup>) -> (Vec<v1::Fragment>, Vec<Arrival>) {
    let (mut fragments, mut blanked, mut bytes) = (vec![], vec![], vec![]);
    for (now, to, frame) in tap(setup).0 {
        assert_eq!(Run { key: 1, flows: 1 }.encode(0, now, &[frame], &mut bytes), 1);
        let mut packet = v1::Packet::decode(&bytes[..]).unwrap();
        assert_eq!(packet.encode_to_vec(), bytes, "bytes outside the schema");
        if let Some(v1::frame::Body::Fragment(fragment)) = &mut packet.frames[0].body {
            fragments.push(*fragment);
            fragment.bits &= !Bits::mask(fragment.count);
        }
        blanked.push((now, to, packet.encode_to_vec()));
    }
    (fragments, blanked)
}

#[test]
fn only_a_link_with_a_genie_has_its_field_on_the_wire() {
    let has_genie = |link: &str| on_the_wire(&setup(link)).0.iter().any(|f| f.genie.is_some());
    assert!(has_genie(CODED_FR));
    links_with_no_genie().for_each(|link| assert!(!has_genie(&link), "{link}"));
}

#[test]
fn two_signals_give_packets_that_differ_only_in_their_bits() {
    let leaks = |link: &str| {
        let setup = setup(link);
        let (one, other) = (on_the_wire(&setup), on_the_wire(&with_another_signal(&setup)));
        assert!(one.0 != other.0, "{link}");
        one.1 != other.1
    };
    assert!(leaks(CODED_FR));
    links_with_no_genie().for_each(|link| assert!(!leaks(&link), "{link}"));
}

#[test]
fn no_link_without_a_genie_falls_below_the_floor() {
    for link in links_with_no_genie() {
        for channel in ["channel.crossover=0", "channel.crossover=0.4 source.theta=0.5"] {
            let summary = simulate(&format!("{link} {channel} protocol.waiting=zero"));
            assert!(mse(&summary) > summary.capacity.floor.unwrap(), "{link} {channel}");
        }
    }
}

#[test]
fn the_shipped_link_beats_the_papers_ideal() {
    let lab = Lab::new();
    lab.write("no-genie.toml", include_str!("../../../scenarios/no-genie.toml"));
    let result = lab.json("simulate no-genie.toml --set duration=10000");
    assert_near(result["mse"]["mean"].as_f64().unwrap(), 0.50, 0.08, "MSE");
    assert_eq!(result["age"]["mean"].as_f64().map(|age| (age * 1e3).round()), Some(275.0));
}

#[test]
fn accepting_every_word_lets_wrong_ones_through_and_they_do_harm() {
    // Uncoded, a word is right only if none of its five bits flips.
    let link = format!("{CODED_FR} code.length=5 duration=5000");
    let always = simulate(&format!("{link} receiver.ack=always"));
    assert_eq!(always.count("nacks"), 0);
    assert_near(share(&always, "wrong", "delivered"), 1.0 - 0.9_f64.powi(5), 0.03, "wrong");
    let genie = simulate(&link);
    assert_eq!(genie.count("wrong"), 0);
    assert_eq!(genie.count("nacks"), always.count("wrong"));
    assert!(mse(&always) > 20.0 * mse(&genie));
}

#[test]
fn a_crc_costs_airtime_and_misses_what_its_algebra_says() {
    // One check bit is a parity bit: it passes any even number of flips among the six bits.
    let summary = simulate(&format!(
        "{CODED_FR} code.length=5 receiver.ack=crc receiver.crc_bits=1 duration=20000"
    ));
    assert_near(share(&summary, "bits", "samples"), 6.0, 1e-3, "bits a word");
    let (even, clean) = ((1.0 + 0.8_f64.powi(6)) / 2.0, 0.9_f64.powi(6));
    assert_near(share(&summary, "acks", "attempts"), even, 0.015, "accepted");
    assert_near(share(&summary, "wrong", "attempts"), even - clean, 0.04, "wrong");
}

#[test]
fn a_posterior_rule_is_wrong_no_more_often_than_its_level_allows() {
    for level in [0.8, 0.99] {
        let summary = simulate(&format!(
            "code.kind=linear receiver.ack=posterior receiver.confidence={level} \
             protocol.enhanced=false protocol.waiting=zero duration=20000"
        ));
        let wrong = share(&summary, "wrong", "delivered");
        assert!((0.2..1.0).contains(&(wrong / (1.0 - level))), "{wrong} at {level}");
    }
}

#[test]
fn the_bayesian_estimator_makes_use_of_rejected_words() {
    // No word of this code is ever certain enough to be accepted.
    let link = format!("{CODED_FR} receiver.ack=posterior receiver.confidence=0.999 duration=5000");
    let bayes = simulate(&format!("{link} receiver.estimator=bayes"));
    assert_eq!(bayes.count("acks"), 0);
    assert!(bayes.warnings[0].starts_with("No word is ever accepted"));
    assert!(mse(&bayes) < 1.1, "{}", mse(&bayes));
}

/// The MSE from time 450 on, when one of the channel's keys is changed from 100 to 400.
fn after_trouble(link: &str, key: &str, during: f64, after: f64) -> f64 {
    mse(&simulate(&format!(
        "{link} event.1.at=100 event.1.{key}={during} event.2.at=400 event.2.{key}={after} \
         warmup=450 duration=600 flows=12"
    )))
}

#[test]
fn the_bayesian_estimator_recovers_after_an_outage_and_after_a_wrong_lock() {
    let coded = format!("{CODED_FR} receiver.ack=always receiver.estimator=bayes");
    for link in [WRAPPED, &coded] {
        let undisturbed = after_trouble(link, "loss", 0.0, 0.0);
        assert_near(after_trouble(link, "loss", 1.0, 0.0), undisturbed, 0.02, "after an outage");
        // The receiver goes on trusting bits that are all but random, and locks on to nonsense.
        assert_near(after_trouble(link, "crossover", 0.49, 0.1), undisturbed, 0.02, "after noise");
        let misled = format!("{link} event.1.at=0 event.1.crossover=0.49");
        assert!(mse(&simulate(&misled)) > 20.0 * undisturbed);
    }
}

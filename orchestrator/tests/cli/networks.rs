//! The roles in virtual time, with latency, jitter and loss on every hop between them.

use std::ops::ControlFlow;

use aoilab::experiment::{Experiment, ScenarioFile};
use aoilab::simulation::{Link, Simulation};
use aoilab_engine::network::{ConstantDelays, Network, NetworkedLink};
use aoilab_model::random::Stream;
use aoilab_model::scenario::{EXAMPLE, NetworkMode};
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Count, Counts, Effects, FateCount, Frame, Leg, RoleName};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::RngSeed;

use crate::support::{Lab, SCHEMES, assert_near, experiment, simulate};

const LINKS: [&str; 5] = [
    "",
    "code.kind=mds code.length=70",
    "code.kind=linear receiver.ack=crc",
    "code.kind=linear receiver.ack=posterior receiver.confidence=0.5 receiver.estimator=bayes",
    "live.transport=tcp receiver.processing_jitter=0.2",
];
const IMPAIRMENTS: [&str; 7] = [
    "channel.loss=0.2",
    "channel.delay=0.4 channel.jitter=0.6",
    "channel.duplication=0.3",
    "channel.reordering=0.2",
    "channel.outage_every=5 channel.outage_length=0.5",
    "channel.feedback_loss=0.2 channel.feedback_delay=0.3",
    "channel.burst_enter=0.05",
];
const EVENTS: [&str; 7] = [
    "delay = 20",
    "feedback_delay = 9",
    "jitter = 3",
    "loss = 0.9",
    "crossover = 0.4",
    "burst_enter = 0.2",
    "outage_every = 1\noutage_length = 4",
];

#[derive(Clone, Copy, Debug)]
struct Hop {
    latency: Span,
    /// Up to this much is added, evenly at random.
    jitter: Span,
    loss: f64,
}

#[derive(Clone, Copy, Debug)]
struct RandomNetwork([Hop; 4]);

impl Network for RandomNetwork {
    fn delay(&self, leg: Leg, sent_at: Time) -> Option<Span> {
        let Hop { latency, jitter, loss } = self.0[leg as usize];
        let draws = Stream::new(7, leg.key()).at(sent_at.ticks() as u64);
        (draws.at(0).uniform() >= loss).then(|| latency + jitter.scaled(draws.at(1).uniform()))
    }
}

fn span(most: f64) -> impl Strategy<Value = Span> {
    prop_oneof![Just(Span::ZERO), (0.0..most).prop_map(Span::from_units)]
}

fn networks() -> impl Strategy<Value = RandomNetwork> {
    let hop = (span(1.5), span(0.8), select(&[0.0, 0.0, 0.05, 0.4][..]));
    let hop = hop.prop_map(|(latency, jitter, loss)| Hop { latency, jitter, loss });
    prop::array::uniform4(hop).prop_map(RandomNetwork)
}

fn settings() -> impl Strategy<Value = String> {
    (select(&SCHEMES[..]), select(&LINKS[..]), subsequence(&IMPAIRMENTS[..], 0..3), 0..1000)
        .prop_map(|(scheme, link, impairments, seed)| {
            format!("{scheme} {link} {} seed={seed} protocol.waiting=zero", impairments.join(" "))
        })
}

fn modes() -> impl Strategy<Value = NetworkMode> {
    select(&[NetworkMode::Hide, NetworkMode::Measure][..])
}

struct Played {
    effects: Effects,
    /// Each frame that reached a role.
    arrivals: Vec<(Time, RoleName, Frame)>,
}

fn play(experiment: &Experiment, network: &dyn Network, mode: NetworkMode, until: Time) -> Played {
    let mut link = NetworkedLink::factory(&experiment.setup, network, mode)(0);
    let (mut effects, mut arrivals) = (Effects::default(), Vec::new());
    while link.step_watching(until, &mut effects, |at, to, frame| arrivals.push((at, to, *frame))) {
        assert!(arrivals.len() < 1_000_000, "livelock");
    }
    link.end(&mut effects.counts);
    Played { effects, arrivals }
}

/// How many frames were made, and how many met a fate.
pub fn frames_and_fates(count: impl Fn(&str) -> u64) -> (u64, u64) {
    let sum = |keys: &str| keys.split_whitespace().map(&count).sum::<u64>();
    let fates = "cut_frames withdrawn_frames lost_frames lost_feedback stale_frames overflows \
                 used_frames unused_frames pending_frames departed_frames";
    (sum("sent_frames duplicated_frames arrived_frames"), sum(fates))
}

#[track_caller]
fn assert_one_fate_each(counts: &Counts) {
    let count = |key: &str| counts.named().find(|&(name, _)| name == key).unwrap().1;
    let (frames, fates) = frames_and_fates(count);
    assert_eq!(frames, fates, "{:?}", counts.named().collect::<Vec<_>>());
}

fn age_across(settings: &str, network: &dyn Network) -> (f64, Counts) {
    let experiment = experiment(settings);
    let simulation = Simulation::of(&experiment.setup).across(network);
    let tally = simulation.run(None, |_| ControlFlow::Continue(()));
    (tally.age().unwrap().mean, tally.counts)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_frame_and_sample_has_one_fate(
        settings in settings(), network in networks(), mode in modes(), until in 20.0..60.0,
    ) {
        let until = Time::ZERO + Span::from_units(until);
        let Played { effects, arrivals } = play(&experiment(&settings), &network, mode, until);
        let counts = &effects.counts;
        assert_one_fate_each(counts);
        let arrived: u64 = arrivals.iter().map(|(.., frame)| frame.counts_as()).sum();
        prop_assert_eq!(counts[FateCount::ArrivedFrames], arrived);
        // The receiver hears of a sample unless a newer one has got there first.
        let mut heard: Vec<u64> = Vec::new();
        for (.., frame) in arrivals.iter().filter(|(_, to, _)| *to == RoleName::Receiver) {
            if heard.last().is_none_or(|&newest| frame.message > newest) {
                heard.push(frame.message);
            }
        }
        let others = [FateCount::RejectedSamples, FateCount::SkippedSamples, FateCount::PendingSamples];
        let settled = counts[Count::Acks] + others.map(|fate| counts[fate]).iter().sum::<u64>();
        prop_assert_eq!(settled, heard.len() as u64);
        prop_assert_eq!(settled + counts.unheard_samples(), counts[Count::Samples]);
    }

    #[test]
    fn nothing_before_an_event_depends_on_it(
        settings in settings(), network in networks(), mode in modes(), event in select(&EVENTS[..]),
    ) {
        let lab = Lab::new();
        lab.write("event.toml", format!("{EXAMPLE}\n[[event]]\nat = 40\n{event}\n"));
        let keys: Vec<_> = settings.split_whitespace().map(|key| key.parse().unwrap()).collect();
        let eventful = ScenarioFile::load(&lab.path("event.toml")).unwrap().experiment(&keys).unwrap();
        let until = Time::ZERO + Span::from_units(40.0) - Span::TICK;
        let [with, without] = [eventful, experiment(&settings)].map(|e| play(&e, &network, mode, until));
        prop_assert!(with.arrivals == without.arrivals);
        prop_assert_eq!(with.effects.updates, without.effects.updates);
    }

    #[test]
    fn shortcuts_and_a_network_with_no_delay_change_no_update_and_no_fate(settings in settings()) {
        let (experiment, until) = (experiment(&settings), Time::ZERO + Span::from_units(50.0));
        let [stepped, strode] = [Link::step, Link::stride].map(|advance| {
            let (mut link, mut effects) = (Link::factory(&experiment.setup)(0), Effects::default());
            while advance(&mut link, until, &mut effects) {}
            link.end(&mut effects.counts);
            assert_one_fate_each(&effects.counts);
            (effects.updates, effects.counts.named().collect::<Vec<_>>())
        });
        prop_assert_eq!(&stepped, &strode);
        let networked = play(&experiment, &ConstantDelays([Span::ZERO; 4]), NetworkMode::Measure, until);
        prop_assert_eq!(stepped.0, networked.effects.updates);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 8,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Enhanced IIR stops its stream at the proxy, so the bits that it airs in the meantime depend
    /// on where the delay lies. Its age does not.
    #[test]
    fn each_scheme_has_the_models_age_for_the_networks_delay(
        latencies in prop::array::uniform4(0.0..1.0), jitter in span(0.1), transport in select(&["udp", "tcp"][..]),
    ) {
        let hop = |leg: usize, jitter| Hop { latency: Span::from_units(latencies[leg]), jitter, loss: 0.0 };
        let network = RandomNetwork([hop(0, jitter), hop(1, Span::ZERO), hop(2, Span::ZERO), hop(3, jitter)]);
        let [delay, back] = [0, 2].map(|leg| latencies[leg] + latencies[leg + 1] + jitter.units() / 2.0);
        for scheme in SCHEMES {
            let link = format!("{scheme} duration=5000 protocol.waiting=zero live.transport={transport}");
            let (age, counts) = age_across(&link, &network);
            let model = simulate(&format!("{link} channel.delay={delay:.4} channel.feedback_delay={back:.4}"));
            assert_near(age, model.age.unwrap().mean, 0.03, scheme);
            prop_assert!(counts[Count::Timeouts] <= 12, "{scheme}: {} timeouts", counts[Count::Timeouts]);
            prop_assert!(counts[FateCount::CutFrames] <= counts[Count::Timeouts], "{scheme}");
        }
    }
}

#[test]
fn a_lossy_hop_is_a_lossy_channel() {
    let clear = Hop { latency: Span::ZERO, jitter: Span::ZERO, loss: 0.0 };
    let lossy = Hop { loss: 0.2, ..clear };
    for scheme in SCHEMES {
        let link = format!("{scheme} duration=20000 protocol.waiting=zero");
        let (age, _) = age_across(&link, &RandomNetwork([clear, lossy, clear, lossy]));
        let model = simulate(&format!("{link} channel.loss=0.2 channel.feedback_loss=0.2"));
        assert_near(age, model.age.unwrap().mean, 0.04, scheme);
    }
}

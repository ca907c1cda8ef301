//! Warnings about settings: those without effect, and those that a part knows nothing of.

use aoilab::experiment::{Experiment, ScenarioFile};
use aoilab::simulation::Link;
use aoilab_model::scenario::{Change, KNOBS, Override, all_keys};
use aoilab_model::time::Time;
use aoilab_proto::role::{Count, Effects};

use crate::support::{Lab, SCHEMES, experiment};

const BAYES: &str = "code.kind=linear receiver.estimator=bayes protocol.waiting=zero";
const POSTERIOR: &str =
    "code.kind=linear receiver.ack=posterior receiver.confidence=0.6 protocol.waiting=zero";
const WRAPPED: &str = "code.kind=linear receiver.estimator=bayes receiver.ack=always \
                       quantizer.kind=wrapped code.length=5 protocol.scheme=fr";

/// For each key, the settings that it needs and then another value than the example's.
const PROBES: &[&str] = &[
    "seed=2",
    "duration=30",
    "warmup=5",
    "flows=2",
    "source.kind=trace",
    "source.theta=0.5",
    "source.sigma=2",
    "source.mean=3",
    "quantizer.kind=trained",
    "quantizer.bits=4",
    "quantizer.periods=[3,5,9]",
    "quantizer.stretch=2",
    "code.kind=mds",
    "code.length=9",
    r#"code.generator=["1000011","0100010","0010001","0001000","0000100"]"#,
    "protocol.waiting=threshold",
    "protocol.waiting=threshold protocol.threshold=0 protocol.threshold=0.3",
    "protocol.waiting=threshold protocol.threshold=0 protocol.threshold=2",
    "protocol.penalty=age",
    "protocol.penalty=power protocol.penalty_exponent=1 protocol.penalty_exponent=2",
    "protocol.penalty=exponential protocol.penalty_rate=0.01 protocol.penalty_rate=0.02",
    "protocol.penalty=table protocol.penalty_table=[[0,0],[1,1]] protocol.penalty_table=[[0,0],[1,2]]",
    "protocol.timeout=3",
    "channel.loss=0.3 protocol.timeout=3",
    "channel.bit_time=0.06",
    "channel.crossover=0.3",
    "channel.burst_enter=0.1",
    "channel.burst_crossover=0.1 channel.burst_enter=0 channel.burst_enter=0.1",
    "channel.burst_enter=0 channel.burst_leave=0.5",
    "channel.burst_enter=0.1 channel.burst_leave=0.5",
    "channel.burst_enter=0 channel.burst_crossover=0.2",
    "channel.burst_enter=0.1 channel.burst_crossover=0.2",
    "channel.delay=0.3",
    "channel.down=true channel.delay=0.3",
    "channel.jitter=0.3",
    "channel.loss=1 channel.jitter=0.3",
    "channel.loss=0.3",
    "channel.duplication=0.5",
    "channel.reordering=0.5",
    "channel.reorder_delay=0 channel.reordering=0.5",
    "channel.reordering=0 channel.reorder_delay=0.2",
    "channel.reordering=0.5 channel.reorder_delay=0.2",
    "channel.outage_length=0 channel.outage_every=2",
    "channel.outage_every=0 channel.outage_length=1 channel.outage_every=2",
    "channel.outage_every=0 channel.outage_length=1",
    "channel.outage_length=0 channel.outage_every=2 channel.outage_length=1",
    "channel.down=true",
    "channel.feedback_loss=0.5",
    "channel.feedback_delay=0.3",
    "channel.feedback_loss=1 channel.feedback_delay=0.3",
    "channel.feedback_jitter=0.3",
    "receiver.processing_time=0.2",
    "receiver.processing_jitter=0.1",
    "receiver.ack=crc",
    "receiver.ack=crc receiver.crc_bits=2",
    "receiver.ack=posterior receiver.confidence=0.2 receiver.confidence=0.7",
    "receiver.estimator=latest receiver.estimator=bayes",
];

/// The same for keys that only some links take, each after the example that it starts from.
const SPECIAL_PROBES: &[&str] = &[
    "tracking deadline=1",
    "tracking protocol.adapt=true",
    "tracking protocol.waiting=error protocol.error_threshold=1 protocol.error_threshold=2",
    "tracking protocol.waiting=error protocol.error_threshold=1 protocol.look_every=0.5",
    "tracking protocol.waiting=error protocol.error_threshold=9 protocol.max_silence=1",
    "tracking protocol.waiting=poisson protocol.rate=1 protocol.rate=2",
    "tracking protocol.waiting=poisson protocol.rate=2 protocol.queue=newest",
    "tracking protocol.waiting=poisson protocol.rate=2 protocol.queue_length=1",
    "tracking receiver.processing_per_bit=0.01",
    "tracking receiver.slow_time=1 receiver.slow_chance=0.1 receiver.slow_chance=0.5",
    "tracking receiver.slow_chance=0.5 receiver.slow_time=1 receiver.slow_time=2",
    "tracking protocol.scheme=fr receiver.slow_chance=0.5 receiver.slow_time=1 receiver.abandon=true",
    "tracking channel.trace=one.csv",
    "tracking channel.trace=one.csv channel.trace_unit=0.5",
    "tracking channel.trace=one.csv channel.trace_sent_column=queued",
    "tracking channel.trace=one.csv channel.trace_received_column=shown",
    "tracking channel.trace=two.csv channel.trace_source=a channel.trace_source=b",
    "no-genie receiver.learn_crossover=true",
    "feedback quantizer.offsets=[0]",
    "sensors sharing.access=random",
    "sensors sharing.access=aloha sharing.chance=0.5",
    "sensors sharing.access=aloha sharing.threshold=5",
];

fn key_of(setting: &str) -> &str {
    setting.split_once('=').unwrap().0
}

/// `None` if the settings are refused.
fn accepted(settings: &str) -> Option<Experiment> {
    let overrides: Vec<Override> = settings.split_whitespace().flat_map(str::parse).collect();
    ScenarioFile::example().experiment(&overrides).ok()
}

/// What a run does and how it is scored. Requested rates would only echo the settings.
fn outcome(experiment: &Experiment) -> String {
    let scenario = experiment.scenario();
    let (mut link, mut effects) = (Link::factory(&experiment.setup)(0), Effects::default());
    while link.step(scenario.end(), &mut effects) {}
    let updates = effects.updates.iter().map(|update| (update.at, update.sampled_at, update.value));
    let counts = [Count::Samples, Count::Acks, Count::Flips, Count::StaleFrames, Count::LostFrames];
    let scoring = (scenario.flows, scenario.warmup, &scenario.protocol.penalty);
    format!("{:?}", (Vec::from_iter(updates), counts.map(|count| effects.counts[count]), scoring))
}

#[test]
fn every_key_has_a_probe() {
    // The schemes are the other axis of the test, and the tests of recordings try their keys.
    let elsewhere = "protocol.scheme protocol.enhanced source.path source.time_column \
                     source.value_column source.date_order source.decimal source.time_unit \
                     source.encoding source.max_gap source.where source.step source.sheet \
                     source.missing source.slowdown";
    for key in all_keys().iter().filter(|key| !key.starts_with("live.")) {
        let probes = |probe: &&str| key_of(probe.rsplit(' ').next().unwrap()) == key;
        let covered = PROBES.iter().chain(SPECIAL_PROBES).any(probes)
            || elsewhere.split(' ').any(|other| other == key);
        assert!(covered, "add a value of {key} to PROBES");
    }
}

#[test]
fn a_changed_key_changes_the_result_or_is_refused_or_is_named_in_a_warning() {
    let (mut faults, mut warned) = (Vec::new(), 0);
    for link in ["", "code.kind=linear", POSTERIOR, BAYES, WRAPPED] {
        for (scheme, probe) in SCHEMES.iter().flat_map(|s| PROBES.iter().map(move |p| (s, p))) {
            let (needs, setting) = probe.rsplit_once(' ').unwrap_or(("", probe));
            let base = format!("duration=20 {link} {scheme} protocol.waiting=zero {needs}");
            let Some(before) = accepted(&base) else { continue };
            let (key, before) = (key_of(setting), outcome(&before));
            let mut changes = vec![(setting.to_owned(), key)];
            let knob = KNOBS.iter().find(|knob| key.strip_prefix("channel.") == Some(knob.name));
            let in_event = format!("event.1.at=1 {}", setting.replace("channel.", "event.1."));
            changes.extend(knob.map(|knob| (in_event, knob.name)));
            for (change, name) in changes {
                let Some(after) = accepted(&format!("{base} {change}")) else { continue };
                let says = |text: &str, warning: &String| {
                    let subject = warning.split(':').next().unwrap();
                    subject.contains(name) && subject.contains(text)
                };
                let is_named = after.warnings.iter().any(|it| says("no effect", it));
                let is_void = after.warnings.iter().any(|it| says("has no effect", it));
                let changed = outcome(&after) != before;
                warned += u32::from(is_named);
                // A setting that is said to do nothing must indeed do nothing.
                if (!changed && !is_named) || (changed && is_void) {
                    faults.push(format!("{base} with {change}: {:?}", after.warnings));
                }
            }
        }
    }
    assert!(faults.is_empty() && warned > 0, "{}", faults.join("\n"));
}

#[test]
fn a_key_of_a_special_link_changes_its_result() {
    let lab = Lab::with_scenarios();
    let rows = |row: fn(u32) -> String| (0..200).map(row).collect::<String>();
    let one = rows(|t| format!("{t}.1,{t}.3,{t}.0,{t}.6\n"));
    lab.write("one.csv", format!("sent,received,queued,shown\n{one}"));
    let two = rows(|t| format!("a,{t},{t}.2\nb,{t},{t}.7\n"));
    lab.write("two.csv", format!("source,sent,received\n{two}"));
    for probe in SPECIAL_PROBES {
        let (example, after) = probe.split_once(' ').unwrap();
        let before = after.rsplit_once(' ').map_or("", |(needs, _)| needs);
        let [before, after] = [before, after].map(|keys| {
            let run = lab.answer(&format!("simulate {example}.toml --set duration=100"), keys);
            ["mse", "above_deadline"].map(|key| run[key].clone())
        });
        assert_ne!(before, after, "{probe}");
    }
}

#[test]
fn every_command_shows_a_warning() {
    let lab = Lab::new();
    let idle = "tracking.toml --set protocol.waiting=threshold --set protocol.threshold=0.1";
    let short = "--set duration=10";
    for command in [
        format!("theory {idle}"),
        format!("simulate {idle}"),
        format!("run {idle} {short}"),
        format!("sweep {idle} --vary protocol.scheme=iir,fr"),
        format!("sweep {idle} --vary protocol.scheme=iir,fr --by theory"),
    ] {
        let text = String::from_utf8(lab.expect(0, &command).stdout).unwrap();
        assert!(text.contains("protocol.threshold has no effect"), "{command}: {text}");
    }
}

#[test]
fn settings_that_work_get_no_warning() {
    for settings in SCHEMES.into_iter().chain([
        BAYES,
        WRAPPED,
        "protocol.scheme=fr channel.feedback_loss=0",
        "protocol.scheme=fr channel.burst_leave=0.5 event.1.at=9 event.1.burst_enter=0.1",
        "protocol.scheme=fr channel.down=true channel.delay=1 event.1.at=9 event.1.down=false",
        "protocol.scheme=fr channel.outage_every=9 channel.outage_length=1 event.1.at=9 \
         event.1.outage_every=0 event.1.outage_length=0",
        "protocol.scheme=fr code.kind=linear receiver.ack=crc event.1.at=9 event.1.crossover=0.3",
    ]) {
        assert_eq!(experiment(settings).warnings, [""; 0], "{settings}");
    }
}

#[track_caller]
fn assert_warns(settings: &str, phrases: &[&str]) {
    let warnings = experiment(settings).warnings.join("\n");
    assert!(phrases.iter().all(|phrase| warnings.contains(phrase)), "{settings}: {warnings}");
}

#[test]
fn an_event_that_is_replaced_or_changes_nothing_is_named() {
    assert_warns("event.1.at=9 event.1.loss=0", &["event at 9", "leaves loss as before"]);
    let twice = "event.1.at=9 event.1.loss=0.1 event.2.at=9 event.2.loss=0.2";
    assert_warns(twice, &["sets loss", "replaces it"]);
}

#[test]
fn a_timeout_is_held_against_the_round_trip() {
    let plain = "protocol.scheme=fr protocol.enhanced=false protocol.timeout=1";
    assert_warns(&format!("{plain} channel.delay=2"), &["at least 2.15", "every wait"]);
    assert_warns(&format!("{plain} channel.feedback_jitter=2"), &["up to 2.15", "some waits"]);
    assert_warns(&format!("{plain} event.1.at=9 event.1.delay=2"), &["event at 9", "every wait"]);
    let enhanced = ScenarioFile::example()
        .with(&[Override::new("protocol.enhanced", false), Override::new("protocol.timeout", 1)])
        .experiment(&[Override::new("protocol.enhanced", true)]);
    assert!(enhanced.unwrap().warnings[0].starts_with("protocol.timeout has no effect"));
}

#[test]
fn each_part_that_assumes_the_starting_crossover_says_so_when_it_is_untrue() {
    for (link, part) in [(BAYES, "filter"), (POSTERIOR, "ACK rule"), (WRAPPED, "periods")] {
        let worse = format!("{link} event.1.at=9 event.1.crossover=0.3");
        assert_warns(&worse, &[part, "is 0.3", "0.1, as at the start", "channel.crossover = 0.3"]);
        assert_warns(&format!("{link} event.1.at=9 event.1.crossover=0"), &[part, "trusted less"]);
        assert_warns(&format!("{link} channel.burst_enter=0.1"), &[part, "flips at 0.3"]);
    }
}

#[test]
fn a_manual_change_is_judged_in_the_conditions_of_its_time() {
    let run = experiment(&format!("{WRAPPED} event.1.at=9 event.1.reordering=0.1"));
    let change = |name, value| Change::new([(name, value)]).unwrap();
    let warnings = |earlier: &[_], at, change| {
        run.change_warnings(&Default::default(), earlier, Time::from_units(at), &change).concat()
    };
    assert!(warnings(&[], 5.0, change("feedback_loss", 0.5)).contains("sets feedback_loss"));
    assert!(warnings(&[], 5.0, change("reorder_delay", 1.0)).contains("reordering is 0"));
    assert_eq!(warnings(&[], 10.0, change("reorder_delay", 1.0)), "");
    assert!(warnings(&[], 5.0, change("crossover", 0.3)).contains("assume 0.1"));
    let earlier = [(Time::from_units(5.0), change("crossover", 0.3))];
    assert_eq!(warnings(&earlier, 6.0, change("loss", 0.1)), "");
}

//! The feedback link, and links that learn their channel.

use aoilab::experiment::ScenarioFile;
use aoilab::simulation::Link;
use aoilab_engine::network::{ConstantDelays, NetworkedLink};
use aoilab_model::scenario::NetworkMode;
use aoilab_model::signal::Truth;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Body, Outbox, RoleName};

use crate::support::{Lab, assert_near, mean, warns};

const WORSE: &str = "event.1.at=500 event.1.crossover=0.3 warmup=700";

#[test]
fn the_feedback_link_meets_its_marks() {
    let lab = Lab::with_scenarios();
    for (keys, most) in [("", 0.44), (WORSE, 1.15), ("channel.feedback_loss=0.2", 0.5)] {
        let run = lab.answer("simulate feedback.toml --set duration=8000", keys);
        assert!(run["mse"]["ci95"][0].as_f64().unwrap() < most, "{keys}: {}", run["mse"]);
        assert!(mean(&run["mse"]) > mean(&run["capacity"]["floor"]));
        assert_eq!(mean(&run["counts"]["feedback_bits"]), 64.0 * mean(&run["counts"]["forecasts"]));
        assert!(!warns(&run, "assume") && !warns(&run, "no effect"), "{}", run["warnings"]);
    }
}

#[test]
fn the_learnt_crossover_follows_a_change_and_the_report_plots_it() {
    let lab = Lab::with_scenarios();
    for (file, keys) in [("feedback", ""), ("no-genie", "receiver.learn_crossover=true")] {
        let command = format!("simulate {file}.toml --out {file} --set duration=2000");
        let run = lab.answer(&command, &format!("{WORSE} {keys}"));
        assert!(mean(&run["mse"]) < 8.0, "{file}: {}", run["mse"]);
        let table = lab.read(&format!("{file}/crossover.csv"));
        let values: Vec<f64> = table
            .lines()
            .skip(1)
            .map(|it| it.split_once(',').unwrap().1.parse().unwrap())
            .collect();
        let average = |part: &[f64]| part.iter().sum::<f64>() / part.len() as f64;
        assert_near(average(&values[100..200]), 0.1, 0.25, file);
        assert_near(average(&values[400..]), 0.3, 0.15, file);
        assert!(lab.read(&format!("{file}/report.html")).contains("learnt"));
    }
}

/// Everything but the bits that reaches the receiver, and the estimates.
fn feedback_run(overrides: &[&str], signal_seed: u64) -> (Vec<(u64, Time, bool)>, Vec<f64>) {
    let lab = Lab::with_scenarios();
    let overrides: Vec<_> = overrides.iter().map(|it| it.parse().unwrap()).collect();
    let file = ScenarioFile::load(&lab.path("feedback.toml")).unwrap();
    let kind = file.prepare(&overrides).unwrap().fleet.kinds[0]
        .with(|setup| setup.truth = Truth::synthetic(setup.design.process, signal_seed));
    let network = ConstantDelays([Span::ZERO; 4]);
    let mut link = NetworkedLink::factory_of(&kind, &network, NetworkMode::Measure)(0);
    let (mut out, mut headers) = (Outbox::default(), Vec::new());
    while link.step_watching(Time::from_units(100.0), &mut out, |_, to, frame| {
        if let (RoleName::Receiver, Body::Fragment(bits)) = (to, frame.body) {
            headers.push((frame.message, bits.sampled_at, bits.genie.is_some()));
        }
    }) {}
    let mut direct =
        (Link::factory_of(&kind, aoilab_proto::role::Slack::NONE)(0), Outbox::default());
    while direct.0.stride_to(Time::from_units(100.0), &mut direct.1) {}
    assert_eq!(direct.1.effects.updates, out.effects.updates);
    (headers, out.effects.updates.iter().map(|update| update.value).collect())
}

#[test]
fn nothing_but_the_noisy_bits_tells_the_feedback_receiver_of_the_signal() {
    let impaired = ["channel.feedback_loss=0.3", "channel.feedback_jitter=0.4", "channel.loss=0.1"];
    let [first, second] = [1, 2].map(|seed| feedback_run(&impaired, seed));
    assert!(first.0 == second.0 && first.1 != second.1);
    assert!(first.0.len() > 1500 && first.0.iter().all(|header| !header.2));
    // Through pure noise, the estimate is no better than the signal's mean.
    let noise = "duration=3000 flows=4 channel.burst_enter=1 channel.burst_leave=1e-9";
    assert!(mean(&Lab::with_scenarios().answer("simulate feedback.toml", noise)["mse"]) > 35.0);
}

#[test]
fn a_receiver_that_learns_is_not_told_the_crossover() {
    let told_wrongly = ["channel.crossover=0.4", "event.1.at=0", "event.1.crossover=0.1"];
    assert!(feedback_run(&[], 1) == feedback_run(&told_wrongly, 1));
}

#[test]
fn adapting_beats_the_fixed_pairs_on_a_channel_that_switches() {
    let lab = Lab::new();
    let event = |n: u32| {
        format!(" event.{n}.at={} event.{n}.crossover={}", 2000 * n, [0.02, 0.25][n as usize % 2])
    };
    let switching = format!(
        "duration=20000 flows=2 channel.crossover=0.02{}",
        (1..10).map(event).collect::<String>()
    );
    for scheme in ["protocol.scheme=fr", "protocol.scheme=fr protocol.enhanced=false"] {
        let mse = |keys: &str| {
            mean(
                &lab.answer("simulate tracking.toml", &format!("{switching} {scheme} {keys}"))["mse"],
            )
        };
        let adaptive = mse("protocol.adapt=true");
        for (bits, length) in [(4, 4), (4, 6), (5, 5), (5, 7), (5, 9), (6, 8)] {
            let fixed = mse(&format!("quantizer.bits={bits} code.length={length}"));
            assert!(adaptive < fixed, "{scheme}: {adaptive} against {fixed} at ({bits}, {length})");
        }
    }
}

#[test]
fn adaptive_iir_leaves_a_bad_pair() {
    let (lab, bad) = (Lab::new(), "duration=20000 quantizer.bits=3 code.length=20");
    let adaptive = lab.answer("simulate tracking.toml", &format!("{bad} protocol.adapt=true"));
    assert!(mean(&adaptive["mse"]) < 1.0 && adaptive["theory"].is_null(), "{}", adaptive["mse"]);
}

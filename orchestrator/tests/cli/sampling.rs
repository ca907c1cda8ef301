//! Sampling on error and by the clock, and decoders that take longer or give up.

use crate::support::{Lab, SCHEMES, assert_near, mean, set, warns};

#[test]
fn sampling_on_error_gives_the_reference_values() {
    let lab = Lab::with_scenarios();
    for (theta, threshold, mse) in [(0.5, 1.00079, 0.73937), (0.01, 1.09076, 1.37757)] {
        let link = format!("protocol.waiting=error source.theta={theta} duration=100000");
        let theory = lab.answer("theory slotted.toml", &link);
        assert_near(mean(&theory["error_threshold"]), threshold, 1e-4, "the threshold");
        assert_near(mean(&theory["mse"]), mse, 2e-4, "the MSE");
        let run = lab.answer("simulate slotted.toml", &format!("{link} protocol.look_every=0.01"));
        assert_near(mean(&run["mse"]), mse, 0.02, "the simulated MSE");
        assert_near(mean(&run["age"]), mean(&theory["age"]), 0.08, "the age");
        assert!(run["capacity"]["floor"].is_null() && warns(&run, "does not apply"));
    }
}

#[test]
fn a_trial_finds_a_threshold_that_beats_waiting_by_age_and_a_silence_can_be_bounded() {
    let lab = Lab::new();
    let run = |keys| lab.answer("simulate tracking.toml --set duration=50000", keys);
    assert!(mean(&run("protocol.waiting=error")["mse"]) < mean(&run("")["mse"]));
    let bounded = "protocol.waiting=error protocol.error_threshold=1000 protocol.max_silence=3";
    assert_near(mean(&run(&format!("{bounded} channel.crossover=0"))["age"]), 2.0, 1e-3, bounded);
}

#[test]
fn queues_follow_the_classical_formulas() {
    let lab = Lab::with_scenarios();
    for (waiting, queue, rate, age) in [
        ("poisson", "fifo", 0.3, Some(4.36396)),
        ("poisson", "fifo", 0.6291, Some(2.95406)),
        ("poisson", "preempt", 0.5, Some(3.29744)),
        ("poisson", "preempt", 2.0, Some(3.69453)),
        ("poisson", "newest", 1.5, None),
        ("periodic", "fifo", 0.5, Some(2.0)),
        ("periodic", "fifo", 1.0, Some(1.5)),
    ] {
        for more in ["", "protocol.enhanced=true receiver.processing_time=0.4"] {
            let link = format!(
                "protocol.waiting={waiting} protocol.queue={queue} protocol.rate={rate} \
                 source.theta=0.1 duration=100000 {more}"
            );
            let run = lab.answer("simulate slotted.toml", &link);
            let age = age.filter(|_| more.is_empty());
            age.into_iter()
                .for_each(|age| assert_near(mean(&run["theory"]["age"]), age, 1e-5, &link));
            for key in ["age", "mse"] {
                assert_near(mean(&run[key]), mean(&run["theory"][key]), 0.03, &link);
            }
        }
    }
    let best = lab.answer("optimize slotted.toml", "protocol.waiting=poisson protocol.rate=0.1");
    assert_near(
        mean(&best["ranking"][0]["settings"]["protocol.rate"]),
        0.6291,
        1e-3,
        "the best rate",
    );
}

#[test]
fn a_full_queue_is_pointed_out_and_every_sample_has_one_fate() {
    let lab = Lab::new();
    for scheme in SCHEMES {
        let keys = "protocol.waiting=periodic protocol.rate=10 protocol.queue_length=5";
        let run = lab.answer("simulate tracking.toml", &format!("{scheme} {keys}"));
        let count = |key: &str| run["counts"][key].as_u64().unwrap();
        assert!(warns(&run, "more than the channel can carry"));
        assert!(count("dropped_samples") > 3000 && count("queued_samples") == 5, "{scheme}");
        assert!(count("unheard_samples") <= 1, "{scheme}");
    }
    let refusal = lab.refusal(&format!("simulate tracking.toml{}", set("protocol.rate=1")));
    assert!(refusal.contains("\"poisson\" or \"periodic\""));
}

#[test]
fn the_papers_law_of_delays_is_drawn_only_for_the_papers_link() {
    let lab = Lab::with_scenarios();
    for (place, (link, is_drawn)) in [
        ("tracking.toml", true),
        ("tracking.toml --set protocol.waiting=poisson --set protocol.rate=1", false),
        ("tracking.toml --set protocol.waiting=error --set protocol.error_threshold=1", false),
        ("tracking.toml --set receiver.processing_per_bit=0.01", false),
        ("sensors.toml", false),
    ]
    .into_iter()
    .enumerate()
    {
        lab.json(&format!("simulate {link} --set duration=100 --out run{place}"));
        let drawn = lab.read(&format!("run{place}/plots/gap.csv"));
        assert_eq!(drawn.contains("analysis"), is_drawn, "{link}");
    }
}

#[test]
fn processing_grows_with_the_word() {
    let lab = Lab::new();
    let age =
        |keys: &str| mean(&lab.answer("simulate tracking.toml --set duration=5000", keys)["age"]);
    for scheme in SCHEMES {
        let link = format!("{scheme} protocol.waiting=zero");
        let growing =
            age(&format!("{link} receiver.processing_time=0.08 receiver.processing_per_bit=0.01"));
        assert_eq!(growing > age(&link), scheme.contains("iir"), "{scheme}");
        assert!(growing >= age(&link));
    }
}

#[test]
fn abandoning_pays_where_some_attempts_are_very_slow() {
    let lab = Lab::new();
    let link = "protocol.scheme=fr duration=10000 receiver.slow_chance=0.05 receiver.slow_time=3";
    let [patient, hasty] = [false, true]
        .map(|it| lab.answer("simulate tracking.toml", &format!("{link} receiver.abandon={it}")));
    assert!(mean(&hasty["age"]) < 0.7 * mean(&patient["age"]));
    let share = mean(&hasty["counts"]["abandoned_attempts"]) / mean(&hasty["counts"]["samples"]);
    assert_near(share, 0.05, 0.1, "the share of slow attempts");
}

#[test]
fn on_a_recording_the_report_sets_sampling_on_error_beside_periodic_sampling() {
    let lab = Lab::new();
    let level = |row: u32| f64::from(row / 97 % 3 * 4) + (f64::from(row) * 1.7).sin() / 5.0;
    lab.write(
        "log.csv",
        format!(
            "time,value\n{}",
            (0..1500).map(|t| format!("{t},{}\n", level(t))).collect::<String>()
        ),
    );
    let keys = "source.kind=trace source.path=log.csv duration=1400 protocol.waiting=error";
    lab.answer("simulate tracking.toml --out a", keys);
    let table = lab.read("a/tradeoff.csv");
    let mse = |row: usize| {
        table.lines().nth(row).unwrap().split(',').nth(3).unwrap().parse::<f64>().unwrap()
    };
    assert!(mse(9) < mse(10), "{table}");
    assert!(lab.read("a/report.html").contains("Error against messages sent"));
}

#[test]
fn a_run_gives_the_distribution_of_its_age() {
    let keys = "protocol.waiting=periodic protocol.rate=0.5 deadline=2.5 flows=3";
    let run = Lab::with_scenarios().answer("simulate slotted.toml", keys);
    assert_near(mean(&run["mean_peak_age"]), 3.0, 1e-9, "the mean peak");
    assert_near(mean(&run["above_deadline"]), 0.25, 1e-2, "the share above the deadline");
    assert_near(mean(&run["age_quantiles"]["p90"]), 2.8, 1e-2, "a quantile");
}

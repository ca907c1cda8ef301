//! Virtual time against the analysis.

use std::ops::ControlFlow;

use aoilab::simulation::{Link, Simulation};
use aoilab_model::stats::Estimate;
use aoilab_proto::role::{Count, Effects, Rate};

use crate::support::{Lab, SCHEMES, assert_near, experiment, simulate};

/// A fast signal, so that a short run holds many independent stretches.
const QUICK: &str = "source.theta=0.5 quantizer.bits=2 code.length=4 channel.crossover=0.3";

#[test]
fn every_scheme_and_ideal_code_matches_the_analysis() {
    for scheme in SCHEMES {
        for variant in [
            "code.kind=paper",
            "code.kind=mds",
            "protocol.waiting=threshold protocol.threshold=0.6",
        ] {
            let settings = format!("{QUICK} {scheme} {variant} duration=60000");
            let summary = simulate(&settings);
            let theory = summary.theory.unwrap();
            assert_near(summary.mse.unwrap().mean, theory.mse, 0.025, &settings);
            assert_near(summary.age.unwrap().mean, theory.age, 0.025, &settings);
            assert!(summary.intervals_trusted && summary.count("wrong") == 0);
        }
    }
}

#[test]
fn intervals_cover_the_true_value_about_as_often_as_they_claim() {
    let (mut mse, mut age) = (0, 0);
    for seed in 0..100 {
        let summary = simulate(&format!("{QUICK} duration=1500 seed={seed}"));
        let theory = summary.theory.unwrap();
        mse += u32::from(summary.mse.unwrap().covers(theory.mse));
        age += u32::from(summary.age.unwrap().covers(theory.age));
    }
    assert!(mse >= 88 && age >= 88, "of 100 intervals, {mse} cover the MSE and {age} the age");
}

#[test]
fn a_run_that_meets_no_overload_allows_for_those_it_missed() {
    // Seed 1 stays within the end levels, beyond which lies an expected squared error of 0.0074.
    let setup = experiment("").setup;
    let tally = Simulation::of(&setup).run(None, |_| ControlFlow::Continue(()));
    let (plain, mse) = (tally.batches.estimate(|sum| sum.squared_error), tally.mse().unwrap());
    let Estimate { mean, ci95: [low, high] } = plain.unwrap();
    assert_eq!((mse.mean, mse.ci95[0]), (mean, low));
    assert_near(mse.ci95[1] - high, 0.0074, 0.02, "the allowance");
}

#[test]
fn the_optimal_threshold_for_age_beats_every_other_in_simulation() {
    let link = "protocol.penalty=age protocol.enhanced=false channel.crossover=0.4 \
                quantizer.bits=4 code.length=4 receiver.processing_time=0.01 duration=100000";
    let best = simulate(link);
    assert_near(best.penalty.unwrap().mean, best.theory.unwrap().penalty, 0.02, "penalty");
    for factor in [0.0, 0.5, 1.5, 2.0, 3.0] {
        let threshold = factor * best.threshold.units();
        let other =
            simulate(&format!("{link} protocol.waiting=threshold protocol.threshold={threshold}"));
        assert!(best.theory.unwrap().age < other.theory.unwrap().age, "in theory, at {threshold}");
        assert!(best.age.unwrap().mean < other.age.unwrap().mean, "at {threshold}");
    }
}

#[test]
fn each_penalty_is_measured_as_the_analysis_predicts() {
    for penalty in [
        "protocol.penalty=power protocol.penalty_exponent=1.5",
        "protocol.penalty=exponential protocol.penalty_rate=0.3",
        "protocol.penalty=table protocol.penalty_table=[[0,0],[0.7,0.1],[1,2]]",
    ] {
        let summary = simulate(&format!("{QUICK} {penalty} duration=40000"));
        assert_near(summary.penalty.unwrap().mean, summary.theory.unwrap().penalty, 0.02, penalty);
    }
    let steep = "--set protocol.scheme=fr --set protocol.penalty=exponential --set protocol.penalty_rate=50";
    assert!(Lab::new().refusal(&format!("simulate tracking.toml {steep}")).contains("diverges"));
}

#[test]
fn a_penalty_that_rare_delays_dominate_gets_no_trusted_interval() {
    let warnings = |settings: &str| {
        let summary =
            simulate(&format!("{QUICK} duration=5000 protocol.penalty=exponential {settings}"));
        assert_eq!(summary.intervals_trusted, summary.warnings.is_empty());
        summary.warnings.concat()
    };
    assert_eq!(
        warnings("protocol.penalty_rate=0.3") + &warnings("protocol.penalty_rate=1e-15"),
        ""
    );
    assert!(
        warnings("protocol.penalty_rate=4 protocol.enhanced=false").contains("rare long delays")
    );
    assert!(
        warnings("protocol.penalty_rate=4 protocol.scheme=fr").contains("variance is infinite")
    );
}

#[test]
fn a_trial_run_finds_the_threshold_that_the_formula_does() {
    let link = "code.kind=paper channel.crossover=0.4 quantizer.bits=4 code.length=4";
    let exact = experiment(link).setup.threshold;
    let piloted = experiment(&format!("{link} receiver.processing_jitter=0.000001"));
    assert!(piloted.theory().is_none());
    assert_near(piloted.setup.threshold.units(), exact.units(), 0.05, "threshold");
}

#[test]
fn a_seed_fixes_the_result_across_releases_and_platforms() {
    let summary = simulate("");
    assert_eq!(summary, simulate(""));
    assert_ne!(summary.mse, simulate("seed=2").mse);
    let pinned = (summary.mse.unwrap().mean, summary.age.unwrap().mean, summary.count("flips"));
    assert_eq!(pinned, (0.8383847746434635, 0.7878061224489797, 1004));
}

#[test]
fn bundling_bits_saves_steps_and_changes_nothing() {
    for settings in [
        "channel.crossover=0.3",
        "code.kind=mds receiver.processing_time=0.37",
        "protocol.waiting=threshold protocol.threshold=0.9",
        "receiver.processing_time=4",
        "event.1.at=100.02 event.1.feedback_loss=0.5 event.2.at=200.07 event.2.feedback_loss=0",
        "code.kind=linear receiver.ack=crc protocol.waiting=zero",
        "code.kind=linear receiver.estimator=bayes protocol.waiting=zero",
    ] {
        let setup = experiment(settings).setup;
        let run = |advance: fn(&mut Link, _, &mut Effects) -> bool| {
            let mut link = Link::factory(&setup)(0);
            let mut effects = Effects::marking(&setup.scenario);
            let steps = (0..).find(|_| !advance(&mut link, setup.scenario.end(), &mut effects));
            let Effects { updates, marks, counts, .. } = effects;
            let rates = [Rate::Crossover, Rate::Loss].map(|rate| counts[rate].trials);
            (steps, (updates, marks, Count::ALL.map(|count| counts[count]), rates))
        };
        let ((steps, apart), (strides, bundled)) = (run(Link::step), run(Link::stride));
        assert!(strides < steps && apart == bundled, "{settings}");
    }
}

#[test]
fn a_clean_channel_flips_nothing_and_a_short_run_says_that_it_is_short() {
    let summary = simulate("channel.crossover=0");
    assert_eq!((summary.count("flips"), summary.count("nacks")), (0, 0));
    assert_near(summary.age.unwrap().mean, 0.75, 1e-9, "age");
    assert!(!summary.intervals_trusted && summary.warnings[0].contains("too short"));
}

#[test]
fn flows_are_independent_and_pool_to_their_mean() {
    let summary = simulate("flows=8");
    let mses: Vec<f64> = summary.per_flow.iter().map(|flow| flow.mse.unwrap().mean).collect();
    assert_eq!(mses[0], simulate("").mse.unwrap().mean);
    assert!(mses.windows(2).all(|pair| pair[0] != pair[1]));
    assert_near(summary.mse.unwrap().mean, mses.iter().sum::<f64>() / 8.0, 1e-9, "pooled MSE");
}

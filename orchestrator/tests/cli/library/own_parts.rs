//! A program's own policies and estimators, in virtual time.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use aoilab::{
    Belief, Bits, Error, Estimator, Grid, Method, Options, OwnPart, Scenario, Span, Time,
};

use super::{Pause, age_with_pause, json, noiseless, pause};
use crate::support::{Lab, assert_near};

fn problem(scenario: Scenario) -> String {
    match scenario.simulate() {
        Err(Error::Scenario { problem, .. }) => problem,
        other => panic!("{other:?}"),
    }
}

#[test]
fn closures_that_copy_the_built_in_parts_give_their_very_numbers() {
    let threshold = Span::from_units(1.25);
    let policy = OwnPart::policy("copy", move |_, sampled_at| sampled_at + threshold);
    let estimator = OwnPart::estimator("copy", |_, value| value);
    let numbers = |scenario: &Scenario| {
        let outcome = scenario.simulate().unwrap();
        (outcome.mse().unwrap(), outcome.age().unwrap(), outcome.count("samples"))
    };
    let plain = Scenario::example().set("flows", 3).set("protocol.enhanced", false);
    for base in [
        Scenario::example().set("code.length", 5).set("channel.crossover", 0.3),
        plain.set("protocol.scheme", "fr").set("channel.loss", 0.1),
        plain.set("code.kind", "linear").set("receiver.ack", "always"),
    ] {
        assert_eq!(numbers(&base.using(estimator.clone())), numbers(&base));
        let built_in = base.set("protocol.waiting", "threshold").set("protocol.threshold", 1.25);
        let own = built_in.using(policy.clone()).using(estimator.clone());
        assert_eq!(numbers(&own), numbers(&built_in));
    }
}

#[test]
fn an_estimator_decides_the_error() {
    let scenario = Scenario::example().set("source.theta", 1.0).set("duration", 20_000);
    let outcome = scenario.using(OwnPart::estimator("mean", |_, _| 0.0)).simulate().unwrap();
    // The variance, sigma^2 / (2 theta).
    assert_near(outcome.mse().unwrap().mean, 0.5, 0.04, "MSE");
    assert!(outcome.warnings().iter().any(|warning| warning.contains("\"own:mean\"")));
}

#[test]
fn each_flow_has_its_own_instance_number_and_random_numbers() {
    let ages = |scenario: Scenario| -> Vec<f64> {
        let document = json(&scenario.set("flows", 2).set("duration", 5000).simulate().unwrap());
        (0..2).map(|flow| document["per_flow"][flow]["age"]["mean"].as_f64().unwrap()).collect()
    };
    let by_number =
        OwnPart::policy_with("number", |flow, _| Pause(flow.design().bit_time * flow.number()));
    for (age, pause) in ages(noiseless().using(by_number)).into_iter().zip([0.0, 0.05]) {
        assert_near(age, age_with_pause(pause), 1e-3, "age");
    }
    let random =
        OwnPart::policy_with("random", |_, draws| Pause(Span::from_units(draws.uniform())));
    let random = noiseless().using(random);
    let first = ages(random.clone());
    assert!((first[0] - first[1]).abs() > 1e-3, "{first:?}");
    assert_eq!(ages(random.clone()), first);
    assert_ne!(ages(random.set("seed", 2)), first);
}

#[test]
fn a_sweep_varies_own_parts_and_their_parameters() {
    let eager = OwnPart::policy("eager, at: once", |now, _| now);
    let scenario = noiseless().set("duration", 5000).using(pause()).knowing(eager.clone());
    let grid = Grid::new()
        .vary("own.pause", [0.25, 1.0])
        .vary("protocol.waiting", ["own:pause", eager.label(), "zero"]);
    let sweep = scenario.sweep(&grid).unwrap();
    assert_eq!(sweep.points().len(), 6);
    for (point, pause) in sweep.points().iter().zip([0.25, 0.0, 0.0, 1.0, 0.0, 0.0]) {
        assert_near(point.age().unwrap().mean, age_with_pause(pause), 1e-3, "age");
    }
    assert!(matches!(scenario.theory(), Err(Error::NoFormula(_))));
    assert!(matches!(scenario.sweep(&Grid::new().by(Method::Theory)), Err(Error::Input(_))));
}

#[test]
fn parts_of_one_name_in_two_scenarios_stay_apart() {
    let named = |pause| OwnPart::policy("same", move |now, _| now + Span::from_units(pause));
    let short = noiseless().using(named(0.5));
    let long = short.using(named(1.5));
    for (scenario, pause) in [(short, 0.5), (long, 1.5)] {
        assert_near(
            scenario.simulate().unwrap().age().unwrap().mean,
            age_with_pause(pause),
            1e-6,
            "age",
        );
    }
}

#[test]
fn an_estimator_of_bits_hears_them_and_needs_a_real_code() {
    struct Counter(Arc<AtomicU64>);
    impl Estimator for Counter {
        fn hear(&mut self, _message: u64, _sampled_at: Time, bits: Bits) {
            self.0.fetch_add(bits.count.into(), Ordering::Relaxed);
        }

        fn revise(&mut self) -> Option<Belief> {
            None
        }
    }
    let heard = Arc::new(AtomicU64::new(0));
    let total = heard.clone();
    let counter = OwnPart::bit_estimator_with("counter", move |_| Counter(total.clone()));
    let scenario = Scenario::example().set("protocol.enhanced", false).using(counter);
    assert!(problem(scenario.clone()).contains("code.kind = \"linear\""));
    let aired = scenario.set("code.kind", "linear").simulate().unwrap().count("bits").unwrap();
    // All but those of the word that the end cut off.
    assert!((aired - 7..=aired).contains(&heard.load(Ordering::Relaxed)));
}

#[test]
fn what_cannot_work_is_refused_with_its_reason() {
    let (example, pausing) = (Scenario::example(), Scenario::example().using(pause()));
    for (scenario, reason) in [
        (pausing.set("protocol.scheme", "fr"), "enhanced FR has none"),
        (pausing.set("protocol.waiting", "own:paws"), "use one of own:pause"),
        (pausing.set("receiver.estimator", "own:pause"), "does not have"),
        (pausing.set("own.paws", 1), "did you mean `own.pause`"),
        (pausing.set("own.pause", "long"), "wrong type"),
        (pausing.set("own.pause", f64::NAN), "out of range"),
        (example.knowing(pause()).set("own.pause", 1), "set protocol.waiting = \"own:pause\""),
        (example.set("own.pause", 1), "remove it"),
    ] {
        let problem = problem(scenario);
        assert!(problem.contains(reason), "{problem}");
    }
}

#[test]
#[should_panic(expected = "own:broken estimated NaN")]
fn an_estimate_that_is_no_number_is_not_scored() {
    let _ = Scenario::example().using(OwnPart::estimator("broken", |_, _| f64::NAN)).simulate();
}

#[test]
#[should_panic(expected = "would understate the age")]
fn a_belief_cannot_be_newer_than_its_sample() {
    struct Postdating;
    impl Estimator for Postdating {
        fn revise(&mut self) -> Option<Belief> {
            Some(Belief { sampled_at: Time::MAX, value: 0.0 })
        }
    }
    let _ = Scenario::example().using(OwnPart::estimator_with("late", |_| Postdating)).simulate();
}

#[test]
fn a_stored_run_opens_anywhere_and_repeats_only_with_its_part() {
    let lab = Lab::new();
    let scenario = Scenario::example().using(pause()).set("own.pause", 0.3);
    let outcome = scenario.simulate_with(&Options::new().out(lab.path("own"))).unwrap();
    lab.expect(0, "report own");
    assert!(lab.read("own/report.html").contains("Only the program that has"));
    assert!(lab.refusal("simulate own/scenario.toml").contains("a program's own code"));
    let stored = Scenario::load(lab.path("own/scenario.toml")).unwrap();
    assert_eq!(stored.knowing(pause()).simulate().unwrap().mse(), outcome.mse());
}

#[test]
fn a_sweep_does_not_resume_from_the_runs_of_older_code() {
    let lab = Lab::new();
    let (grid, options) = (Grid::new().vary("seed", [1, 2]), Options::new().out(lab.path("sweep")));
    noiseless().using(pause()).sweep_with(&grid, &options).unwrap();
    lab.expect(0, "report sweep");
    let edited = OwnPart::policy("pause", |now, _| now).parameter("pause", 1.5);
    let edited = noiseless().using(edited);
    let refusal = edited.sweep_with(&grid, &options).unwrap_err();
    assert!(matches!(refusal, Error::Input(text) if text.contains("may have changed")));
    let sweep = edited.sweep_with(&grid, &options.force()).unwrap();
    assert_near(sweep.points()[0].age().unwrap().mean, age_with_pause(0.0), 1e-6, "age");
}

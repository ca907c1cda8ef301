//! Scenarios, answers and errors, against the command line.

use aoilab::{Error, Grid, Interrupt, Method, Options, Scenario};

use super::json;
use crate::support::Lab;

#[test]
fn a_file_a_string_and_a_builder_give_the_same_scenario() {
    let lab = Lab::new();
    let loaded = Scenario::load(lab.path("tracking.toml")).unwrap();
    let parsed = Scenario::parse("text", &lab.read("tracking.toml")).unwrap();
    let built = Scenario::new("built")
        .set("duration", 500)
        .set("source.theta", 0.01)
        .set("source.sigma", 1.0)
        .set("quantizer.bits", 5)
        .set("code.length", 7)
        .set("channel.bit_time", 0.05)
        .set("channel.crossover", 0.1)
        .set("receiver.processing_time", 0.15)
        .set("live.speed", 50);
    assert_eq!(parsed.resolved(), loaded.resolved());
    assert_eq!(built.resolved(), loaded.resolved());
}

#[test]
fn each_answer_is_the_command_lines() {
    let lab = Lab::new();
    let scenario = Scenario::example().set("protocol.scheme", "fr");
    let same = "tracking.toml --set protocol.scheme=fr";
    let printed = |command: &str| String::from_utf8(lab.expect(0, command).stdout).unwrap();

    let (analysis, document) = (scenario.theory().unwrap(), lab.json(&format!("theory {same}")));
    assert_eq!(json(&analysis), document);
    assert_eq!(
        [analysis.mse(), analysis.age()],
        [document["mse"].clone(), document["age"].clone()]
    );
    assert_eq!(analysis.to_string(), printed(&format!("theory {same}")));

    let (outcome, document) = (scenario.simulate().unwrap(), lab.json(&format!("simulate {same}")));
    assert_eq!(json(&outcome), document);
    assert_eq!(json(&outcome.mse()), document["mse"]);
    assert_eq!(json(&outcome.age()), document["age"]);
    assert_eq!(json(&outcome.count("samples")), document["counts"]["samples"]);
    assert_eq!((outcome.count("smaples"), outcome.excess_age()), (None, None));
    assert_eq!(outcome.to_string(), printed(&format!("simulate {same}")));

    let grid = Grid::new().vary("protocol.enhanced", [true, false]).axis("code.length=6:7");
    let sweep = scenario.sweep(&grid.repetitions(2)).unwrap();
    let axes = "--vary protocol.enhanced=true,false --vary code.length=6:7 --repetitions 2";
    let document = lab.json(&format!("sweep {same} {axes}"));
    assert_eq!(json(&sweep), document);
    assert_eq!(json(&sweep.points()[3].age()), document["points"][3]["age"]);
    assert_eq!(sweep.points()[3].setting("code.length").unwrap(), 7);
}

#[test]
fn a_point_by_theory_is_exact_and_one_that_does_not_fit_is_skipped() {
    let grid = Grid::new().vary("quantizer.bits", [5, 8]).vary("code.length", [7, 9]);
    let sweep = Scenario::example().sweep(&grid.by(Method::Theory)).unwrap();
    let [first, _, skipped, _] = sweep.points() else { panic!("{sweep}") };
    let age = Scenario::example().theory().unwrap().age();
    assert_eq!(first.age().map(|age| (age.mean, age.ci95)), Some((age, [age; 2])));
    assert!(first.intervals_trusted() && !first.is_skipped());
    assert!(skipped.is_skipped() && skipped.age().is_none() && !skipped.intervals_trusted());
    assert!(skipped.note().unwrap().contains("code.length"));
}

#[test]
fn each_kind_of_error_has_its_variant() {
    let (lab, scenario) = (Lab::new(), Scenario::example());
    let Err(Error::Scenario { place, problem, .. }) = scenario.set("chanel.loss", 0.1).simulate()
    else {
        panic!("a misspelt key was not refused as one");
    };
    assert_eq!(place, "example (set by the program)");
    assert!(problem.contains("did you mean `channel.loss`"), "{problem}");
    let syntax = Scenario::parse("mine", "seed = 1\nduration = ").unwrap_err();
    assert!(matches!(syntax, Error::Scenario { place, .. } if place == "mine:2"));
    assert!(matches!(Scenario::load(lab.path("absent.toml")), Err(Error::Input(_))));
    assert!(matches!(scenario.set("channel.loss", 0.1).theory(), Err(Error::NoFormula(_))));

    let nodes = Options::new().nodes("127.0.0.1:1", "127.0.0.1:2", "127.0.0.1:3");
    for unused in [nodes, Options::new().force()] {
        assert!(matches!(scenario.theory_with(&unused), Err(Error::Input(_))));
        assert!(matches!(scenario.simulate_with(&unused), Err(Error::Input(_))));
        assert!(matches!(scenario.sweep_with(&Grid::new(), &unused), Err(Error::Input(_))));
    }
    for grid in [
        Grid::new().vary("code.length", [0; 0]),
        Grid::new().vary("code.length", [7, 7]),
        Grid::new().vary("channel.loss", [f64::NAN]),
        Grid::new().axis("code.length"),
        Grid::new().repetitions(0),
        Grid::new().precision(f64::NAN, 10),
        Grid::new().repetitions(5).precision(0.1, 4),
    ] {
        assert!(matches!(scenario.sweep(&grid), Err(Error::Input(_))), "{grid:?}");
    }
}

#[test]
fn interrupted_work_is_an_error_and_not_a_short_result() {
    let (scenario, interrupt) = (Scenario::example().set("duration", 1e7), Interrupt::never());
    interrupt.raise();
    let options = Options::new().interrupt(&interrupt);
    assert_eq!(scenario.simulate_with(&options).unwrap_err(), Error::Interrupted);
    assert_eq!(scenario.sweep_with(&Grid::new(), &options).unwrap_err(), Error::Interrupted);
}

#[test]
fn a_stored_result_has_a_report_and_is_replaced_only_by_force() {
    let (lab, scenario) = (Lab::new(), Scenario::example());
    let into = |folder| Options::new().out(lab.path(folder));
    scenario.theory_with(&into("theory")).unwrap();
    scenario.sweep_with(&Grid::new().vary("code.length", [7, 8]), &into("sweep")).unwrap();
    let outcome = scenario.simulate_with(&into("run")).unwrap();
    for folder in ["theory", "sweep", "run"] {
        assert!(lab.read(&format!("{folder}/report.html")).contains("<svg"), "{folder}");
    }
    assert_eq!(lab.json("simulate run/scenario.toml")["mse"], json(&outcome.mse()));
    assert!(matches!(scenario.simulate_with(&into("run")), Err(Error::Input(_))));
    scenario.simulate_with(&into("run").force()).unwrap();
}

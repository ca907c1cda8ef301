//! Scenario files, and the folders that results go to.

use crate::support::{Lab, experiment};

#[test]
fn init_writes_a_scenario_that_runs_and_never_overwrites_unasked() {
    let lab = Lab::new();
    lab.expect(0, "init");
    assert!(
        (lab.json("theory scenario.toml")["mse_paper"].as_f64().unwrap() - 0.83099).abs() < 1e-5
    );
    assert!(lab.refusal("init").contains("--force"));
}

#[test]
fn errors_name_the_file_the_line_and_the_key_meant() {
    let lab = Lab::new();
    lab.write("typo.toml", lab.read("tracking.toml").replace("theta =", "thetta ="));
    let message = lab.refusal("simulate typo.toml");
    assert!(message.contains("typo.toml:15") && message.contains("source.theta"), "{message}");
    assert!(lab.refusal("theory missing.toml").contains("missing.toml"));
    assert!(lab.refusal("theory tracking.toml --set channel.crossover=0.5").contains("crossover"));
}

#[test]
fn a_stored_scenario_repeats_its_run_and_is_not_overwritten() {
    let lab = Lab::new();
    let first = lab.json("simulate tracking.toml --set channel.loss=0.1 --set seed=7 --out first");
    let again = lab.json("simulate first/scenario.toml");
    assert_eq!((&first["mse"], &first["counts"]), (&again["mse"], &again["counts"]));
    assert_eq!(
        first,
        serde_json::from_str::<serde_json::Value>(&lab.read("first/summary.json")).unwrap()
    );
    let updates = lab.read("first/updates.csv").lines().count() - 1;
    assert_eq!(first["counts"]["delivered"], updates);
    assert!(lab.refusal("simulate tracking.toml --out first").contains("--force"));
    assert_eq!(lab.json("simulate tracking.toml --out first --force")["seed"], 1);
}

#[test]
fn theory_is_null_where_it_does_not_apply() {
    assert!(experiment("channel.loss=0").theory().is_some());
    assert!(experiment("channel.loss=0.01").theory().is_none());
    let document = Lab::new().json("theory tracking.toml --set code.kind=linear");
    assert!(document["mse"].is_null());
    assert!((document["floor"].as_f64().unwrap() - 0.217).abs() < 5e-4);
}

//! `aoilab optimize --simulate`.

use serde_json::Value;

use crate::support::{Lab, assert_near, simulate};

const QUICK: &str = "optimize tracking.toml --simulate --effort 0.03";

fn overrides(table: &Value) -> String {
    let setting = |(key, value)| format!("{key}={value} ");
    table.as_object().unwrap().iter().map(setting).collect()
}

#[test]
fn it_agrees_with_the_analysis_where_there_is_one() {
    let (lab, link) = (Lab::new(), "--set protocol.scheme=fr --set source.theta=0.5");
    let limits = "--min-redundancy 2 --max-bits 5 --max-length 9";
    let exact = lab.json(&format!("optimize tracking.toml {link} {limits} --objective mse"));
    let found = lab.json(&format!("{QUICK} --links own {link} {limits}"));
    assert_eq!((&found["bits"], &found["length"]), (&exact["bits"], &exact["length"]));
    assert_near(
        found["mse"]["mean"].as_f64().unwrap(),
        exact["mse"].as_f64().unwrap(),
        0.05,
        "MSE",
    );
}

#[test]
fn the_winners_figure_is_that_of_fresh_seeds_and_can_be_repeated() {
    let found = Lab::new().json(&format!("{QUICK} --max-bits 2 --max-length 3"));
    assert_eq!(found["settings"]["quantizer.kind"], "wrapped");
    let settings = overrides(&found["settings"]) + &overrides(&found["fresh_runs"]);
    let seeds = found["fresh_seeds"].as_array().unwrap();
    let mse = |seed| simulate(&format!("{settings} seed={seed}")).mse.unwrap().mean;
    let mean = seeds.iter().map(mse).sum::<f64>() / seeds.len() as f64;
    assert_near(found["mse"]["mean"].as_f64().unwrap(), mean, 1e-12, "MSE");
}

#[test]
fn a_scenario_with_events_keeps_its_timeline() {
    let events = "--set event.1.at=100 --set event.1.loss=0.5";
    let found = Lab::new().json(&format!("{QUICK} {events} --max-bits 2 --max-length 2"));
    assert_eq!(found["links"], "own");
    assert_eq!(overrides(&found["fresh_runs"]), "flows=1 ");
}

#[test]
fn what_cannot_be_searched_is_refused() {
    let generator =
        r#"--set code.kind=linear --set quantizer.bits=1 --set code.generator=["1111111"]"#;
    for (flags, hint) in [
        ("--set code.kind=linear", "add --simulate"),
        ("--links all", "--simulate"),
        ("--simulate --objective paper", "use mse or penalty"),
        ("--simulate --effort nan", "--effort"),
        ("--simulate --max-beta 1", "--max-beta"),
        (&format!("--simulate {generator}"), "code.generator"),
    ] {
        let refusal = Lab::new().refusal(&format!("optimize tracking.toml {flags}"));
        assert!(refusal.contains(hint), "{refusal}");
    }
}

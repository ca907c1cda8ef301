//! The tables of policies, codes and estimators. A new row is tested here with no further work.

use std::sync::Arc;

use aoilab::interrupt::Interrupt;
use aoilab_model::code::CODES;
use aoilab_model::estimator::ESTIMATORS;
use aoilab_model::part::{Chosen, Part};
use aoilab_model::policy::{NewPolicy, POLICIES, Policy};
use aoilab_model::scenario::{Draft, Waiting};
use aoilab_model::time::{Span, Time};

use crate::support::{assert_near, experiment, simulate};

/// The settings that pick each row. A parameter with no default is set to 1.
fn rows<R>(key: &str, table: &[Part<R>]) -> Vec<String> {
    let row = |part: &Part<R>| {
        let required = part.parameters.iter().filter(|parameter| parameter.default.is_none());
        let values: String = required.map(|parameter| format!(" {}=1", parameter.key)).collect();
        format!("{key}={}{values}", part.name)
    };
    table.iter().map(row).collect()
}

#[test]
fn every_part_runs_and_survives_the_trip_to_a_node() {
    let policies = rows("protocol.waiting", POLICIES);
    for row in [policies, rows("code.kind", CODES), rows("receiver.estimator", ESTIMATORS)].concat()
    {
        let settings = format!("code.kind=linear {row}");
        assert!(simulate(&settings).count("delivered") > 0, "{row}");
        let experiment = experiment(&settings);
        let sent = Draft::parse("sent", experiment.settings.to_string().as_bytes()).unwrap();
        assert_eq!(&sent.resolve().unwrap().scenario, experiment.scenario());
    }
}

#[test]
fn a_custom_policy_decides_when_to_sample() {
    struct Pause(Span);
    impl Policy for Pause {
        fn next_sample(&mut self, now: Time, _: Time) -> Time {
            now + self.0
        }
    }
    let recipe: NewPolicy = |values, _| Box::new(Pause(Span::from_units(values[0])));
    let mut experiment = experiment("channel.crossover=0");
    Arc::make_mut(&mut experiment.setup).scenario.protocol.waiting =
        Waiting::Custom(Chosen { name: "pause", recipe, values: vec![1.5] });
    assert_eq!(experiment.scenario().beyond_analysis(), Some("this waiting policy"));
    let summary = aoilab::simulation::simulate(&experiment, &Interrupt::never());
    // Every word takes 0.5, so age climbs from there for 2 units.
    assert_near(summary.age.unwrap().mean, 1.5, 1e-6, "age");
}

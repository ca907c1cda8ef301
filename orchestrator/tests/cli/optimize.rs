//! `aoilab optimize`, against the paper and against exhaustive search.

use aoilab::experiment::ScenarioFile;
use aoilab::optimize::{Objective, Search, even_steps};
use aoilab_model::analysis::Theory;
use aoilab_model::scenario::{Override, Scenario};
use aoilab_model::time::Span;

use crate::support::{Lab, SCHEMES, assert_near};

fn scenario(overrides: &str) -> Scenario {
    let overrides: Vec<Override> =
        overrides.split_whitespace().map(|o| o.parse().unwrap()).collect();
    ScenarioFile::example().resolve(&overrides).unwrap().scenario
}

#[test]
fn the_ten_published_pairs_are_found() {
    let published = [
        (0.01, 0.1, 0.15, [(5, 7, 0.83099), (5, 7, 0.77898)]),
        (0.01, 0.4, 0.15, [(4, 6, 1.35240), (4, 6, 1.73820)]),
        (0.5, 0.1, 0.15, [(2, 4, 0.44956), (2, 4, 0.40716)]),
        (0.5, 0.4, 0.15, [(2, 4, 0.55725), (2, 4, 0.50110)]),
        (0.01, 0.4, 1.0, [(4, 10, 3.66116), (4, 18, 3.24599)]),
    ];
    let lab = Lab::new();
    for (theta, crossover, beta, pairs) in published {
        for (scheme, (bits, length, mse)) in ["iir", "fr"].into_iter().zip(pairs) {
            let command = format!(
                "optimize tracking.toml --set source.theta={theta} --set protocol.scheme={scheme} \
                 --set channel.crossover={crossover} --set receiver.processing_time={beta} \
                 --beta-steps 2"
            );
            let found = lab.json(&command);
            assert_eq!((&found["bits"], &found["length"]), (&bits.into(), &length.into()));
            assert_near(found["mse_paper"].as_f64().unwrap(), mse, 2e-5, &command);
            assert!(found["unproven_above"].is_null() && found["threshold"].is_number());
            let ranking = found["ranking"].as_array().unwrap();
            assert!(ranking.len() == 4 && ranking.is_sorted_by_key(|b| b["mse_paper"].as_f64()));
        }
    }
}

#[test]
fn pruning_loses_nothing_to_exhaustive_search() {
    let settings = [
        "channel.crossover=0",
        "channel.crossover=0.3 receiver.processing_time=0",
        "channel.crossover=0.3 receiver.processing_time=0.52 code.kind=mds",
        "channel.crossover=0.4 protocol.waiting=zero source.theta=0.001",
        "channel.crossover=0.25 protocol.waiting=threshold protocol.threshold=0.9",
        "channel.crossover=0.3 protocol.penalty=power protocol.penalty_exponent=3",
        "channel.crossover=0.3 protocol.penalty=exponential protocol.penalty_rate=1.5",
    ];
    for setting in settings.iter().flat_map(|one| SCHEMES.map(|scheme| format!("{one} {scheme}"))) {
        let mut scenario = scenario(&setting);
        let mut search = Search { min_bits: 2, max_bits: 6, max_length: 16, ..Search::default() };
        let mut all = Vec::new();
        for (bits, length) in search.bits().flat_map(|l| search.lengths(l).map(move |n| (l, n))) {
            (scenario.quantizer.bits, scenario.code.length) = (bits, length);
            all.extend(Theory::of(&scenario));
        }
        for objective in [Objective::MsePaper, Objective::Mse, Objective::Penalty] {
            search.objective = objective;
            let least = all.iter().map(|theory| objective.of(theory)).min_by(f64::total_cmp);
            let found = search.best(&scenario).ok().map(|best| objective.of(&best.theory));
            assert_eq!(found.is_some(), least.is_some(), "{setting}");
            found.zip(least).inspect(|&(found, least)| assert_near(found, least, 1e-11, &setting));
        }
    }
}

#[test]
fn every_change_of_lead_is_found() {
    let betas = even_steps(Span::from_units(0.5), 50);
    let changes = |crossover: f64| {
        let scenario = scenario(&format!("source.theta=0.25 channel.crossover={crossover}"));
        let switches = Search::default().switches(&scenario, &betas);
        assert!(switches.complete);
        assert_eq!(switches.fr_stays_ahead_from, switches.changes.last().map(|last| last.beta));
        switches.changes.iter().map(|at| (at.beta.units(), at.fr_ahead)).collect::<Vec<_>>()
    };
    assert_eq!(changes(0.1), [(0.0, false), (0.03, true)]);
    assert_eq!(changes(0.4), [(0.0, false), (0.09, true), (0.1, false), (0.11, true)]);
}

#[test]
fn an_optimum_on_an_edge_is_warned_of() {
    let lab = Lab::new();
    let warnings = |flags: &str| {
        let output = lab.expect(0, &format!("optimize tracking.toml --beta-steps 1 {flags}"));
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(warnings("").contains("lower --min-redundancy"));
    assert!(warnings("--max-bits 3").contains("raise --max-bits"));
    assert!(warnings("--min-bits 8").contains("lower --min-bits"));
    let slow = "--set channel.crossover=0.4 --set receiver.processing_time=1";
    assert!(warnings(&format!("{slow} --max-length 8")).contains("raise --max-length"));
    assert_eq!(warnings(slow), "");
}

#[test]
fn a_search_too_costly_to_finish_says_how_far_off_it_may_be() {
    let hard = scenario("code.kind=mds channel.crossover=0.48 source.theta=1e-5");
    let best = Search::default().best(&hard).unwrap();
    assert!(best.unproven_above.is_some_and(|at_least| at_least < best.theory.mse_paper));
}

#[test]
fn empty_searches_are_refused_by_flag() {
    let lab = Lab::new();
    for (flags, named) in [
        ("--min-bits 6 --max-bits 5", "--min-bits"),
        ("--max-length 2", "--max-length"),
        ("--min-redundancy -1", "--min-redundancy"),
        ("--max-beta -1", "--max-beta"),
        ("--max-beta 1e7", "--max-beta"),
    ] {
        assert!(lab.refusal(&format!("optimize tracking.toml {flags}")).contains(named), "{flags}");
    }
}

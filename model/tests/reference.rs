//! The analysis and the code search against values computed independently of this crate.

use aoilab_model::analysis::{self, AnalysisError, Capacity, Theory};
use aoilab_model::code::LinearCode;
use aoilab_model::scenario::{Draft, Override, Scenario};
use aoilab_model::time::Span;

fn scenario(settings: &str) -> Scenario {
    let overrides: Vec<Override> =
        settings.split_whitespace().map(|s| s.parse().unwrap()).collect();
    Draft::example().with(&overrides).resolve().unwrap().scenario
}

fn rows(csv: &str) -> impl Iterator<Item = Vec<&str>> {
    csv.lines().skip(1).map(|line| line.split(',').collect())
}

#[test]
fn theory_matches_every_reference_row() {
    let keys = "protocol.scheme protocol.enhanced code.kind source.theta source.sigma quantizer.bits \
                code.length channel.crossover channel.bit_time receiver.processing_time";
    for row in rows(include_str!("data/theory.csv")) {
        let settings: String =
            keys.split(' ').zip(&row).map(|(k, v)| format!("{k}={v} ")).collect();
        let theory = Theory::of(&scenario(&settings)).unwrap();
        let ours = [theory.mse_paper, theory.mse, theory.age, theory.threshold.units()];
        for (ours, expected) in ours.into_iter().zip(&row[10..]) {
            let expected: f64 = expected.parse().unwrap();
            assert!((ours - expected).abs() <= 1e-6 * expected, "{row:?}: {theory:?}");
        }
    }
}

#[test]
fn searched_codes_have_the_best_known_distance_up_to_length_16() {
    for row in rows(include_str!("data/best_binary_codes.csv")) {
        let [length, dimension, distance] = [0, 1, 2].map(|i| row[i].parse::<u32>().unwrap());
        if length <= 16 {
            assert_eq!(
                LinearCode::searched(dimension, length).distance(length),
                distance,
                "{row:?}"
            );
        }
    }
}

#[test]
fn the_closed_form_for_fr_agrees_with_its_series_even_for_a_very_slow_process() {
    for theta in [1e-12, 0.01, 30.0] {
        let scenario = scenario(&format!("protocol.scheme=fr source.theta={theta}"));
        let (_, staleness) = analysis::optimal_waiting(&scenario, &scenario.staleness()).unwrap();
        let series = analysis::mse_at(&scenario, staleness)[1];
        assert!((Theory::of(&scenario).unwrap().mse / series - 1.0).abs() < 1e-10);
    }
}

#[test]
fn a_closure_gives_the_same_answer_as_the_built_in_penalty() {
    let scenario = scenario("protocol.penalty=age channel.crossover=0.4 protocol.enhanced=false");
    let theory = Theory::of(&scenario).unwrap();
    let (threshold, average) = analysis::optimal_waiting(&scenario, &Span::units).unwrap();
    assert!((threshold.ratio(theory.threshold) - 1.0).abs() < 1e-7);
    assert!((average / theory.penalty - 1.0).abs() < 1e-8);
}

#[test]
fn an_exponential_penalty_diverges_just_where_it_should() {
    let penalty = |settings: &str, rate: f64| {
        let exponential = format!("protocol.penalty=exponential protocol.penalty_rate={rate}");
        Theory::of(&scenario(&format!("{settings} {exponential}"))).map(|theory| theory.penalty)
    };
    // A word fails with probability 0.149694 every 0.35 units.
    let fr_limit = -0.149_694_f64.ln() / 0.35;
    // With persistent flips the tail falls by 2 sqrt(0.1 x 0.9) per bit, every 0.2 units.
    let mds_limit = -0.6_f64.ln() / 0.2;
    for (settings, limit) in
        [("protocol.scheme=fr", fr_limit), ("code.kind=mds protocol.enhanced=false", mds_limit)]
    {
        assert!(penalty(settings, 0.9 * limit).unwrap().is_finite());
        for factor in [1.0001, 1.02, 3.0] {
            assert_eq!(
                penalty(settings, factor * limit),
                Err(AnalysisError::Diverges),
                "{settings}"
            );
        }
    }
}

#[test]
fn the_floor_and_the_capacity_match_the_worked_examples() {
    let tracking = Capacity::of(&scenario(""), Span::ZERO);
    assert!((tracking.floor.unwrap() - 0.217).abs() < 5e-4);
    assert!(!tracking.exceeded);
    let noisy = scenario("protocol.scheme=fr quantizer.bits=4 code.length=6 channel.crossover=0.4");
    let noisy = Capacity::of(&noisy, Span::ZERO);
    assert!((noisy.bits_per_unit - 0.58).abs() < 5e-3);
    assert!((noisy.ideal_bits_per_unit.unwrap() - 3.1).abs() < 0.05 && noisy.exceeded);
}

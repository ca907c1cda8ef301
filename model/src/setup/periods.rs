//! The periods of a scenario's wrapped quantizer.

use std::f64::consts::LN_2;

use crate::quantizer::Wrapped;
use crate::random::Stream;
use crate::scenario::Scenario;

/// In standard deviations of the signal: about nine cells of the receiver's finest grid.
const SHORTEST_CHOSEN: f64 = 0.025;

impl Wrapped {
    pub fn for_scenario(scenario: &Scenario) -> Wrapped {
        let given = &scenario.quantizer.periods;
        let mut periods = if given.is_empty() { chosen_periods(scenario) } else { given.clone() };
        periods.iter_mut().for_each(|period| *period *= scenario.quantizer.stretch);
        Wrapped::new(scenario.quantizer.bits, periods, Stream::new(scenario.seed, "dither"))
    }
}

/// Two periods in the golden ratio take turns. Every ninth bit is a guard with some other period,
/// which tells apart the distant values that look alike to both.
///
/// The constants come from simulations over crossovers of 0 to 0.4 and signals that are 1.5 to 60
/// steps wide. Periods that are too short cost far more than periods that are too long.
fn chosen_periods(scenario: &Scenario) -> Vec<f64> {
    const GOLDEN_RATIO: f64 = 1.618;
    // Searched so that the two values most alike under the whole cycle differ in the most bits.
    const GUARDS: [f64; 5] = [1.23, 2.91, 1.45, 3.29, 1.27];
    let (process, conditions) = (scenario.source.process, scenario.channel.conditions);
    let crossover = conditions.mean_crossover();
    let bits_per_unit = f64::from(scenario.quantizer.bits) / scenario.least_spacing().units();
    let chances = [crossover, 1.0 - crossover].into_iter().filter(|&chance| chance > 0.0);
    let nats_per_bit = LN_2 + chances.map(|chance| chance * libm::log(chance)).sum::<f64>();
    let nats_per_unit = nats_per_bit * bits_per_unit * (1.0 - conditions.loss);
    // The least error that any link could have at a sampling time.
    let error = process.sigma / (2.0 * (process.theta + nats_per_unit)).sqrt();
    let deviation = process.variance().sqrt();
    let short = ((12.0 + 20.0 * crossover.min(0.2)) * error)
        .clamp(SHORTEST_CHOSEN * deviation, 4.3 * deviation);
    let round = |guard| [1.0, GOLDEN_RATIO].repeat(4).into_iter().chain([guard]);
    GUARDS.into_iter().flat_map(round).map(|multiple| multiple * short).collect()
}

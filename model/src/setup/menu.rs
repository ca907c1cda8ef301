//! The pairs (l, n) that a link may adapt among: the best one for each of a range of crossovers.

use super::Setup;
use crate::analysis::{Theory, decoding_odds};
use crate::quantizer::MAX_BITS;
use crate::scenario::{Conditions, Extras, Scenario, Waiting};
use crate::signal::Truth;
use crate::time::Span;

const CROSSOVERS: [f64; Menu::CHANNELS] = [
    0.0, 0.005, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.125, 0.15, 0.18, 0.21, 0.25, 0.29, 0.33,
    0.38,
];
const MAX_REDUNDANCY: u32 = 24;
const _: () = assert!(Menu::CHANNELS < 1 << Extras::CHOICE_BITS);

#[derive(Debug)]
#[non_exhaustive]
pub struct Menu {
    /// The scenario's own pair is the first.
    pub choices: Vec<Setup>,
    /// For each choice and channel: the mean penalty, over the least that the channel allows.
    pub regrets: Vec<[f64; Menu::CHANNELS]>,
    /// For each choice and channel: the chance that a first word decodes.
    pub successes: Vec<[f64; Menu::CHANNELS]>,
}

impl Menu {
    pub const CHANNELS: usize = 16;
    pub const CROSSOVERS: [f64; Menu::CHANNELS] = CROSSOVERS;

    pub(super) fn new(setup: &Setup) -> Menu {
        let own = &setup.scenario;
        let all = (1..=MAX_BITS).flat_map(|l| (l..=l + MAX_REDUNDANCY).map(move |n| (l, n)));
        let mut pairs = vec![(own.quantizer.bits, own.code.length)];
        let least = CROSSOVERS.map(|crossover| {
            let costs = all.clone().map(|pair| (penalty(own, pair, crossover), pair));
            let (least, best) = costs.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are pairs");
            if !pairs.contains(&best) {
                pairs.push(best);
            }
            least
        });
        let recording = match &setup.truth {
            Truth::Recorded(recording) => Some(recording.clone()),
            Truth::Synthetic(..) => None,
        };
        let choice = |&pair| Setup::new(with_pair(own, pair), recording.clone(), setup.threshold);
        let regrets = |&pair| {
            // `min` also replaces the NaN of a channel on which no pair has a finite penalty.
            std::array::from_fn(|it| (penalty(own, pair, CROSSOVERS[it]) / least[it]).min(1e3))
        };
        let successes = |&(l, n): &(u32, u32)| CROSSOVERS.map(|it| decoding_odds(n, l, it).0);
        Menu {
            choices: pairs.iter().map(choice).collect(),
            regrets: pairs.iter().map(regrets).collect(),
            successes: pairs.iter().map(successes).collect(),
        }
    }

    /// The choice that a message's header names.
    pub fn choice_of(&self, message: u64) -> usize {
        (message as usize % (1 << Extras::CHOICE_BITS)).min(self.choices.len() - 1)
    }
}

fn with_pair(scenario: &Scenario, (bits, length): (u32, u32)) -> Scenario {
    let mut scenario = Scenario { events: Vec::new(), ..scenario.clone() };
    (scenario.quantizer.bits, scenario.code.length) = (bits, length);
    scenario
}

/// By the analysis, on a channel that only flips bits.
fn penalty(scenario: &Scenario, pair: (u32, u32), crossover: f64) -> f64 {
    let mut plain = with_pair(scenario, pair);
    plain.channel.conditions = Conditions { crossover, ..Conditions::clean(Span::ZERO) };
    plain.receiver.processing_time += std::mem::take(&mut plain.receiver.processing_jitter) / 2;
    plain.protocol.waiting = Waiting::Threshold(plain.fixed_threshold().unwrap_or_default());
    Theory::of(&plain).map_or(f64::INFINITY, |theory| theory.penalty)
}

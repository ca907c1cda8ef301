//! What is worked out once before a run and shared by all its flows.

mod briefing;
pub mod fleet;
mod menu;
mod periods;

use std::sync::Arc;

use crate::code::{Crc, LinearCode};
use crate::design::Design;
use crate::policy::{Policy, Threshold};
use crate::quantizer::{LloydMax, Quantizer, Wrapped};
use crate::random::Stream;
use crate::registry;
use crate::scenario::{CodeKind, QuantizerKind, Scenario, Waiting};
use crate::signal::{Recording, Truth};
use crate::time::Span;

/// Everything that the roles need for one run.
#[derive(Clone, Debug)]
pub struct Setup {
    pub scenario: Scenario,
    pub design: Arc<Design>,
    pub truth: Truth,
    /// The age that the sender waits for.
    pub threshold: Span,
}

impl Setup {
    /// The signal is `recording` if there is one, and else is drawn from the scenario's process.
    pub fn new(scenario: Scenario, recording: Option<Arc<Recording>>, threshold: Span) -> Setup {
        let design = Arc::new(Design::new(&scenario, recording.as_deref()));
        let truth = match recording {
            Some(recording) => Truth::Recorded(recording),
            None => Truth::synthetic(scenario.source.process, scenario.seed),
        };
        Setup { scenario, design, truth, threshold }
    }
}

impl Design {
    fn new(scenario: &Scenario, recording: Option<&Recording>) -> Design {
        let process = scenario.source.process;
        let bits = scenario.quantizer.bits;
        let gaussian = || LloydMax::with_bits(bits).scaled(process.mean, process.variance().sqrt());
        let quantizer = match (scenario.quantizer.kind, recording) {
            (QuantizerKind::Wrapped, _) => Quantizer::Wrapped(Wrapped::for_scenario(scenario)),
            (QuantizerKind::Trained, Some(recording)) => {
                Quantizer::Levels(gaussian().trained_on(recording))
            }
            (QuantizerKind::Gaussian, _) | (QuantizerKind::Trained, None) => {
                Quantizer::Levels(gaussian())
            }
        };
        let crc = Crc { message_bits: bits, check_bits: scenario.crc_bits() };
        let dimension = bits + crc.check_bits;
        let code = match (scenario.code.kind, &scenario.code.generator) {
            (CodeKind::Paper | CodeKind::Mds, _) => LinearCode::arbitrary(dimension),
            (CodeKind::Linear, None) => LinearCode::searched(dimension, scenario.word_bits()),
            (CodeKind::Linear, Some(columns)) => LinearCode::extending(dimension, columns.clone()),
        };
        let crossover = scenario.channel.conditions.mean_crossover();
        Design { process, quantizer, crc, code, bit_time: scenario.channel.bit_time, crossover }
    }
}

/// The waiting policy of one flow.
pub fn policy_for_flow(setup: &Setup, flow: u32) -> Box<dyn Policy> {
    match &setup.scenario.protocol.waiting {
        Waiting::Custom(policy) => {
            let draws = Stream::new(setup.scenario.seed, "policy").at(flow.into());
            registry::make_policy(policy, &setup.design, flow, draws)
        }
        _ => Box::new(Threshold(setup.threshold)),
    }
}

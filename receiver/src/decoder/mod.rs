//! Decoders: from the bits of one message to a decision.

mod ideal;
mod nearest;

use std::sync::Arc;

use aoilab_model::design::Design;
use aoilab_model::scenario::{CodeKind, Scenario};
use aoilab_proto::role::Segment;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decision {
    /// The message is taken to be this quantizer index.
    Accepted(u32),
    /// The bits name no index, and are the estimator's to make sense of.
    Passed,
    Rejected,
}

pub(crate) trait Decoder: Send {
    /// Forgets the bits so far, for a new message.
    fn restart(&mut self);
    /// How many message bits the next word has, on a link that adapts.
    fn expect(&mut self, _message_bits: u32) {}
    fn add(&mut self, fragment: &Segment);
    fn decode(&mut self) -> Decision;
}

pub(crate) fn factory(
    scenario: &Scenario,
    design: &Arc<Design>,
) -> impl Fn() -> Box<dyn Decoder> + Send + Sync + 'static {
    let (design, code, rule) = (design.clone(), scenario.code.kind, scenario.receiver.ack);
    move || -> Box<dyn Decoder> {
        match code {
            _ if design.quantizer.levels().is_none() => Box::new(Uncoded),
            CodeKind::Paper | CodeKind::Mds => Box::new(ideal::Ideal::new(design.crc.message_bits)),
            CodeKind::Linear => Box::new(nearest::Nearest::new(design.clone(), rule)),
        }
    }
}

struct Uncoded;

impl Decoder for Uncoded {
    fn restart(&mut self) {}

    fn add(&mut self, _: &Segment) {}

    fn decode(&mut self) -> Decision {
        Decision::Passed
    }
}

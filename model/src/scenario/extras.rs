//! The settings that a [`Scenario`] has no field for.

use super::Scenario;
use crate::estimator::Forecast;
use crate::time::Span;

/// The default changes nothing.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Extras {
    pub sharing: Option<Sharing>,
    pub sampling: Sampling,
    pub processing: Processing,
    /// For the feedback quantizer: where each bit's threshold lies, in spreads from the estimate.
    pub offsets: Option<Vec<f64>>,
    /// Whether the Bayesian filter finds the crossover from the bits.
    pub learns_crossover: bool,
    /// Whether the sender chooses (l, n) from its ACKs.
    pub adapts: bool,
    pub link_log: Option<LinkLog>,
    /// Results give the share of the time for which the age is above this.
    pub deadline: Option<Span>,
}

/// A log of sent and received times that the channel replays.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinkLog {
    pub path: String,
    pub seconds_per_unit: f64,
    pub sent_column: Option<String>,
    pub received_column: Option<String>,
    /// Which of the log's sources, if it has several.
    pub source: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sharing {
    pub access: Access,
    /// As the scenario names it.
    pub name: String,
    /// False for a lone sensor under a scheduler, which keeps the channel to itself.
    pub takes_turns: bool,
}

/// Who sends next.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Access {
    RoundRobin,
    Random,
    MaxAge,
    MaxWeight,
    Whittle,
    MaxError,
    Aloha {
        chance: f64,
        threshold: Span,
    },
    /// A program's own scheduler, by its number and parameters in the registry.
    Own(Vec<f64>),
}

/// What makes the sender take a sample.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Sampling {
    /// The scenario's waiting policy, after each ACK.
    #[default]
    Policy,
    OnError(OnError),
    Clock(Clock),
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct OnError {
    /// In the signal's units. `None` until the best one has been found.
    pub threshold: Option<f64>,
    pub look_every: Span,
    pub max_silence: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clock {
    pub pace: Pace,
    pub queue: Queue,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pace {
    /// With this mean gap.
    Poisson(Span),
    Periodic(Span),
    /// At the sending times of the channel's log.
    Logged,
}

/// What becomes of a sample that finds the channel busy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Queue {
    Fifo { length: u32 },
    Newest,
    Preempt,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Processing {
    /// The scenario's processing time already has this for the bits of the first word.
    pub per_bit: Span,
    /// With this chance an attempt takes `slow_time` longer.
    pub slow_chance: f64,
    pub slow_time: Span,
    /// Whether a newer word ends the attempt under way.
    pub abandons: bool,
}

impl Clock {
    pub fn new(pace: Pace, queue: Queue) -> Clock {
        Clock { pace, queue }
    }
}

impl Extras {
    /// The size of the header that names a choice of (l, n).
    pub const CHOICE_BITS: u32 = 5;

    /// The access rule, if sensors take turns.
    pub fn access(&self) -> Option<&Access> {
        self.sharing.as_ref().filter(|sharing| sharing.takes_turns).map(|sharing| &sharing.access)
    }

    /// How many low bits of a message's number are a header. The rest count the samples.
    pub fn header_bits(&self) -> u32 {
        match self {
            Extras { offsets: Some(_), .. } => Forecast::HEADER_BITS,
            Extras { adapts: true, .. } => Extras::CHOICE_BITS,
            _ => 0,
        }
    }

    /// Enhanced FR has ACKs only for a scheduler, or to adapt by.
    pub fn has_acks(&self, scenario: &Scenario) -> bool {
        scenario.uses_feedback() || self.access().is_some() || self.adapts
    }

    /// Whether the receiver sends anything back.
    pub fn has_feedback(&self, scenario: &Scenario) -> bool {
        self.has_acks(scenario) || self.offsets.is_some()
    }

    /// How many words are on the air at once, at most or for ALOHA on average.
    pub fn load(&self, scenario: &Scenario) -> f64 {
        let flows = f64::from(scenario.flows);
        match self.access() {
            None => flows,
            Some(Access::Aloha { chance, .. }) => (chance * flows).max(1.0),
            Some(_) => 1.0,
        }
    }

    /// What no formula covers, if anything.
    pub fn beyond_analysis(&self) -> Option<&'static str> {
        let Processing { slow_chance, abandons, .. } = self.processing;
        match () {
            () if self.adapts => Some("a link that adapts"),
            () if slow_chance > 0.0 => Some("random processing times"),
            () if self.link_log.is_some() => Some("a recorded channel"),
            () if abandons => Some("abandoned attempts"),
            () => None,
        }
    }
}

//! The state of the channel, which events and operators can change during a run.

use toml::{Table, Value};

use super::error::unknown_name;
use super::reader::Range;
use crate::time::{Span, Time};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conditions {
    /// The probability that a bit flips (epsilon), outside bursts.
    pub crossover: f64,
    /// Gilbert-Elliott: the probabilities per bit time that a burst starts and ends.
    pub burst_enter: f64,
    pub burst_leave: f64,
    pub burst_crossover: f64,
    pub delay: Span,
    /// Each frame is delayed by up to this much more, uniformly.
    pub jitter: Span,
    pub loss: f64,
    pub duplication: f64,
    /// The probability that a frame is held back by `reorder_delay`.
    pub reordering: f64,
    pub reorder_delay: Span,
    /// The mean time that the link is up between random outages; zero for none.
    pub outage_every: Span,
    pub outage_length: Span,
    /// An outage that lasts until it is switched off.
    pub down: bool,
    pub feedback_loss: f64,
    pub feedback_delay: Span,
    pub feedback_jitter: Span,
}

impl Conditions {
    pub fn clean(reorder_delay: Span) -> Conditions {
        Conditions {
            crossover: 0.0,
            burst_enter: 0.0,
            burst_leave: 0.1,
            burst_crossover: 0.5,
            delay: Span::ZERO,
            jitter: Span::ZERO,
            loss: 0.0,
            duplication: 0.0,
            reordering: 0.0,
            reorder_delay,
            outage_every: Span::ZERO,
            outage_length: Span::ZERO,
            down: false,
            feedback_loss: 0.0,
            feedback_delay: Span::ZERO,
            feedback_jitter: Span::ZERO,
        }
    }

    /// Whether anything but independent flips disturbs the link.
    pub fn impaired(&self) -> bool {
        let chances =
            [self.burst_enter, self.loss, self.duplication, self.reordering, self.feedback_loss];
        let delays = [self.delay, self.jitter, self.feedback_delay, self.feedback_jitter];
        self.down
            || self.has_outages()
            || chances.iter().any(|&chance| chance > 0.0)
            || delays.iter().any(|&delay| delay > Span::ZERO)
    }

    pub fn has_outages(&self) -> bool {
        self.outage_every > Span::ZERO && self.outage_length > Span::ZERO
    }

    /// The long-run share of bits that flip, bursts included.
    pub fn mean_crossover(&self) -> f64 {
        self.crossover + self.burst_share() * (self.burst_crossover - self.crossover)
    }

    /// The long-run share of the time that is spent in bursts.
    pub fn burst_share(&self) -> f64 {
        self.burst_enter / (self.burst_enter + self.burst_leave)
    }
}

/// One setting of the channel.
#[derive(Debug)]
pub struct Knob {
    pub name: &'static str,
    pub(super) range: Range,
    /// A setting without which this one does nothing.
    pub(super) needs: Option<&'static str>,
    set: fn(&mut Conditions, f64),
}

macro_rules! knob {
    ($field:ident, $range:expr, $convert:expr, $needs:expr) => {
        Knob {
            name: stringify!($field),
            range: $range,
            needs: $needs,
            set: |conditions, value| conditions.$field = $convert(value),
        }
    };
}

pub static KNOBS: [Knob; 16] = [
    knob!(crossover, Range::CROSSOVER, f64::from, None),
    knob!(burst_enter, Range::PROBABILITY, f64::from, None),
    knob!(burst_leave, Range::above(0.0, 1.0), f64::from, Some("burst_enter")),
    knob!(burst_crossover, Range::closed(0.0, 0.5), f64::from, Some("burst_enter")),
    knob!(delay, Range::SPAN, Span::from_units, None),
    knob!(jitter, Range::SPAN, Span::from_units, None),
    knob!(loss, Range::PROBABILITY, f64::from, None),
    knob!(duplication, Range::PROBABILITY, f64::from, None),
    knob!(reordering, Range::PROBABILITY, f64::from, None),
    knob!(reorder_delay, Range::SPAN, Span::from_units, Some("reordering")),
    knob!(outage_every, Range::SPAN, Span::from_units, Some("outage_length")),
    knob!(outage_length, Range::SPAN, Span::from_units, Some("outage_every")),
    knob!(down, Range::SWITCH, |value| value != 0.0, None),
    knob!(feedback_loss, Range::PROBABILITY, f64::from, None),
    knob!(feedback_delay, Range::SPAN, Span::from_units, None),
    knob!(feedback_jitter, Range::SPAN, Span::from_units, None),
];

impl PartialEq for Knob {
    fn eq(&self, other: &Knob) -> bool {
        self.name == other.name
    }
}

/// New values for some settings. A setting that is not named keeps its value; zero is a value.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Change(pub(super) Vec<(&'static Knob, f64)>);

impl Change {
    /// Checks names and values. The error says which is wrong, and how to mend it.
    pub fn new<'a>(settings: impl IntoIterator<Item = (&'a str, f64)>) -> Result<Change, String> {
        let check = |(name, value): (&str, f64)| {
            let knob = KNOBS.iter().find(|knob| knob.name == name).ok_or_else(|| {
                format!("{name}: {}", unknown_name("setting", name, KNOBS.iter().map(|k| k.name)))
            })?;
            knob.range.check(value).map_err(|problem| format!("{name}: {problem}"))?;
            Ok((knob, value))
        };
        settings.into_iter().map(check).collect::<Result<_, String>>().map(Change)
    }

    pub fn apply(&self, conditions: &mut Conditions) {
        self.0.iter().for_each(|&(knob, value)| (knob.set)(conditions, value));
    }

    pub fn settings(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.0.iter().map(|&(knob, value)| (knob.name, value))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub at: Time,
    pub change: Change,
}

impl Event {
    /// Adds this to the settings of a [resolved](super::Resolved) scenario, as its last `[[event]]`.
    pub fn add_to(&self, settings: &mut Table) {
        let mut entry = Table::from_iter([("at".to_owned(), self.at.units().into())]);
        for &(knob, value) in &self.change.0 {
            let switch = (knob.range == Range::SWITCH).then_some(Value::from(value != 0.0));
            entry.insert(knob.name.to_owned(), switch.unwrap_or(value.into()));
        }
        // A file must name a setting's partner somewhere. One that it never named is still zero.
        for partner in self.change.0.iter().filter_map(|(knob, _)| knob.needs) {
            let events = settings.get("event").and_then(Value::as_array).into_iter().flatten();
            if !events.chain(settings.get("channel")).any(|table| table.get(partner).is_some()) {
                entry.entry(partner).or_insert(0.0.into());
            }
        }
        if let Value::Array(events) = settings.entry("event").or_insert(Value::Array(Vec::new())) {
            events.push(entry.into());
        }
    }
}

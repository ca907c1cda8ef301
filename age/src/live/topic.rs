//! One topic's running totals, in constant memory.

use aoilab_model::time::{Span, Time};

use crate::updates::Rise;

/// With no deadline, a topic is stale at this many times its mean peak age.
const PEAKS_TO_STALE: f64 = 10.0;
/// The limit until a topic has shown its pace.
const FIRST_LIMIT: Span = Span::from_ticks(3_600_000_000_000);

/// What became of a message that had a time stamp.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Fresh,
    /// No newer than one that came before.
    Stale,
    /// Stamped later than its reception.
    Early,
    /// Kept by the broker from before the subscription. It sets the age, but is not averaged in.
    Retained,
}

impl Fate {
    pub const ALL: [Fate; 4] = [Fate::Fresh, Fate::Stale, Fate::Early, Fate::Retained];

    pub fn key(self) -> &'static str {
        ["fresh", "stale", "early", "retained"][self as usize]
    }
}

/// Integrals over time, in seconds, since the first fresh message.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Totals {
    pub time: f64,
    pub age: f64,
    pub above_deadline: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Topic {
    pub name: String,
    deadline: Option<Span>,
    /// When the newest message was received, and when it was sent.
    held: Option<(Time, Time)>,
    retained: Option<Time>,
    /// Up to that reception.
    totals: Totals,
    /// In seconds.
    peak_sum: f64,
    pub highest: Span,
    /// Of the latest message that was scored.
    pub delay: Option<Span>,
    counts: [u64; Fate::ALL.len()],
}

impl Topic {
    pub(super) fn new(name: String, deadline: Option<Span>) -> Topic {
        Topic { name, deadline, ..Topic::default() }
    }

    pub(super) fn hear(&mut self, sent: Time, at: Time, retained: bool) -> Fate {
        let fate = match self.held {
            _ if sent > at => Fate::Early,
            _ if retained => Fate::Retained,
            Some((_, newest)) if sent <= newest => Fate::Stale,
            _ => Fate::Fresh,
        };
        self.counts[fate as usize] += 1;
        match fate {
            Fate::Early => {}
            Fate::Retained => self.retained = self.retained.max(Some(sent)),
            Fate::Stale => self.delay = Some(at - sent),
            Fate::Fresh => {
                let peak = self.held.map_or(Span::ZERO, |(_, newest)| at - newest);
                (self.peak_sum, self.highest) =
                    (self.peak_sum + peak.units(), self.highest.max(peak));
                self.totals = self.totals(at);
                (self.held, self.delay) = (Some((at, sent)), Some(at - sent));
            }
        }
        fate
    }

    pub fn count(&self, fate: Fate) -> u64 {
        self.counts[fate as usize]
    }

    pub fn age(&self, now: Time) -> Option<Span> {
        self.held.map(|(_, sent)| sent).max(self.retained).map(|sent| (now - sent).or_zero())
    }

    /// They go on growing while nothing arrives.
    pub fn totals(&self, now: Time) -> Totals {
        let Some((from, sent)) = self.held else { return self.totals };
        let rise = Rise { from, age: from - sent, until: now.max(from) };
        let late =
            self.deadline.map(|deadline| (rise.top() - deadline).or_zero().min(rise.length()));
        Totals {
            time: self.totals.time + rise.length().units(),
            age: self.totals.age + rise.area(),
            above_deadline: self.totals.above_deadline + late.unwrap_or_default().units(),
        }
    }

    /// The age above which the topic counts as stale.
    pub fn limit(&self) -> Span {
        let peaks = self.count(Fate::Fresh).saturating_sub(1);
        let usual =
            (peaks > 0).then(|| Span::from_units(PEAKS_TO_STALE * self.peak_sum / peaks as f64));
        self.deadline.or(usual).unwrap_or(FIRST_LIMIT)
    }
}

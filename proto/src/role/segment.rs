//! A fragment as the roles hold it.

use aoilab_model::code::Bits;
use aoilab_model::time::{Scheduled, Span, Time};

use super::{Fragment, Genie, Lag};

/// A [`Fragment`] at half the size: its two ledgers, which are zero in virtual time, are kept apart.
#[derive(Clone, Debug, PartialEq)]
pub struct Segment {
    pub bits: Bits,
    pub stream: bool,
    pub sampled_at: Time,
    pub at: Time,
    pub due: Scheduled,
    pub sent_at: Time,
    pub genie: Option<Genie>,
    ledgers: Option<Box<Ledgers>>,
}

#[derive(Clone, Debug, PartialEq)]
struct Ledgers {
    lag: Lag,
    slip: Lag,
}

impl Segment {
    /// Bits that are on time at `now`, of a sample taken then.
    #[inline(always)]
    pub fn new(bits: Bits, now: Time) -> Segment {
        Segment {
            bits,
            stream: false,
            sampled_at: now,
            at: now,
            due: Scheduled::at(now),
            sent_at: now,
            genie: None,
            ledgers: None,
        }
    }

    #[inline(always)]
    pub fn lag(&self) -> Lag {
        self.ledgers.as_ref().map_or(Lag::ZERO, |ledgers| ledgers.lag)
    }

    #[inline(always)]
    pub fn slip(&self) -> Lag {
        self.ledgers.as_ref().map_or(Lag::ZERO, |ledgers| ledgers.slip)
    }

    #[inline(always)]
    pub fn set_ledgers(&mut self, lag: Lag, slip: Lag) {
        let is_empty = lag.is_zero() && slip.is_zero();
        self.ledgers = if is_empty { None } else { Some(Box::new(Ledgers { lag, slip })) };
    }

    /// Makes it as late as `other`.
    #[inline(always)]
    pub fn take_lag_of(&mut self, other: &Segment) {
        if self.ledgers.is_some() || other.ledgers.is_some() {
            self.set_ledgers(other.lag(), self.slip());
        }
    }

    /// How many frames this is in the counts: each bit of a stream is one.
    #[inline(always)]
    pub fn counts_as(&self) -> u64 {
        if self.stream { self.bits.count.into() } else { 1 }
    }

    /// Moves every stamp but the sample's.
    #[inline(always)]
    pub fn delay_by(&mut self, delay: Span) {
        self.at += delay;
        self.due += delay;
        self.sent_at += delay;
    }
}

impl From<&Fragment> for Segment {
    #[inline]
    fn from(fragment: &Fragment) -> Segment {
        let Fragment { bits, stream, sampled_at, at, due, sent_at, genie, lag, slip } = *fragment;
        let due = Scheduled::at(due);
        let mut segment =
            Segment { bits, stream, sampled_at, at, due, sent_at, genie, ledgers: None };
        segment.set_ledgers(lag, slip);
        segment
    }
}

impl From<&Segment> for Fragment {
    #[inline]
    fn from(segment: &Segment) -> Fragment {
        let Segment { bits, stream, sampled_at, at, due, sent_at, genie, .. } = *segment;
        let (due, lag, slip) = (due.on_time(), segment.lag(), segment.slip());
        Fragment { bits, stream, sampled_at, at, due, sent_at, genie, lag, slip }
    }
}

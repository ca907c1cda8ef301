//! What a role hands back to its driver.

use std::ops::Range;

use aoilab_model::scenario::Scenario;
use aoilab_model::time::Time;

use super::{Counts, Frame, Lag, RoleName};

/// The driver empties the lists after each call; the counts add up.
#[derive(Debug, Default)]
pub struct Effects {
    /// Frames with the role that each is for.
    pub frames: Vec<(RoleName, Frame)>,
    pub updates: Vec<Update>,
    pub marks: Vec<Mark>,
    pub counts: Counts,
    /// Marks are kept for the first flow, in this window.
    pub marked: Range<Time>,
}

impl Effects {
    /// Effects that keep the marks of the first few epochs after the warm-up.
    pub fn marking(scenario: &Scenario) -> Effects {
        const EPOCHS: u32 = 60;
        let start = Time::ZERO + scenario.warmup;
        Effects { marked: start..start + scenario.first_delay() * EPOCHS, ..Effects::default() }
    }

    /// Whether marks of `flow` are kept at any time from `first` to `last`.
    #[inline]
    pub fn marks_any(&self, flow: u32, first: Time, last: Time) -> bool {
        flow == 0 && first < self.marked.end && last >= self.marked.start
    }

    #[inline]
    pub fn mark(&mut self, flow: u32, mark: Mark) {
        if self.marks_any(flow, mark.end, mark.end) {
            self.marks.push(mark);
        }
    }
}

/// A change of the receiver's estimate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Update {
    pub flow: u32,
    pub at: Time,
    pub sampled_at: Time,
    /// The estimate of the signal at `sampled_at`.
    pub value: f64,
    /// The quantizer index of the word that was accepted, if one was.
    pub index: Option<u32>,
    /// What the host added to the time from the sample to this update.
    pub lag: Lag,
    /// What the host has added to the gaps between samples so far.
    pub slip: Lag,
}

/// One entry of the timeline.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark {
    pub kind: MarkKind,
    pub message: u64,
    pub start: Time,
    pub end: Time,
    /// The bits aired, or those that an attempt had to go on.
    pub bits: u32,
    pub flips: u32,
}

impl Mark {
    #[inline]
    pub fn instant(kind: MarkKind, message: u64, at: Time) -> Mark {
        Mark { kind, message, start: at, end: at, bits: 0, flips: 0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MarkKind {
    Sample,
    Bits,
    /// Bits that were aired and then lost.
    Lost,
    /// An attempt that failed.
    Rejected,
    Accepted,
    /// Feedback that reached the sender.
    Ack,
    Nack,
}

impl MarkKind {
    pub const ALL: [MarkKind; 7] = [
        MarkKind::Sample,
        MarkKind::Bits,
        MarkKind::Lost,
        MarkKind::Rejected,
        MarkKind::Accepted,
        MarkKind::Ack,
        MarkKind::Nack,
    ];

    pub fn as_str(self) -> &'static str {
        ["sample", "bits", "lost", "rejected", "accepted", "ack", "nack"][self as usize]
    }
}

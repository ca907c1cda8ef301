//! Data frames as the roles see them: checked, and free of heap memory.

use aoilab_model::code::Bits;
use aoilab_model::time::{Span, Time};

use crate::Lag;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    pub flow: u32,
    /// The number of the sample that the frame is about. It rises within a flow.
    pub message: u64,
    pub body: Body,
}

impl Frame {
    /// How many frames this one is in the counts.
    #[inline]
    pub fn counts_as(&self) -> u64 {
        if let Body::Fragment(fragment) = &self.body { fragment.counts_as() } else { 1 }
    }

    /// The frame as if it had been sent this much later, so that the delay is not the host's.
    #[must_use]
    pub fn delayed_by(mut self, delay: Span) -> Frame {
        match &mut self.body {
            Body::Fragment(fragment) => fragment.delay_by(delay),
            Body::Feedback(feedback) => feedback.at += delay,
            Body::Stop => {}
        }
        self
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Body {
    /// From the sender through the proxy to the receiver.
    Fragment(Fragment),
    /// From the sender to the proxy: cut off what is left of the message.
    Stop,
    /// From the receiver through the proxy to the sender.
    Feedback(Feedback),
}

/// Up to 64 bits of a word.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fragment {
    pub bits: Bits,
    /// Whether the proxy delivers each bit by itself, and not all with the last.
    pub stream: bool,
    pub sampled_at: Time,
    /// When the airtime starts (towards the proxy) or ends (towards the receiver).
    pub at: Time,
    /// The same instant on the sender's schedule, a little before `at` if its timer was late.
    /// Queues go by this time, so that lateness does not accumulate.
    pub due: Time,
    /// When the frame really left its process.
    pub sent_at: Time,
    pub genie: Option<Genie>,
    /// By how much the host has held these bits up since the sample.
    pub lag: Lag,
    /// By how much the host has put off this flow's samples since the start.
    pub slip: Lag,
}

impl Fragment {
    /// Bits that are on time at `now`, of a sample taken then.
    pub fn new(bits: Bits, now: Time) -> Fragment {
        Fragment {
            bits,
            stream: false,
            sampled_at: now,
            at: now,
            due: now,
            sent_at: now,
            genie: None,
            lag: Lag::ZERO,
            slip: Lag::ZERO,
        }
    }

    /// How many frames this is in the counts: each bit of a stream is one.
    #[inline]
    pub fn counts_as(&self) -> u64 {
        if self.stream { self.bits.count.into() } else { 1 }
    }

    /// Moves every stamp but the sample's.
    #[inline]
    pub fn delay_by(&mut self, delay: Span) {
        self.at += delay;
        self.due += delay;
        self.sent_at += delay;
    }
}

/// What no real receiver could know.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Genie {
    /// The quantizer index that was sent.
    pub index: u32,
    /// How many of this fragment's bits flipped.
    pub flips: u32,
    /// For the paper's model: the flips in a fresh draw of the whole word so far.
    pub fresh_flips: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Feedback {
    pub ack: bool,
    /// The position after the last bit that the answer takes into account.
    pub through: u32,
    /// When the receiver answered, plus any delay that the channel added.
    pub at: Time,
    /// How long before the end of its attempt a live receiver answered.
    pub early: Span,
    pub lag: Lag,
}

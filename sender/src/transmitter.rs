//! Samples, quantizes and encodes, and hands the bits to the proxy.

use std::sync::Arc;

use aoilab_model::code::Bits;
use aoilab_model::design::{Design, Setup};
use aoilab_model::scenario::AckRule;
use aoilab_model::signal::Signal;
use aoilab_model::time::{Scheduled, Time};
use aoilab_proto::role::{
    Body, Count, Effects, FateCount, Fragment, Frame, Genie, Lag, Mark, MarkKind, RoleName,
};

const NO_BITS: Bits = Bits { first: 0, count: 0, packed: 0 };

pub(crate) struct Transmitter {
    design: Arc<Design>,
    signal: Signal,
    flow: u32,
    word_bits: u32,
    has_genie: bool,
    message: Option<u64>,
    index: u32,
    /// The bits of the word that are encoded but not yet handed over.
    encoded: Bits,
    pub sampled_at: Time,
    /// How many bits of the current message have been handed over.
    pub sent: u32,
    /// When the last of them will have left.
    pub airtime_ends: Time,
    pub slip: Lag,
}

impl Transmitter {
    pub fn new(setup: &Setup, flow: u32) -> Transmitter {
        Transmitter {
            design: setup.design.clone(),
            signal: setup.truth.signal(flow),
            flow,
            word_bits: setup.scenario.word_bits(),
            has_genie: setup.scenario.receiver.ack == AckRule::Genie,
            message: None,
            index: 0,
            encoded: NO_BITS,
            sampled_at: Time::ZERO,
            sent: 0,
            airtime_ends: Time::ZERO,
            slip: Lag::ZERO,
        }
    }

    #[inline]
    pub fn message(&self) -> Option<u64> {
        self.message
    }

    #[inline]
    pub fn next_message(&self) -> u64 {
        self.message.map_or(0, |message| message + 1)
    }

    /// Takes a sample that was due at `due`, and sends its first word.
    #[inline]
    pub fn sample(&mut self, now: Time, due: Scheduled, message: u64, effects: &mut Effects) {
        let value = self.signal.at(now);
        let quantizer = &self.design.quantizer;
        self.index = quantizer.quantize(value, self.flow, message);
        effects.counts[Count::Samples] += 1;
        effects.counts[Count::Overloads] +=
            u64::from(quantizer.levels().is_some_and(|levels| levels.overloads(value)));
        effects.mark(self.flow, Mark::instant(MarkKind::Sample, message, now));
        (self.message, self.sampled_at, self.sent, self.airtime_ends) =
            (Some(message), now, 0, now);
        self.encoded = NO_BITS;
        while self.sent < self.word_bits {
            let count = (self.word_bits - self.sent).min(Bits::MAX_COUNT);
            let fragment = Fragment { due: due.on_time(), ..self.next_bits(now, count) };
            self.send(Body::Fragment(fragment), effects);
        }
    }

    /// Sends up to 64 more bits of the word, each to be delivered by itself.
    #[inline(always)]
    pub fn extend(&mut self, now: Time, count: u32, lag: Lag, effects: &mut Effects) {
        let fragment = Fragment { stream: true, lag, ..self.next_bits(now, count) };
        self.send(Body::Fragment(fragment), effects);
    }

    pub fn stop(&mut self, effects: &mut Effects) {
        self.send(Body::Stop, effects);
    }

    #[inline]
    pub fn mark(&self, kind: MarkKind, now: Time, effects: &mut Effects) {
        effects.mark(self.flow, Mark::instant(kind, self.message.unwrap_or_default(), now));
    }

    #[inline(always)]
    fn next_bits(&mut self, now: Time, count: u32) -> Fragment {
        let design = &self.design;
        if self.encoded.count < count {
            // The first 64 bits cost no more than one of them.
            let end = (self.sent + count).max(Bits::MAX_COUNT);
            self.encoded = design.code.encode(design.crc.protect(self.index), self.sent..end);
        }
        let bits = self.encoded.split_off_front(count);
        self.sent += count;
        self.airtime_ends = self.airtime_ends.max(now) + design.bit_time * count;
        Fragment {
            sampled_at: self.sampled_at,
            genie: self.has_genie.then(|| Genie { index: self.index, ..Genie::default() }),
            slip: self.slip,
            ..Fragment::new(bits, now)
        }
    }

    #[inline(always)]
    fn send(&self, body: Body, effects: &mut Effects) {
        let frame = Frame { flow: self.flow, message: self.message.unwrap_or_default(), body };
        effects.counts[FateCount::SentFrames] += frame.counts_as();
        effects.frames.push((RoleName::Proxy, frame));
    }
}

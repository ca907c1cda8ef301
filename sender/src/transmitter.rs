//! Samples, quantizes and encodes, and hands the bits to the proxy.

use std::sync::Arc;

use aoilab_model::code::Bits;
use aoilab_model::design::{Design, Setup};
use aoilab_model::scenario::AckRule;
use aoilab_model::signal::Signal;
use aoilab_model::time::{Scheduled, Time};
use aoilab_proto::role::{Count, FateCount, Genie, Lag, Mark, MarkKind, Outlet, RoleName, Segment};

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
    #[inline(always)]
    pub fn sample(&mut self, now: Time, due: Scheduled, message: u64, out: &mut impl Outlet) {
        let value = out.read_signal(&mut self.signal, now);
        let quantizer = &self.design.quantizer;
        self.index = quantizer.quantize(value, self.flow, message);
        out.counts()[Count::Samples] += 1;
        out.counts()[Count::Overloads] +=
            u64::from(quantizer.levels().is_some_and(|levels| levels.overloads(value)));
        out.effects().mark(self.flow, Mark::instant(MarkKind::Sample, message, now));
        (self.message, self.sampled_at, self.sent, self.airtime_ends) =
            (Some(message), now, 0, now);
        self.encoded = NO_BITS;
        while self.sent < self.word_bits {
            let count = (self.word_bits - self.sent).min(Bits::MAX_COUNT);
            let mut segment = self.next_bits(now, count, Lag::ZERO);
            segment.due = due;
            self.send(segment, out);
        }
    }

    /// Sends up to 64 more bits of the word, each to be delivered by itself.
    #[inline(always)]
    pub fn extend(&mut self, now: Time, count: u32, lag: Lag, out: &mut impl Outlet) {
        let mut segment = self.next_bits(now, count, lag);
        segment.stream = true;
        self.send(segment, out);
    }

    pub fn stop(&mut self, out: &mut impl Outlet) {
        out.counts()[FateCount::SentFrames] += 1;
        out.send_stop((self.flow, self.message.unwrap_or_default()));
    }

    #[inline(always)]
    pub fn mark(&self, kind: MarkKind, now: Time, out: &mut impl Outlet) {
        out.effects().mark(self.flow, Mark::instant(kind, self.message.unwrap_or_default(), now));
    }

    #[inline(always)]
    fn next_bits(&mut self, now: Time, count: u32, lag: Lag) -> Segment {
        let design = &self.design;
        if self.encoded.count < count {
            // The first 64 bits cost no more than one of them.
            let end = (self.sent + count).max(Bits::MAX_COUNT);
            self.encoded = design.code.encode(design.crc.protect(self.index), self.sent..end);
        }
        let bits = self.encoded.split_off_front(count);
        self.sent += count;
        self.airtime_ends = self.airtime_ends.max(now) + design.bit_time * count;
        let mut segment = Segment::new(bits, now);
        segment.sampled_at = self.sampled_at;
        segment.genie = self.has_genie.then(|| Genie { index: self.index, ..Genie::default() });
        segment.set_ledgers(lag, self.slip);
        segment
    }

    #[inline(always)]
    fn send(&self, segment: Segment, out: &mut impl Outlet) {
        out.counts()[FateCount::SentFrames] += segment.counts_as();
        out.send_bits(RoleName::Proxy, (self.flow, self.message.unwrap_or_default()), segment);
    }
}

//! Samples, quantizes and encodes, and hands the bits to the proxy.

use std::ops::Range;
use std::sync::Arc;

use aoilab_model::code::Bits;
use aoilab_model::design::Design;
use aoilab_model::estimator::index_in_choice;
use aoilab_model::fleet::SensorKind;
use aoilab_model::policy::View;
use aoilab_model::scenario::AckRule;
use aoilab_model::signal::Signal;
use aoilab_model::time::{Scheduled, Time};
use aoilab_proto::role::{Count, FateCount, Genie, Lag, Mark, MarkKind, Outlet, RoleName, Segment};

use crate::adapter::Adapter;
use crate::comparator::Comparator;

const NO_BITS: Bits = Bits { first: 0, count: 0, packed: 0 };

#[derive(Clone, Copy)]
pub(crate) struct Sample {
    number: u64,
    at: Time,
    value: f64,
}

/// What decides how a sample is quantized, where a header has to tell the receiver.
pub(crate) enum Header {
    Choice(Adapter),
    Forecast(Comparator),
}

pub(crate) struct Transmitter {
    design: Arc<Design>,
    signal: Signal,
    flow: u32,
    word_bits: u32,
    has_genie: bool,
    pub header: Option<Box<Header>>,
    header_bits: u32,
    message: Option<u64>,
    index: u32,
    /// The place of `design` in the menu of a link that adapts.
    choice: usize,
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
    pub fn new(SensorKind { setup, extras, menu, .. }: &SensorKind, flow: u32) -> Transmitter {
        let comparator = |offsets| Header::Forecast(Comparator::new(setup.design.process, offsets));
        let adapter = menu.as_ref().map(|menu| Header::Choice(Adapter::new(menu)));
        Transmitter {
            design: setup.design.clone(),
            signal: setup.truth.signal(flow),
            flow,
            word_bits: setup.scenario.word_bits(),
            has_genie: setup.scenario.receiver.ack == AckRule::Genie,
            header: extras.offsets.as_deref().map(comparator).or(adapter).map(Box::new),
            header_bits: extras.header_bits(),
            message: None,
            index: 0,
            choice: 0,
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
    pub fn next_number(&self) -> u64 {
        self.message.map_or(0, |message| (message >> self.header_bits) + 1)
    }

    /// Takes a sample that was due at `due`, and sends its first word.
    #[inline(always)]
    pub fn sample(&mut self, now: Time, due: Scheduled, number: u64, out: &mut impl Outlet) {
        let sample = self.take(now, number, out);
        self.send_sample(sample, now, due, out);
    }

    #[inline(always)]
    pub fn take(&mut self, now: Time, number: u64, out: &mut impl Outlet) -> Sample {
        let value = out.read_signal(&mut self.signal, now);
        out.counts()[Count::Samples] += 1;
        out.counts()[Count::Overloads] +=
            u64::from(self.design.quantizer.levels().is_some_and(|it| it.overloads(value)));
        out.effects().mark(self.flow, Mark::instant(MarkKind::Sample, number, now));
        Sample { number, at: now, value }
    }

    #[inline(always)]
    pub fn send_sample(
        &mut self,
        sample: Sample,
        now: Time,
        due: Scheduled,
        out: &mut impl Outlet,
    ) {
        let (header, index) = match self.header {
            None => (0, self.design.quantizer.quantize(sample.value, self.flow, sample.number)),
            Some(_) => self.quantize_with_header(sample, due),
        };
        (self.message, self.index) = (Some(sample.number << self.header_bits | header), index);
        (self.sampled_at, self.sent, self.airtime_ends) = (sample.at, 0, now);
        self.encoded = NO_BITS;
        while self.sent < self.word_bits {
            let count = (self.word_bits - self.sent).min(Bits::MAX_COUNT);
            let mut segment = self.next_bits(now, count, Lag::ZERO);
            segment.due = due;
            self.send(segment, out);
        }
    }

    #[inline(never)]
    fn quantize_with_header(&mut self, sample: Sample, due: Scheduled) -> (u64, u32) {
        let Sample { number, at, value } = sample;
        match self.header.as_deref_mut() {
            Some(Header::Forecast(comparator)) => {
                return comparator.compare(value, number, at, due);
            }
            Some(Header::Choice(adapter)) if adapter.choice != self.choice => {
                let (setup, choice) = (adapter.chosen(), adapter.choice);
                (self.design, self.choice) = (setup.design.clone(), choice);
                self.word_bits = setup.scenario.word_bits();
            }
            _ => {}
        }
        (self.choice as u64, self.design.quantizer.quantize(value, self.flow, number))
    }

    /// What the sender knows once its last sample has been acknowledged.
    pub fn view(&mut self, now: Time, out: &mut impl Outlet) -> View {
        let Design { process, quantizer, .. } = &*self.design;
        let level = quantizer.levels().map_or(process.mean, |it| it.levels()[self.index as usize]);
        let estimate = process.predict(level, now - self.sampled_at);
        View::new(now, self.sampled_at, out.read_signal(&mut self.signal, now), estimate)
    }

    /// Sends these further bits of the word, to be delivered together.
    pub fn send_block(&mut self, now: Time, bits: Range<u32>, lag: Lag, out: &mut impl Outlet) {
        (self.sent, self.encoded) = (bits.start, NO_BITS);
        while self.sent < bits.end {
            let segment = self.next_bits(now, (bits.end - self.sent).min(Bits::MAX_COUNT), lag);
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
        let index = index_in_choice(self.index, self.choice);
        segment.genie = self.has_genie.then(|| Genie { index, ..Genie::default() });
        segment.set_ledgers(lag, self.slip);
        segment
    }

    #[inline(always)]
    fn send(&self, segment: Segment, out: &mut impl Outlet) {
        out.counts()[FateCount::SentFrames] += segment.counts_as();
        out.send_bits(RoleName::Proxy, (self.flow, self.message.unwrap_or_default()), segment);
    }
}

//! The proxy's channel for other programs' packets, as a state machine. One unit is a second.
//!
//! A packet waits in its direction's queue, takes its airtime, meets its fate, and is delayed. All
//! clients share the two directions, as they would share a radio link.

mod books;
mod lane;
mod packet;
mod settings;
#[cfg(test)]
mod tests;

use aoilab_model::code::Bits;
use aoilab_model::link_trace::{Fate, LinkTrace};
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Rate, Segment, Share};

pub use books::{Books, Packets};
pub use packet::{Direction, Packet};
pub use settings::{Settings, parse_setting};

use crate::delay_line::DelayLine;
use crate::impairments::Impairments;
use crate::noise::Noise;
use crate::outages::Outages;
use lane::{Airing, Lane, Waiting};

/// The most memory that packets may take. A stream's host must keep within it by reading no more.
pub const MAX_HELD_BYTES: usize = 128 << 20;
/// Under a rate, a stream airs in pieces of an Ethernet segment.
const SEGMENT_BYTES: usize = 1460;
const SOONEST_RETRY: Span = Span::from_ticks(1_000_000);

struct Delayed {
    packet: Packet,
    aired: Time,
    /// The mean of the delay that it was to get.
    requested: Span,
}

/// Give it each packet with [`accept`](Self::accept). From [`deadline`](Self::deadline) on, call
/// [`release`](Self::release) until that gives nothing, and [`count`](Self::count) each outcome.
pub struct Relay {
    settings: Settings,
    trace: Option<LinkTrace>,
    lanes: [Lane; 2],
    delayed: DelayLine<Delayed>,
    /// No piece of a stream leaves before the one ahead of it.
    last_release: [Time; 2],
    held_bytes: usize,
    impairments: Impairments,
    noise: Noise,
    /// The bit times that have passed, on which bursts step.
    slot: i64,
    slot_time: Time,
    outages: Outages,
    booked_until: Time,
    books: Books,
}

impl Relay {
    pub fn new(settings: Settings, trace: Option<LinkTrace>, seed: u64) -> Relay {
        Relay {
            settings,
            trace,
            lanes: Default::default(),
            delayed: DelayLine::default(),
            last_release: [Time::ZERO; 2],
            held_bytes: 0,
            impairments: Impairments::new(seed, 0),
            noise: Noise::by_slots(seed),
            slot: 0,
            slot_time: Time::ZERO,
            outages: Outages::new(seed, 0),
            booked_until: Time::ZERO,
            books: Books::default(),
        }
    }

    pub fn accept(&mut self, arrived: Time, packet: Packet) {
        self.advance(arrived);
        let (direction, size) = (packet.direction, packet.size());
        let mut waiting =
            Waiting { packet, number: self.books[(direction, Packets::Received)], arrived };
        self.count(direction, Packets::Received);
        let (lane, Settings { stream, queue_limit, .. }) =
            (&mut self.lanes[direction as usize], self.settings);
        if self.settings.newest_only {
            match lane.replace(waiting) {
                Ok(old) => {
                    self.held_bytes = self.held_bytes + size - old.size();
                    return self.count(direction, Packets::Replaced);
                }
                Err(first) => waiting = first,
            }
        }
        let is_full =
            lane.is_busy() && lane.queued_bytes + waiting.packet.bytes.len() > queue_limit;
        if !stream && (is_full || self.held_bytes + size > MAX_HELD_BYTES) {
            return self.count(direction, Packets::Overflowed);
        }
        self.held_bytes += size;
        lane.push(waiting, &self.settings);
        self.advance(arrived);
    }

    /// How many bytes of a stream to take next; none while the queue is full.
    pub fn room(&self, direction: Direction) -> usize {
        let free =
            self.settings.queue_limit.saturating_sub(self.lanes[direction as usize].queued_bytes);
        if self.settings.rate(direction).is_some() { free.min(SEGMENT_BYTES) } else { free }
    }

    pub fn deadline(&self) -> Time {
        self.lanes.iter().map(Lane::next_event).fold(self.delayed.next_release(), Time::min)
    }

    /// The next packet that is due, with how late it is.
    #[must_use]
    pub fn release(&mut self, now: Time) -> Option<(Packet, Span)> {
        self.advance(now);
        let due = Some(self.delayed.next_release()).filter(|&due| due <= now)?;
        let Delayed { packet, aired, requested } = self.delayed.release()?;
        self.held_bytes -= packet.size();
        self.books.delays[packet.direction as usize] +=
            Share { trials: 1.0, requested: requested.units(), achieved: (now - aired).units() };
        Some((packet, now - due))
    }

    pub fn count(&mut self, direction: Direction, kind: Packets) {
        self.books[(direction, kind)] += 1;
    }

    /// Packets that have aired keep their delays, and one on the air keeps its airtime.
    pub fn change(&mut self, now: Time, changes: &[(String, f64)]) -> Result<(), String> {
        let settings = self.settings.with(changes)?;
        self.books(now);
        self.outages.change(&self.settings.conditions, &settings.conditions);
        self.settings = settings;
        self.lanes.iter_mut().for_each(|lane| lane.retry_at(now));
        Ok(())
    }

    /// The account up to `now`.
    pub fn books(&mut self, now: Time) -> &Books {
        self.advance(now);
        self.is_down(now);
        &self.books
    }

    /// Ends every airtime and stall up to `now`, in order of time.
    fn advance(&mut self, now: Time) {
        loop {
            let side = usize::from(self.lanes[1].next_event() < self.lanes[0].next_event());
            if self.lanes[side].next_event() > now {
                return;
            }
            if let Some(airing) = self.lanes[side].pass_event() {
                self.land(airing);
            }
            self.lanes[side].start_next(&self.settings);
        }
    }

    /// Books the time up to `time`, and says whether there is an outage. A trace's silences count
    /// as down time while no other outage is set.
    fn is_down(&mut self, time: Time) -> bool {
        let (from, conditions) = (self.booked_until, &self.settings.conditions);
        self.booked_until = from.max(time);
        if let Some(trace) =
            self.trace.as_ref().filter(|_| !conditions.down && !conditions.has_outages())
        {
            let silent = (trace.down_until(self.booked_until) - trace.down_until(from)).units();
            self.books.draws[Rate::Outage] +=
                Share { trials: 0.0, requested: silent, achieved: silent };
        }
        self.outages.advance(time, conditions, &mut self.books.draws)
    }

    fn land(&mut self, Airing { waiting, start, end }: Airing) {
        let direction = waiting.packet.direction;
        let traced = match self.trace.as_ref().map(|trace| trace.fate(start)) {
            Some(fate) if direction == Direction::Forward || fate == Fate::Down => fate,
            _ => Fate::Delayed(Span::ZERO),
        };
        let is_down = self.is_down(end);
        let is_cut = is_down || (start < end && self.outages.was_down_after(start));
        match traced.delay() {
            Some(delay) if !is_cut => self.impair(waiting, start, end, delay),
            _ if self.settings.stream => {
                let until = match &self.trace {
                    _ if self.settings.conditions.down => Time::MAX,
                    _ if is_down => self.outages.end().unwrap_or(end),
                    Some(trace) if traced == Fate::Down => trace.next_up(start),
                    Some(trace) if traced == Fate::Lost => start + trace.step().max(SOONEST_RETRY),
                    _ => end,
                };
                self.lanes[direction as usize].stall(waiting, until);
            }
            _ => {
                self.held_bytes -= waiting.packet.size();
                self.count(
                    direction,
                    if is_cut || traced == Fate::Down { Packets::Down } else { Packets::Lost },
                );
            }
        }
    }

    /// `traced` is the trace's delay, to which the settings' is added.
    fn impair(
        &mut self,
        Waiting { mut packet, number, .. }: Waiting,
        start: Time,
        aired: Time,
        traced: Span,
    ) {
        let (direction, it) = (packet.direction, self.settings.conditions);
        if let Some(rate) = self.settings.rate(direction) {
            let (trials, achieved) = ((aired - start).units(), 8.0 * packet.bytes.len() as f64);
            self.books.rates[direction as usize] +=
                Share { trials, requested: trials * rate, achieved };
        }
        let draws = &mut self.books.draws;
        let (delays, requested) = match direction {
            Direction::Forward => {
                let whole = Segment::new(Bits { first: 0, count: 0, packed: 0 }, aired);
                let mean = it.delay + it.jitter / 2 + it.reorder_delay.scaled(it.reordering);
                (self.impairments.of_fragment(number, &whole, &it, draws), mean)
            }
            Direction::Feedback => {
                let mean = it.feedback_delay + it.feedback_jitter / 2;
                ([self.impairments.of_feedback(number, 0, &it, draws), None], mean)
            }
        };
        self.held_bytes -= packet.size();
        let [Some(delay), repeat] = delays else { return self.count(direction, Packets::Lost) };
        if direction == Direction::Forward {
            self.flip(&mut packet.bytes, number, start, aired);
        }
        let copy = repeat.map(|delay| (packet.clone(), delay, it.delay + it.jitter / 2));
        self.delay(Delayed { packet, aired, requested: requested + traced }, delay + traced);
        if let Some((packet, delay, requested)) = copy {
            self.count(direction, Packets::Duplicated);
            self.delay(Delayed { packet, aired, requested: requested + traced }, delay + traced);
        }
    }

    fn delay(&mut self, delayed: Delayed, delay: Span) {
        let (direction, size) = (delayed.packet.direction, delayed.packet.size());
        let mut due = delayed.aired + delay;
        if self.settings.stream {
            due = due.max(self.last_release[direction as usize]);
            self.last_release[direction as usize] = due;
        }
        if self.delayed.hold(due, delayed) {
            self.held_bytes += size;
        } else {
            self.count(direction, Packets::Overflowed);
        }
    }

    /// Under a rate, bursts go on stepping while the link is idle. With none, only sent bits count.
    fn flip(&mut self, bytes: &mut [u8], number: u64, start: Time, end: Time) {
        let conditions = &self.settings.conditions;
        if conditions.crossover == 0.0 && conditions.burst_enter == 0.0 {
            for rate in [Rate::Crossover, Rate::Burst] {
                self.books.draws[rate].trials += 8.0 * bytes.len() as f64;
            }
            return;
        }
        let idle = (start - self.slot_time).or_zero().units()
            * self.settings.rate(Direction::Forward).unwrap_or(0.0);
        (self.slot, self.slot_time) = (self.slot + idle.min(1e9) as i64, end);
        for (first, chunk) in (0..).step_by(64).zip(bytes.chunks_mut(8)) {
            let count = 8 * chunk.len() as u32;
            self.slot += i64::from(count);
            let mut flips =
                Segment::new(Bits { first, count, packed: 0 }, Time::from_ticks(self.slot));
            self.noise.flip(number, &mut flips, conditions, &mut self.books.draws);
            chunk
                .iter_mut()
                .zip(flips.bits.packed.to_le_bytes())
                .for_each(|(byte, flips)| *byte ^= flips);
        }
    }
}

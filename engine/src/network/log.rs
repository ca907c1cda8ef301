//! The packets of a live run, as the nodes report them.

use aoilab_model::time::{Span, Time};
use aoilab_proto::role::Passage;

use super::replay::{MeasuredLeg, MeasuredNetwork, Packet};

/// The most packets that are kept for a leg. Past that, whole blocks are left out at even steps,
/// which keeps both the jitter from one packet to the next and the bursts of loss.
const MAX_KEPT: u64 = 1 << 18;
pub(super) const BLOCK: u64 = 1 << 10;

#[derive(Default)]
pub struct NetworkLog {
    legs: [LegLog; 4],
}

#[derive(Default)]
struct LegLog {
    /// Packets that arrived.
    kept: Vec<Packet>,
    /// Counts copies too, until they are found among those kept.
    arrived: u64,
    total_delay: i128,
    extremes: Option<(Span, Span)>,
    /// The highest number known to have been sent, and when.
    last: (u64, Time),
}

impl NetworkLog {
    pub fn add(&mut self, passage: &Passage) {
        self.legs[passage.leg as usize].add(passage);
    }

    /// The network of a run that was followed up to `end`.
    pub fn finish(self, end: Time) -> MeasuredNetwork {
        MeasuredNetwork { legs: self.legs.map(|leg| leg.finish(end)) }
    }
}

impl LegLog {
    /// One block in this many is kept.
    fn thinning(&self) -> u64 {
        self.last.0.div_ceil(MAX_KEPT).next_power_of_two()
    }

    fn add(&mut self, passage: &Passage) {
        let Passage { sequence, sent_at, .. } = *passage;
        let number = if sequence == 0 { self.last.0.saturating_add(1) } else { sequence };
        let before = self.thinning();
        self.last = self.last.max((number, sent_at));
        let thinning = self.thinning();
        let is_kept = |number: u64| ((number - 1) / BLOCK).is_multiple_of(thinning);
        if thinning > before {
            self.kept.retain(|packet| is_kept(packet.number));
        }
        let Some(delay) = passage.delay() else { return };
        self.arrived += 1;
        self.total_delay += i128::from(delay.ticks());
        let (least, most) = self.extremes.unwrap_or((delay, delay));
        self.extremes = Some((least.min(delay), most.max(delay)));
        if is_kept(number) && (self.kept.len() as u64) < 2 * MAX_KEPT {
            self.kept.push(Packet { number, sent_at, delay: Some(delay) });
        }
    }

    fn finish(mut self, end: Time) -> MeasuredLeg {
        let Some((least, most)) = self.extremes else {
            return MeasuredLeg { unmeasured: self.last.0 > 0, ..MeasuredLeg::default() };
        };
        let mean = Span::from_ticks((self.total_delay / i128::from(self.arrived)) as i64);
        let with_copies = self.kept.len();
        self.kept.sort_by_key(|packet| (packet.number, packet.delay));
        self.kept.dedup_by_key(|packet| packet.number);
        let arrived = self.arrived - (with_copies - self.kept.len()) as u64;
        let mut packets = self.with_the_missing();
        // A packet that was sent this late may still have been on its way.
        let in_flight =
            |packet: &mut Packet| packet.delay.is_none() && packet.sent_at + most >= end;
        let mut undecided = 0;
        while packets.pop_if(in_flight).is_some() {
            undecided += 1;
        }
        let settled = (self.last.0 - undecided).max(arrived);
        MeasuredLeg {
            packets,
            settled,
            lost: settled - arrived,
            least,
            mean,
            most,
            unmeasured: false,
        }
    }

    /// Every packet of the blocks that are kept. One that did not arrive is taken to have been sent
    /// at an even step between its neighbours.
    fn with_the_missing(&self) -> Vec<Packet> {
        let (last, step) = (self.last, self.thinning().saturating_mul(BLOCK));
        let blocks = (1..=last.0).step_by(usize::try_from(step).unwrap_or(usize::MAX));
        let numbers = blocks.flat_map(|first| first..=first.saturating_add(BLOCK - 1).min(last.0));
        let mut arrived = self.kept.iter().peekable();
        let mut before = (0, Time::ZERO);
        let packet = |number| {
            let found = arrived.next_if(|packet| packet.number == number);
            let after = arrived.peek().map_or(last, |packet| (packet.number, packet.sent_at));
            let between = || {
                let part = (number - before.0) as f64 / (after.0 - before.0) as f64;
                before.1 + (after.1 - before.1).scaled(part)
            };
            let sent_at = found.map_or_else(between, |packet| packet.sent_at).max(before.1);
            before = (number, sent_at);
            Packet { number, sent_at, delay: found.and_then(|packet| packet.delay) }
        };
        numbers.map(packet).collect()
    }
}

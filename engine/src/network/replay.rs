//! A measured network: its figures, and what it would have done to other packets.

use std::fmt::Write;

use aoilab_model::scenario::NetworkMode;
use aoilab_model::time::{Span, Speed, Time};
use aoilab_proto::role::Leg;

use super::Network;
use super::log::BLOCK;
use crate::files::NETWORK_HEADER;
use crate::results::{LegSummary, NetworkSummary, Spread};

pub struct MeasuredNetwork {
    pub(super) legs: [MeasuredLeg; 4],
}

#[derive(Default)]
pub(super) struct MeasuredLeg {
    /// Those kept, in order of sending.
    pub packets: Vec<Packet>,
    /// This and the rest are over all packets that arrived or were lost.
    pub settled: u64,
    pub lost: u64,
    pub least: Span,
    pub mean: Span,
    pub most: Span,
    /// Whether packets were sent, and none is known to have arrived.
    pub unmeasured: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Packet {
    pub number: u64,
    pub sent_at: Time,
    /// `None` if it was lost.
    pub delay: Option<Span>,
}

impl Network for MeasuredNetwork {
    fn delay(&self, leg: Leg, sent_at: Time) -> Option<Span> {
        self.legs[leg as usize].next_sent(sent_at).map_or(Some(Span::ZERO), |packet| packet.delay)
    }
}

impl MeasuredNetwork {
    /// A leg that packets were sent on and none was seen to come through, so that it cannot be
    /// replayed.
    pub fn unmeasured_leg(&self) -> Option<Leg> {
        Leg::ALL.into_iter().find(|&leg| self.legs[leg as usize].unmeasured)
    }

    /// The legs' figures, with no twin.
    pub fn summary(&self, mode: NetworkMode, speed: Speed) -> NetworkSummary {
        let leg = |leg: Leg| Some((leg.key().to_owned(), self.leg_summary(leg, speed)?));
        let legs = Leg::ALL.into_iter().filter_map(leg).collect();
        NetworkSummary { mode, legs, ..NetworkSummary::default() }
    }

    /// `None` if no packet is known to have come through.
    fn leg_summary(&self, leg: Leg, speed: Speed) -> Option<LegSummary> {
        let leg = &self.legs[leg as usize];
        let micros = |span: Span| speed.to_wall(span).as_secs_f64() * 1e6;
        let mut delays: Vec<Span> = leg.delays().collect();
        delays.sort_unstable();
        let last = delays.len().checked_sub(1)?;
        let [p50, p99] = [50, 99].map(|percent| micros(delays[(last * percent).div_ceil(100)]));
        let mean = micros(leg.mean);
        let squares: f64 = delays.iter().map(|&delay| (micros(delay) - mean).powi(2)).sum();
        Some(LegSummary {
            packets: leg.settled,
            lost: leg.lost,
            kept: leg.packets.len() as u64,
            delay_us: Spread { mean, p50, p99, max: micros(leg.most) },
            least_us: micros(leg.least),
            jitter_us: (squares / delays.len() as f64).sqrt(),
        })
    }

    /// The mean of a leg's delays, each cut to `limit`.
    pub(super) fn mean_delay_within(&self, leg: Leg, limit: Span) -> Span {
        let cut = self.legs[leg as usize].delays().map(|delay| delay.min(limit));
        let (sum, count) = cut.fold((Span::ZERO, 0), |(sum, count), cut| (sum + cut, count + 1));
        sum / i64::max(count, 1)
    }

    /// A row for each packet that was kept, with times in model units.
    pub fn csv(&self) -> String {
        let mut csv = format!("{NETWORK_HEADER}\n");
        for (leg, measured) in Leg::ALL.into_iter().zip(&self.legs) {
            for &Packet { number, sent_at, delay } in &measured.packets {
                let received = delay.map(|delay| (sent_at + delay).to_string()).unwrap_or_default();
                writeln!(csv, "{},{number},{sent_at},{received}", leg.key())
                    .expect("a String takes any text");
            }
        }
        csv
    }
}

impl MeasuredLeg {
    fn delays(&self) -> impl Iterator<Item = Span> {
        self.packets.iter().filter_map(|packet| packet.delay)
    }

    /// The first packet that was sent at `time` or later. The nearest one would be biased: a sender
    /// that waits for answers leaves a longer gap after a slow packet.
    fn next_sent(&self, time: Time) -> Option<&Packet> {
        let place = self.packets.partition_point(|packet| packet.sent_at < time);
        let (earlier, next) = (&self.packets[..place], self.packets.get(place));
        let Some(last) = earlier.last() else { return next };
        if next.map_or(self.settled + 1, |next| next.number) <= last.number + 1 {
            return next.or(Some(last));
        }
        // The packets of that time were left out, so the block before them is repeated.
        let block = &earlier[earlier.len().saturating_sub(BLOCK as usize)..];
        let length = (last.sent_at - block[0].sent_at).ticks().max(1);
        let again = block[0].sent_at + Span::from_ticks((time - last.sent_at).ticks() % length);
        block.get(block.partition_point(|packet| packet.sent_at < again))
    }
}

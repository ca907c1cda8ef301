//! Did the hosts keep up? A run is faithful only if what was measured says so.

mod explanation;
#[cfg(test)]
mod tests;

use aoilab_model::scenario::{NetworkMode, Scenario};
use aoilab_model::stats::Estimate;
use aoilab_model::time::{Span, Speed};
use aoilab_proto::role::{Count, RoleName};

use super::coordinator::Host;
use super::delays::Delays;
use crate::results::{Clocks, ExcessParts, NetworkSummary, Tally, Timing, Verdict};

/// The share of the age that the host may add to a faithful run.
pub const TOLERANCE: f64 = 0.03;
/// The share of its traffic that a faithful run may drop.
const DROP_TOLERANCE: f64 = 0.01;

pub(super) struct Evidence<'a> {
    pub scenario: &'a Scenario,
    pub delays: &'a Delays,
    pub live: &'a Tally,
    /// The twin that differs from the live run by the hosts alone, if there is one.
    pub twin: Option<&'a Tally>,
    pub network: &'a NetworkSummary,
    pub clocks: Option<&'a Clocks>,
    pub host: Host,
}

/// What can make a run degraded.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Measure {
    AddedAge,
    Lateness,
    Drops,
    Timeouts,
    Clocks,
}

impl Evidence<'_> {
    pub fn judge(&self) -> Timing {
        let (speed, delays) = (self.scenario.live.speed, self.delays);
        let scored = self.live.age().is_some();
        let overruns = self.overruns();
        let worst = overruns.iter().map(|&(_, times)| times).reduce(f64::max).filter(|_| scored);
        // What the host adds goes with the speed. Aim for half of what is allowed.
        let suggested_speed = worst
            .map(|times| Speed(Span::from_units(speed.0 / times / 2.0).rounded_down().units()));
        let explanation = if scored {
            suggested_speed.map(|speed| self.explanation(&overruns, speed))
        } else {
            Some(explanation::NOTHING_SCORED.to_owned())
        };
        let each_role = RoleName::ALL.map(|role| (role.to_string(), delays.lateness(&[role])));
        Timing {
            verdict: if explanation.is_some() { Verdict::Degraded } else { Verdict::Faithful },
            explanation,
            suggested_speed,
            speed,
            kept_awake: self.host.kept_awake,
            stolen_share: self.host.stolen_share,
            lateness_us: delays.lateness(&RoleName::ALL),
            role_lateness_us: each_role.into(),
            hop_us: delays.hops(&RoleName::ALL),
            excess_age: self.excess(),
            excess_parts: self.excess().and(self.parts()),
        }
    }

    /// The measures that are past their limits, and how many times over.
    fn overruns(&self) -> Vec<(Measure, f64)> {
        let booked = self.parts().map_or(0.0, |parts| {
            parts.named().iter().map(|(_, share)| share).sum::<f64>() - parts.other
        });
        let half_bit = self.micros(self.scenario.channel.bit_time) / 2.0;
        let measures = [
            (Measure::AddedAge, booked.max(self.shown_excess()) / TOLERANCE),
            (Measure::Lateness, self.delays.lateness(&RoleName::ALL).p50 / half_bit),
            (Measure::Drops, self.dropped_share() / DROP_TOLERANCE),
            (Measure::Timeouts, self.unexpected_timeout_share() / TOLERANCE),
            (Measure::Clocks, self.clock_share() / TOLERANCE),
        ];
        measures.into_iter().filter(|&(_, times)| times > 1.0).collect()
    }

    fn micros(&self, span: Span) -> f64 {
        self.scenario.live.speed.to_wall(span).as_secs_f64() * 1e6
    }

    fn age(&self) -> Option<Span> {
        let age = self.twin.unwrap_or(self.live).age()?;
        Some(Span::from_units(age.mean)).filter(|&age| age > Span::ZERO)
    }

    fn excess(&self) -> Option<Estimate> {
        self.live.age_over(self.twin?)
    }

    fn parts(&self) -> Option<ExcessParts> {
        let age = self.age()?;
        let shares = self.live.excess().by_cause().map(|added| added.ratio(age));
        let [sender_timer, proxy_timer, transit, receiver_timer, feedback] = shares;
        let other = self.excess().map_or(0.0, |excess| excess.mean - shares.iter().sum::<f64>());
        Some(ExcessParts { sender_timer, proxy_timer, transit, receiver_timer, feedback, other })
    }

    /// The distance from the twin, unless chance may be all that parts them.
    fn shown_excess(&self) -> f64 {
        let disturbed = self.stall().is_some() || self.dropped() != [0, 0];
        self.excess().filter(|e| disturbed || !e.covers(0.0)).map_or(0.0, |e| e.mean.abs())
    }

    /// The role that was held up longest, and for how many microseconds, if that outlasts the age.
    fn stall(&self) -> Option<(RoleName, f64)> {
        let worst =
            |role| self.delays.lateness(&[role]).max.max(self.delays.unwanted_hops(&[role]).max);
        let stalls = RoleName::ALL.map(|role| (role, worst(role)));
        let longest = stalls.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        (longest.1 > self.micros(self.age()?)).then_some(longest)
    }

    /// Frames that found a queue full, and missing packets that are no part of the experiment.
    fn dropped(&self) -> [u64; 2] {
        let expected = self.twin.map_or(0, |twin| twin.counts[Count::Overflows]);
        let hidden = self.network.mode != NetworkMode::Measure;
        let missing = if hidden { self.live.counts[Count::MissingPackets] } else { 0 };
        [self.live.counts[Count::Overflows].saturating_sub(expected), missing]
    }

    fn dropped_share(&self) -> f64 {
        let share =
            |dropped: u64, kept: u64| dropped as f64 / dropped.saturating_add(kept).max(1) as f64;
        let [frames, packets] = self.dropped();
        share(frames, self.live.counts[Count::Frames]) + share(packets, self.delays.packets())
    }

    /// The timeouts of the live run, and those of its twin.
    fn timeouts(&self) -> Option<[u64; 2]> {
        Some([self.live, self.twin?].map(|tally| tally.counts[Count::Timeouts]))
    }

    /// As a share of the waits for feedback, beyond what chance could add.
    fn unexpected_timeout_share(&self) -> f64 {
        let Some([live, twin]) = self.timeouts().map(|both| both.map(|count| count as f64)) else {
            return 0.0;
        };
        let waits = live.max(self.live.counts[Count::Attempts] as f64).max(1.0);
        (live - twin - 2.0 * (live + twin).sqrt()) / waits
    }

    /// The share of the age that an error between the clocks may be.
    fn clock_share(&self) -> f64 {
        self.clocks.zip(self.age()).map_or(0.0, |(clocks, age)| clocks.age_uncertainty.ratio(age))
    }
}

//! Did the host keep up? If not, which role and delay are to blame, and what would help.

use aoilab_model::scenario::{Scenario, Timer};
use aoilab_model::stats::Estimate;
use aoilab_model::time::{Span, Speed};
use aoilab_proto::role::{Count, RoleName};

use super::coordinator::Host;
use super::delays::Delays;
use crate::results::text::percent;
use crate::results::{ExcessParts, Spread, Tally, Timing, Verdict};

/// The share of the age that the host may add to a faithful run.
pub const TOLERANCE: f64 = 0.03;
/// The share of CPU time from which a hypervisor is worth a mention.
const NOTABLE_THEFT: f64 = 0.01;

pub(super) fn judge(
    scenario: &Scenario,
    delays: &Delays,
    live: &Tally,
    twin: Option<&Tally>,
    Host { kept_awake, stolen_share }: Host,
) -> Timing {
    let excess_age = twin.and_then(|twin| excess(live, twin));
    let age = twin.unwrap_or(live).age().map(|age| Span::from_units(age.mean));
    let parts = age.filter(|&age| age > Span::ZERO).map(|age| parts(live, age, excess_age));
    let evidence = Evidence { scenario, delays, live, age, excess: excess_age, parts };
    let overrun = evidence.overrun();
    let suggested_speed = overrun.map(|times| {
        // What the host adds goes with the speed. Aim for half of what is allowed.
        Speed(Span::from_units(scenario.live.speed.0 / times / 2.0).rounded_down().units())
    });
    let each_role = RoleName::ALL.map(|role| (role.to_string(), delays.lateness(&[role])));
    Timing {
        verdict: if overrun.is_some() { Verdict::Degraded } else { Verdict::Faithful },
        explanation: suggested_speed.map(|speed| evidence.explanation(speed, stolen_share)),
        suggested_speed,
        speed: scenario.live.speed,
        kept_awake,
        stolen_share,
        lateness_us: delays.lateness(&RoleName::ALL),
        role_lateness_us: each_role.into(),
        hop_us: delays.hops(&RoleName::ALL),
        excess_age,
        excess_parts: parts.filter(|_| excess_age.is_some()),
    }
}

/// The two runs meet the same noise, so pairing their batches takes most of the chance out.
fn excess(live: &Tally, twin: &Tally) -> Option<Estimate> {
    let pairs = live.batches.paired(&twin.batches);
    let parts: Vec<_> = pairs.iter().map(|(live, twin)| (live.age - twin.age, twin.age)).collect();
    Estimate::of_ratio(&parts)
}

fn parts(live: &Tally, age: Span, excess: Option<Estimate>) -> ExcessParts {
    let shares = live.excess().by_cause().map(|added| added.ratio(age));
    let [sender_timer, proxy_timer, transit, receiver_timer, feedback] = shares;
    let other = excess.map_or(0.0, |excess| excess.mean - shares.iter().sum::<f64>());
    ExcessParts { sender_timer, proxy_timer, transit, receiver_timer, feedback, other }
}

struct Evidence<'a> {
    scenario: &'a Scenario,
    delays: &'a Delays,
    live: &'a Tally,
    age: Option<Span>,
    excess: Option<Estimate>,
    parts: Option<ExcessParts>,
}

impl Evidence<'_> {
    fn micros(&self, span: Span) -> f64 {
        self.scenario.live.speed.to_wall(span).as_secs_f64() * 1e6
    }

    fn dropped(&self) -> u64 {
        self.live.counts[Count::Overflows].saturating_add(self.live.counts[Count::MissingPackets])
    }

    /// The role that was held up longest, and for how many microseconds, if that outlasts the age.
    fn stall(&self) -> Option<(RoleName, f64)> {
        let worst = |role| self.delays.lateness(&[role]).max.max(self.delays.hops(&[role]).max);
        let stalls = RoleName::ALL.map(|role| (role, worst(role)));
        let longest = stalls.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        (longest.1 > self.micros(self.age?)).then_some(longest)
    }

    /// The distance from the twin, unless chance may be all that parts them.
    fn shown_excess(&self) -> f64 {
        let disturbed = self.stall().is_some() || self.dropped() > 0;
        self.excess.filter(|excess| disturbed || !excess.covers(0.0)).map_or(0.0, |e| e.mean.abs())
    }

    /// How many times over the worst measure is past its limit, if it is.
    fn overrun(&self) -> Option<f64> {
        let booked = self.parts.map_or(0.0, |parts| {
            parts.named().iter().map(|(_, share)| share).sum::<f64>() - parts.other
        });
        let half_bit = self.micros(self.scenario.channel.bit_time) / 2.0;
        let lateness = self.delays.lateness(&RoleName::ALL).p50 / half_bit;
        Some((booked.max(self.shown_excess()) / TOLERANCE).max(lateness))
            .filter(|&times| times > 1.0)
    }

    fn explanation(&self, speed: Speed, stolen_share: Option<f64>) -> String {
        let effect = self.excess.map_or(String::new(), |excess| {
            format!("The age is {} from the twin's. ", percent(excess.mean))
        });
        let stall = self.stall().map_or(String::new(), |(role, micros)| {
            format!(" The {role} was once held up for {:.1} ms.", micros / 1e3)
        });
        let stolen = stolen_share.filter(|&share| share >= NOTABLE_THEFT);
        let stolen = stolen.map_or(String::new(), |share| {
            format!(" The hypervisor took {:.0}% of the CPU time.", 100.0 * share)
        });
        let remedy = match self.scenario.live.timer {
            Timer::Tokio => "live.timer = \"precise\", or ",
            Timer::Precise if self.scenario.flows > 1 => "fewer flows, or ",
            Timer::Precise => "",
        };
        let bit = self.micros(self.scenario.channel.bit_time);
        format!(
            "{effect}The main cause is {}; a bit lasts {bit:.0} us.{stall}{stolen} \
             Try {remedy}live.speed = {}.",
            self.main_cause(),
            speed.0
        )
    }

    fn main_cause(&self) -> String {
        use RoleName::{Proxy, Receiver, Sender};
        let figures =
            |Spread { p50, p99, .. }| format!("{p50:.0} us at the median and {p99:.0} us at 99%");
        let timer = |role| {
            format!(
                "the {role}'s timer, which was late by {}",
                figures(self.delays.lateness(&[role]))
            )
        };
        let hop = |what, to| format!("{what}, whose hops took {}", figures(self.delays.hops(to)));
        let late = |role| self.delays.lateness(&[role]).mean;
        let Some(parts) = self.parts else {
            let latest = RoleName::ALL.into_iter().max_by(|&a, &b| late(a).total_cmp(&late(b)));
            return timer(latest.unwrap_or(Proxy));
        };
        let (dropped, missed) = (self.dropped(), self.live.counts[Count::GraceMisses]);
        let off_course = format!(
            "frames that took the link off its twin's course: {dropped} were dropped on the way, \
             and {missed} reached the receiver after their attempt"
        );
        let causes = [
            (parts.sender_timer, timer(Sender)),
            (parts.proxy_timer, timer(Proxy)),
            (parts.transit, hop("transit to the receiver", &[Proxy, Receiver])),
            (parts.receiver_timer, timer(Receiver)),
            (parts.feedback, hop("feedback to the sender", &[Proxy, Sender])),
            (if self.shown_excess() > 0.0 { parts.other.abs() } else { 0.0 }, off_course),
        ];
        causes.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
    }
}

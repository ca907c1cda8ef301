//! For a degraded run: which role and delay are to blame, and what would help.

use aoilab_model::scenario::{NetworkMode, Timer};
use aoilab_model::time::Speed;
use aoilab_proto::role::{Count, RoleName};

use super::{Evidence, Measure};
use crate::results::Spread;
use crate::results::text::percent;

pub(super) const NOTHING_SCORED: &str =
    "The run ended before anything was scored, so it does not show that the hosts kept up.";
/// The share of CPU time from which a hypervisor is worth a mention.
const NOTABLE_THEFT: f64 = 0.01;

impl Evidence<'_> {
    pub(super) fn explanation(&self, overruns: &[(Measure, f64)], speed: Speed) -> String {
        let past = |measure| overruns.iter().any(|&(overrun, _)| overrun == measure);
        let late = past(Measure::AddedAge) || past(Measure::Lateness);
        let bit = self.micros(self.scenario.channel.bit_time);
        let [frames, packets] = self.dropped();
        let stolen = self.host.stolen_share.filter(|&share| share >= NOTABLE_THEFT);
        let sentences = [
            self.excess()
                .map(|excess| format!("The age is {} from the twin's.", percent(excess.mean))),
            late.then(|| {
                format!("The main cause is {}; a bit lasts {bit:.0} us.", self.main_cause())
            }),
            past(Measure::Drops).then(|| {
                format!(
                    "{:.1}% of the traffic was dropped: {frames} frames found a queue full, and \
                     {packets} packets went missing.",
                    100.0 * self.dropped_share()
                )
            }),
            self.timeouts().filter(|_| past(Measure::Timeouts)).map(|[live, twin]| {
                format!("The sender timed out {live} times, and its twin {twin} times.")
            }),
            past(Measure::Clocks).then(|| {
                format!(
                    "The clocks leave the age uncertain by {:.1}%, which a quicker path from the \
                     orchestrator to the nodes would lessen.",
                    100.0 * self.clock_share()
                )
            }),
            self.stall().map(|(role, micros)| {
                format!("The {role} was once held up for {:.1} ms.", micros / 1e3)
            }),
            stolen
                .map(|share| format!("The hypervisor took {:.0}% of the CPU time.", 100.0 * share)),
            Some(format!("Try {}live.speed = {}.", self.other_remedy(), speed.0)),
        ];
        sentences.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    fn other_remedy(&self) -> &'static str {
        let live = &self.scenario.live;
        let slow_network = self.network.mode != NetworkMode::Measure
            && self.network.slowest_leg().is_some_and(|(_, median)| median > live.grace);
        match live.timer {
            Timer::Tokio => "live.timer = \"precise\", or ",
            Timer::Precise if slow_network => "live.network = \"measure\", or ",
            Timer::Precise if self.scenario.flows > 1 => "fewer flows, or ",
            Timer::Precise => "",
        }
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
        let hop = |what, to| {
            let figures = figures(self.delays.unwanted_hops(to));
            match self.network.mode {
                NetworkMode::Measure => {
                    format!("{what}, whose packets waited for a host {figures}")
                }
                _ => format!("{what}, whose hops took {figures}"),
            }
        };
        let late = |role| self.delays.lateness(&[role]).mean;
        let Some(parts) = self.parts() else {
            let latest = RoleName::ALL.into_iter().max_by(|&a, &b| late(a).total_cmp(&late(b)));
            return timer(latest.unwrap_or(Proxy));
        };
        let ([frames, packets], missed) = (self.dropped(), self.live.counts[Count::GraceMisses]);
        let off_course = format!(
            "frames that took the link off its twin's course: {} were dropped on the way, and \
             {missed} reached the receiver after their attempt",
            frames.saturating_add(packets)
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

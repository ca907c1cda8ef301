//! A node's metrics. They are fed from reports, so the timed thread never touches them.

use aoilab_model::scenario::Scenario;
use aoilab_model::time::Speed;
use metrics::{Counter, Gauge, Histogram, describe_histogram, histogram};

use crate::exporter::{counter, gauge};
use crate::report::NodeReport;
use crate::role::{Count, Counts, FateCount, Leg, RoleName};

const NETWORK_DELAY: &str = "aoilab_network_delay_seconds";

pub(super) struct Meters {
    pub running: Gauge,
    bit_duration: Gauge,
    counters: Vec<(Count, Counter)>,
    fates: Vec<(FateCount, Counter)>,
    lateness: Histogram,
    hop: Histogram,
    /// Of the legs that end at this role.
    network_delays: Vec<(Leg, Histogram)>,
}

impl Meters {
    pub fn new(role: RoleName) -> Meters {
        // Prometheus takes "bits" in a name for a unit, and asks for bytes.
        let name = |key: &str| format!("aoilab_{}_total", key.replace("bits", "channel_uses"));
        let fate = |fate: FateCount| (fate, counter(name(fate.key()), fate.help()));
        describe_histogram!(NETWORK_DELAY, "How long each packet took to reach this host.");
        let network_delays = (Leg::ALL.into_iter().filter(|leg| leg.ends().1 == role))
            .map(|leg| (leg, histogram!(NETWORK_DELAY, "leg" => leg.key())))
            .collect();
        let counter = |count: Count| (count, counter(name(count.key()), count.help()));
        let histogram = |name: &'static str, help: &'static str| {
            describe_histogram!(name, help);
            histogram!(name)
        };
        let own = |&count: &Count| keeper(count).is_none_or(|keeper| keeper == role);
        Meters {
            running: gauge("aoilab_running", "1 during a run, else 0."),
            bit_duration: gauge("aoilab_bit_duration_seconds", "How long a bit lasts in this run."),
            counters: Count::ALL.into_iter().filter(own).map(counter).collect(),
            fates: FateCount::ALL.map(fate).into(),
            network_delays,
            lateness: histogram("aoilab_timer_lateness_seconds", "How late each timer fired."),
            hop: histogram("aoilab_hop_seconds", "How long each packet took to get here."),
        }
    }

    pub fn start(&self, scenario: &Scenario) {
        self.bit_duration.set(scenario.live.speed.to_wall(scenario.channel.bit_time));
    }

    /// `metered` holds the counts of the run's report before.
    pub fn record(&self, sent: &NodeReport, speed: Speed, metered: &mut Counts) {
        let NodeReport { report, passages, .. } = sent;
        for (count, counter) in &self.counters {
            counter.increment(report.counts[*count] - metered[*count]);
        }
        for (fate, counter) in &self.fates {
            counter.increment(report.counts[*fate] - metered[*fate]);
        }
        for (leg, histogram) in &self.network_delays {
            let delays = passages.iter().filter(|p| p.leg == *leg).filter_map(|p| p.delay());
            delays.for_each(|delay| histogram.record(speed.to_wall(delay)));
        }
        metered.clone_from(&report.counts);
        report.lateness.iter().for_each(|&lateness| self.lateness.record(lateness));
        report.hops.iter().for_each(|&hop| self.hop.record(hop));
    }
}

/// The one role that keeps a count, unless several do.
fn keeper(count: Count) -> Option<RoleName> {
    use Count::*;
    match count {
        Samples | Overloads | Timeouts => Some(RoleName::Sender),
        Bits | Flips | Frames | LostFrames | LostFeedback => Some(RoleName::Proxy),
        Attempts | Acks | Nacks | GraceMisses => Some(RoleName::Receiver),
        _ => None,
    }
}

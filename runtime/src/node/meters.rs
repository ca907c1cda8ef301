//! A node's metrics. They are fed from reports, so the timed thread never touches them.

use aoilab_model::scenario::Scenario;
use metrics::{Counter, Gauge, Histogram, describe_histogram, histogram};

use crate::exporter::{counter, gauge};
use crate::report::Report;
use crate::role::{Count, Counts, RoleName};

pub(super) struct Meters {
    pub running: Gauge,
    bit_duration: Gauge,
    counters: Vec<(Count, Counter)>,
    lateness: Histogram,
    hop: Histogram,
}

impl Meters {
    pub fn new(role: RoleName) -> Meters {
        let counter = |count: Count| {
            // Prometheus takes "bits" in a name for a unit, and asks for bytes.
            let key = if count == Count::Bits { "channel_uses" } else { count.key() };
            (count, counter(format!("aoilab_{key}_total"), count.help()))
        };
        let histogram = |name: &'static str, help: &'static str| {
            describe_histogram!(name, help);
            histogram!(name)
        };
        let own = |&count: &Count| keeper(count).is_none_or(|keeper| keeper == role);
        Meters {
            running: gauge("aoilab_running", "1 during a run, else 0."),
            bit_duration: gauge("aoilab_bit_duration_seconds", "How long a bit lasts in this run."),
            counters: Count::ALL.into_iter().filter(own).map(counter).collect(),
            lateness: histogram("aoilab_timer_lateness_seconds", "How late each timer fired."),
            hop: histogram("aoilab_hop_seconds", "How long each packet took to get here."),
        }
    }

    pub fn start(&self, scenario: &Scenario) {
        self.bit_duration.set(scenario.live.speed.to_wall(scenario.channel.bit_time));
    }

    /// `metered` holds the counts of the run's report before.
    pub fn record(&self, report: &Report, metered: &mut Counts) {
        for (count, counter) in &self.counters {
            counter.increment(report.counts[*count] - metered[*count]);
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

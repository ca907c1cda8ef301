//! The metrics of a live measurement.

use aoilab_age::live::{Fate, Refusal, Topic, Tracker};
use aoilab_model::time::{Span, Time};
use aoilab_runtime::exporter;
use metrics::{Counter, Gauge, counter, describe_counter, describe_gauge, gauge};

const MESSAGES: &str = "aoilab_topic_messages_total";
const UNSCORED: &str = "aoilab_unscored_messages_total";

/// A name, its help, and its value for a topic at a time.
type Measure = (&'static str, &'static str, fn(&Topic, Time) -> Option<f64>);

const GAUGES: [Measure; 7] = [
    ("aoilab_topic_age_seconds", "The age of the newest message.", |topic, now| {
        topic.age(now).map(Span::units)
    }),
    ("aoilab_topic_age_limit_seconds", "The age above which the topic is stale.", |topic, _| {
        Some(topic.limit().units())
    }),
    ("aoilab_topic_highest_age_seconds", "The highest peak so far.", |topic, _| {
        Some(topic.highest.units())
    }),
    ("aoilab_topic_delay_seconds", "The delay of the latest message.", |topic, _| {
        topic.delay.map(Span::units)
    }),
    ("aoilab_topic_scored_seconds", "The time since the first message.", |topic, now| {
        Some(topic.totals(now).time)
    }),
    ("aoilab_topic_age_integral", "The integral of the age over that time.", |topic, now| {
        Some(topic.totals(now).age)
    }),
    ("aoilab_topic_late_seconds", "How much of that time was above the deadline.", |topic, now| {
        Some(topic.totals(now).above_deadline)
    }),
];

pub(super) struct Meters {
    pub connected: Gauge,
    pub disconnections: Counter,
    unscored: [Counter; Refusal::ALL.len()],
    topics: Vec<([Gauge; GAUGES.len()], [Counter; Fate::ALL.len()])>,
}

impl Meters {
    pub fn new() -> Meters {
        describe_counter!(MESSAGES, "Messages with a time stamp, by what became of them.");
        describe_counter!(UNSCORED, "Messages that belong to no tracked topic.");
        for (name, help, _) in GAUGES {
            describe_gauge!(name, help);
        }
        Meters {
            connected: exporter::gauge(
                "aoilab_input_connected",
                "1 while subscribed or reading, else 0.",
            ),
            disconnections: exporter::counter(
                "aoilab_input_disconnections_total",
                "Times that the broker was lost.",
            ),
            unscored: Refusal::ALL.map(|reason| counter!(UNSCORED, "reason" => reason.key())),
            topics: Vec::new(),
        }
    }

    /// `now` is on the receiver's clock.
    pub fn publish(&mut self, tracker: &Tracker, now: Time) {
        for Topic { name: topic, .. } in &tracker.topics()[self.topics.len()..] {
            let gauges = GAUGES.map(|(name, ..)| gauge!(name, "topic" => topic.clone()));
            let counters = Fate::ALL
                .map(|fate| counter!(MESSAGES, "topic" => topic.clone(), "fate" => fate.key()));
            self.topics.push((gauges, counters));
        }
        for (topic, (gauges, counters)) in tracker.topics().iter().zip(&self.topics) {
            for (gauge, (.., value)) in gauges.iter().zip(GAUGES) {
                gauge.set(value(topic, tracker.corrected(now)).unwrap_or(f64::NAN));
            }
            counters
                .iter()
                .zip(Fate::ALL)
                .for_each(|(counter, fate)| counter.absolute(topic.count(fate)));
        }
        self.unscored
            .iter()
            .zip(Refusal::ALL)
            .for_each(|(counter, why)| counter.absolute(tracker.refused(why)));
    }
}

//! What a node needs besides the scenario to rebuild a [`Fleet`]. It travels as the table `[node]`
//! of the scenario's text, and as series of readings.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::Setup;
use super::fleet::{Fleet, RecordedLink, SensorKind};
use crate::link_trace::{LinkRow, LinkTrace};
use crate::scenario::{Sensors, Whole};
use crate::signal::{Reading, Recording, Truth};
use crate::time::{Span, Time};

pub const MAX_SENDERS: u32 = 50;
const TABLE: &str = "node";
/// In a log's series, the delay of a message that was lost.
const LOST: f64 = -1.0;

/// The default is for one sender and a scenario with no extras, and is not sent.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Briefing {
    kinds: Vec<Kind>,
    /// How many senders there are besides the first. Sender k serves the flows that leave the
    /// remainder k when divided by their number.
    pub further_senders: u32,
    /// Which of them this node is, from 0.
    pub sender: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Kind {
    threshold: i64,
    error_threshold: Option<f64>,
    /// Of the series: the recording, and the channel's log each way.
    lengths: [usize; 3],
    is_measured: bool,
}

impl Briefing {
    /// With the series that are to follow it.
    pub fn of(fleet: &Fleet, is_plain: bool) -> (Briefing, Vec<Cow<'_, [Reading]>>) {
        let (mut briefing, mut all) = (Briefing::default(), Vec::new());
        for kind in &fleet.kinds {
            let recorded = match &kind.setup.truth {
                Truth::Recorded(recording) => recording.readings(),
                Truth::Synthetic(..) => &[],
            };
            let link = kind.link.as_deref();
            let logs = [link.map(|it| &it.data), link.and_then(|it| it.feedback.as_ref())];
            let [data, feedback] = logs.map(|log| log.map(as_readings).unwrap_or_default().into());
            let series: [Cow<[Reading]>; 3] = [recorded.into(), data, feedback];
            briefing.kinds.extend((!is_plain).then(|| Kind {
                threshold: kind.setup.threshold.ticks(),
                error_threshold: kind.error_threshold(),
                lengths: series.each_ref().map(|series| series.len()),
                is_measured: link.is_some_and(|it| it.is_measured),
            }));
            all.extend(series);
        }
        (briefing, all)
    }

    pub fn add_to(&self, settings: &mut Table) -> Result<(), toml::ser::Error> {
        if *self != Briefing::default() {
            settings.insert(TABLE.to_owned(), Value::try_from(self)?);
        }
        Ok(())
    }

    /// The briefing in a scenario's text, and the text without it.
    pub fn split_off(text: &str) -> (Briefing, Cow<'_, str>) {
        let split = text.parse().ok().and_then(|mut settings: Table| {
            Some((settings.remove(TABLE)?.try_into().ok()?, settings.to_string().into()))
        });
        split.unwrap_or((Briefing::default(), text.into()))
    }

    /// `readings` are all the series in a row. `None` if they are not what the scenario needs.
    pub fn fleet(
        &self,
        whole: &Whole,
        threshold: Span,
        mut readings: Vec<Reading>,
    ) -> Option<Fleet> {
        let lengths = [readings.len(), 0, 0];
        let plain = [Kind { threshold: threshold.ticks(), lengths, ..Kind::default() }];
        let told = if self.kinds.is_empty() { &plain } else { &self.kinds[..] };
        let mut next = |length| {
            let rest = (length <= readings.len()).then(|| readings.split_off(length))?;
            Some(std::mem::replace(&mut readings, rest))
        };
        let kind = |(sensors, told): (&Sensors, &Kind)| {
            let [recorded, data, feedback] = told.lengths.map(&mut next);
            let recording = match &sensors.scenario.source.trace {
                Some(trace) => Some(Arc::new(Recording::new(recorded?, trace.max_gap)?)),
                None => None,
            };
            let threshold = Span::from_ticks(told.threshold);
            let setup = Setup::new(sensors.scenario.clone(), recording, threshold);
            let mut kind = SensorKind::new(sensors, setup);
            told.error_threshold.into_iter().for_each(|it| kind.set_error_threshold(it));
            if sensors.extras.link_log.is_some() {
                let link = RecordedLink::new(as_rows(data?), as_rows(feedback?), told.is_measured);
                kind.link = Some(Arc::new(link.ok()?));
            }
            Some(kind)
        };
        let kinds: Vec<_> = whole.sensors.iter().zip(told).map(kind).collect::<Option<_>>()?;
        (kinds.len() == whole.sensors.len()).then(|| Fleet::new(kinds))
    }
}

fn as_readings(log: &LinkTrace) -> Vec<Reading> {
    let ticks = |row: &LinkRow| row.delay.map_or(LOST, |delay| delay.ticks() as f64);
    log.rows().iter().map(|row| Reading { time: row.sent, value: ticks(row) }).collect()
}

fn as_rows(readings: Vec<Reading>) -> Vec<LinkRow> {
    let row = |Reading { time, value }| {
        LinkRow::new(
            Time::max(time, Time::ZERO),
            (value >= 0.0).then(|| Span::from_ticks(value as i64)),
        )
    };
    readings.into_iter().map(row).collect()
}

//! What a node tells the orchestrator as a run goes.

use std::time::Duration;

use aoilab_model::scenario::Change;
use aoilab_model::time::Time;
use aoilab_proto::v1;

use crate::role::{
    Counts, Leg, Mark, MarkKind, Observation, Passage, Rate, RoleName, Share, Update,
};

/// The checked form of [`v1::Report`], which describes the fields.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report {
    pub until: Time,
    pub last: bool,
    pub counts: Counts,
    pub updates: Vec<Update>,
    pub marks: Vec<Mark>,
    pub changes: Vec<(Time, Change)>,
    pub lateness: Vec<Duration>,
    pub hops: Vec<Duration>,
}

pub fn write_change(at: Time, change: &Change) -> v1::ChannelChange {
    let settings = change.settings().map(|(name, value)| (name.to_owned(), value)).collect();
    v1::ChannelChange { settings, at: at.ticks() }
}

pub fn read_change(sent: &v1::ChannelChange) -> Result<(Time, Change), String> {
    let mut settings: Vec<_> = sent.settings.iter().map(|(name, &v)| (name.as_str(), v)).collect();
    settings.sort_by_key(|&(name, _)| name);
    Ok((Time::from_ticks(sent.at), Change::new(settings)?))
}

/// A report with the packets that the node timed since the one before. Those that arrived are in
/// the order of [`Report::hops`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct NodeReport {
    pub report: Report,
    pub passages: Vec<Passage>,
    pub observations: Vec<Observation>,
}

/// The kinds of mark that stand for an [`Observation`].
const AIRTIME: &str = "airtime";
const CROSSOVER: &str = "crossover";

impl From<NodeReport> for v1::Report {
    fn from(NodeReport { report, passages, observations }: NodeReport) -> v1::Report {
        let mut sent = v1::Report::from(report);
        sent.marks.extend(passages.into_iter().map(|passage| v1::Mark {
            kind: passage.leg.key().to_owned(),
            message: passage.sequence,
            start: passage.sent_at.ticks(),
            end: passage.arrived_at.unwrap_or_default().ticks(),
            ..v1::Mark::default()
        }));
        sent.marks.extend(observations.into_iter().map(|observation| {
            let (kind, message, start, end, flips) = match observation {
                Observation::Airtime { flow, start, end, collided } => {
                    (AIRTIME, flow.into(), start, end, collided.into())
                }
                Observation::Crossover { at, value } => (CROSSOVER, value.to_bits(), at, at, 0),
            };
            let (kind, start, end) = (kind.to_owned(), start.ticks(), end.ticks());
            v1::Mark { kind, message, start, end, bits: 0, flips }
        }));
        sent
    }
}

impl NodeReport {
    /// Checks a report from the node in `role`, in a run with this many flows.
    pub fn read(sent: v1::Report, role: RoleName, flows: u32) -> Result<NodeReport, String> {
        let passage = |mark: &v1::Mark| {
            let leg = Leg::ALL.into_iter().find(|leg| leg.key() == mark.kind)?;
            let arrived_at = (leg.ends().1 == role).then_some(Time::from_ticks(mark.end));
            Some(Passage::new(leg, mark.message, Time::from_ticks(mark.start), arrived_at))
        };
        let passages = sent.marks.iter().filter_map(passage).collect();
        let observation = |mark: &v1::Mark| {
            let (start, end) = (Time::from_ticks(mark.start), Time::from_ticks(mark.end));
            match (mark.kind.as_str(), u32::try_from(mark.message)) {
                (AIRTIME, Ok(flow)) if flow < flows => {
                    Some(Observation::Airtime { flow, start, end, collided: mark.flips > 0 })
                }
                (CROSSOVER, _) => {
                    Some(Observation::Crossover { at: end, value: f64::from_bits(mark.message) })
                }
                _ => None,
            }
        };
        let observations = sent.marks.iter().filter_map(observation).collect();
        Ok(NodeReport { report: Report::read(sent, flows)?, passages, observations })
    }
}

impl From<Report> for v1::Report {
    fn from(report: Report) -> v1::Report {
        let update = |update: &Update| v1::Update {
            flow: update.flow,
            at: update.at.ticks(),
            sampled_at: update.sampled_at.ticks(),
            value: update.value,
            index: update.index,
            lag: update.lag.into(),
            slip: update.slip.into(),
        };
        let mark = |&Mark { kind, message, start, end, bits, flips }: &Mark| {
            let (kind, start, end) = (kind.as_str().to_owned(), start.ticks(), end.ticks());
            v1::Mark { kind, message, start, end, bits, flips }
        };
        let counts = report.counts.named().filter(|&(_, count)| count > 0);
        let rate = |rate: Rate| {
            let Share { trials, requested, achieved } = report.counts[rate];
            let share = v1::Share { trials, requested, achieved };
            (trials > 0.0).then(|| (rate.key().to_owned(), share))
        };
        let nanoseconds = |walls: &[Duration]| walls.iter().map(|w| w.as_nanos() as u64).collect();
        v1::Report {
            until: report.until.ticks(),
            last: report.last,
            counts: counts.map(|(key, count)| (key.to_owned(), count)).collect(),
            rates: Rate::ALL.into_iter().filter_map(rate).collect(),
            updates: report.updates.iter().map(update).collect(),
            marks: report.marks.iter().map(mark).collect(),
            changes: report.changes.iter().map(|(at, change)| write_change(*at, change)).collect(),
            lateness_ns: nanoseconds(&report.lateness),
            hop_ns: nanoseconds(&report.hops),
        }
    }
}

impl Report {
    /// Checks a report from a run with this many flows.
    pub fn read(sent: v1::Report, flows: u32) -> Result<Report, String> {
        let update = |update: &v1::Update| {
            let checked = Update {
                flow: update.flow,
                at: Time::from_ticks(update.at),
                sampled_at: Time::from_ticks(update.sampled_at),
                value: update.value,
                index: update.index,
                lag: update.lag.into(),
                slip: update.slip.into(),
            };
            let valid = update.flow < flows && update.value.is_finite();
            valid.then_some(checked).ok_or("an update has no such flow, or no finite value")
        };
        let mark = |mark: &v1::Mark| {
            let kind = MarkKind::ALL.into_iter().find(|kind| kind.as_str() == mark.kind)?;
            let (start, end) = (Time::from_ticks(mark.start), Time::from_ticks(mark.end));
            let v1::Mark { message, bits, flips, .. } = *mark;
            Some(Mark { kind, message, start, end, bits, flips })
        };
        let mut counts = Counts::default();
        counts.set_named(|key| sent.counts.get(key).copied().unwrap_or_default());
        for rate in Rate::ALL {
            let v1::Share { trials, requested, achieved } =
                sent.rates.get(rate.key()).copied().unwrap_or_default();
            counts[rate] = Share { trials, requested, achieved };
        }
        Ok(Report {
            until: Time::from_ticks(sent.until),
            last: sent.last,
            counts,
            updates: sent.updates.iter().map(update).collect::<Result<_, _>>()?,
            marks: sent.marks.iter().filter_map(mark).collect(),
            changes: sent.changes.iter().map(read_change).collect::<Result<_, _>>()?,
            lateness: sent.lateness_ns.into_iter().map(Duration::from_nanos).collect(),
            hops: sent.hop_ns.into_iter().map(Duration::from_nanos).collect(),
        })
    }
}

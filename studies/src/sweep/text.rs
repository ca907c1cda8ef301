//! A sweep as a terminal shows it.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use aoilab_engine::results::Status;
use aoilab_engine::results::text::{interval, number, percent_interval, table};
use serde_json::{Map, Value};

use super::run::Pooled;
use super::stored::{Method, Point, State, Sweep, label};

const MAX_ROWS: usize = 60;
const MAX_NOTES: usize = 3;

/// Settings as `KEY=VALUE` words.
pub(super) fn settings(settings: &Map<String, Value>) -> String {
    let word = |(key, value): (&String, &Value)| format!("{key}={}", printable(value));
    settings.iter().map(word).collect::<Vec<_>>().join(" ")
}

fn printable(value: &Value) -> String {
    label(value).replace(char::is_control, "?")
}

fn yes_or_no(answer: bool) -> String {
    if answer { "yes" } else { "no" }.to_owned()
}

/// A number of things, such as "1 point" or "2 points".
pub fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

pub(super) fn warnings(sweep: &Sweep, pooled: &[Pooled], recorded: bool) -> Vec<String> {
    let some = |test: &dyn Fn(&Point) -> bool| {
        let count = sweep.points.iter().filter(|point| test(point)).count();
        (count > 0).then(|| counted(count, "point"))
    };
    let complete = || pooled.iter().filter(|pooled| pooled.point.state == State::Complete);
    let is_skipped = |point: &Point| point.state == State::Skipped;
    let skipped = some(&is_skipped).zip(sweep.points.iter().find(|point| is_skipped(point)));
    let skipped = skipped.map(|(points, first)| {
        let (at, why) = (settings(&first.settings), first.note.as_deref().unwrap_or_default());
        format!("Skipped {points}, the first at {at} ({why}).")
    });
    let short = complete().filter(|pooled| pooled.is_short).count();
    let short = (short > 0).then(|| {
        let points = counted(short, "point");
        let remedy = match recorded {
            true => "a longer stretch of recording would mend that",
            false if sweep.has_own_penalty() => {
                "raise the duration or the repetitions, or use --by theory if the penalty is steep"
            }
            false => "raise the duration or the repetitions",
        };
        format!("At {points} the runs are too short for the intervals to be trusted; {remedy}.")
    });
    let degraded = some(&|point| point.live.is_some_and(|live| live.degraded > 0)).map(|points| {
        format!("At {points} the host did not keep up; `aoilab calibrate` suggests a live.speed.")
    });
    let assumed = (recorded && sweep.method == Method::Theory).then(|| {
        "These values are for the Ornstein-Uhlenbeck process that the link assumes, with a Gaussian \
         quantizer. --by simulate measures the recording itself."
            .to_owned()
    });
    let general = [skipped, short, degraded, assumed].into_iter().flatten();
    doubts(complete()).into_iter().chain(general).chain(notes(sweep)).collect()
}

/// For each cause of doubt, how many points have it, and the warning of the first.
fn doubts<'a>(points: impl Iterator<Item = &'a Pooled>) -> Vec<String> {
    let mut causes = BTreeMap::new();
    for Pooled { point, doubts, .. } in points {
        for doubt in doubts {
            causes.entry(doubt.cause).or_insert((0, point, &doubt.text)).0 += 1;
        }
    }
    let line = |(count, first, text): (usize, &Point, &String)| match settings(&first.settings) {
        at if at.is_empty() => text.clone(),
        at if count == 1 => format!("At {at}: {text}"),
        at => format!("At {count} points, each with its own note, the first at {at}: {text}"),
    };
    causes.into_values().map(line).collect()
}

/// The commonest notes of the points that have values.
fn notes(sweep: &Sweep) -> Vec<String> {
    let mut counts = BTreeMap::new();
    let answered = sweep.points.iter().filter(|point| point.state != State::Skipped);
    for note in answered.filter_map(|point| point.note.as_deref()) {
        *counts.entry(note).or_insert(0) += 1;
    }
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|&(_, count)| Reverse(count));
    let line = |&(note, count): &(&str, usize)| format!("At {}: {note}", counted(count, "point"));
    let more = (counts.len() > MAX_NOTES).then(|| "The CSV's note column has more.".to_owned());
    counts.iter().take(MAX_NOTES).map(line).chain(more).collect()
}

pub struct SweepText<'a>(pub &'a Sweep);

/// A heading, and the cell of each point.
type Column = (&'static str, fn(&Point) -> Option<String>);

impl SweepText<'_> {
    fn columns(&self) -> Vec<Column> {
        let sweep = self.0;
        let exact: [Column; 5] = [
            ("MSE, paper", |point| Some(number(point.theory?.mse_paper))),
            ("MSE, Lloyd-Max", |point| Some(number(point.theory?.mse))),
            ("age", |point| Some(number(point.theory?.age))),
            ("penalty", |point| Some(number(point.theory?.penalty))),
            ("threshold", |point| Some(number(point.threshold?.units()))),
        ];
        let measured: [Column; 9] = [
            ("MSE [95%]", |point| Some(interval(point.mse))),
            ("theory", |point| Some(number(point.theory?.mse))),
            ("age [95%]", |point| Some(interval(point.age))),
            ("theory", |point| Some(number(point.theory?.age))),
            ("penalty [95%]", |point| Some(interval(point.penalty))),
            ("over twin [95%]", |point| point.live?.excess_age.map(percent_interval)),
            ("degraded", |point| Some(point.live?.degraded.to_string())),
            ("runs", |point| Some(point.runs.to_string())),
            ("trusted", |point| Some(yes_or_no(point.intervals_trusted?))),
        ];
        let columns = if sweep.method == Method::Theory { &exact[..] } else { &measured };
        let has_doubts = sweep.points.iter().any(|point| point.intervals_trusted == Some(false));
        let tells = |(heading, cell): &Column| {
            (sweep.has_own_penalty() || !heading.starts_with("penalty"))
                && (has_doubts || *heading != "trusted")
                && sweep.points.iter().any(|point| cell(point).is_some())
        };
        columns.iter().copied().filter(tells).collect()
    }
}

impl Display for SweepText<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let sweep = self.0;
        let how = match sweep.method {
            Method::Theory => "by theory",
            Method::Simulate => "in virtual time",
            Method::Live => "live",
        };
        let part = sweep.shard.map(|shard| format!(", shard {shard}")).unwrap_or_default();
        let (name, points) = (sweep.scenario.escape_debug(), counted(sweep.points.len(), "point"));
        writeln!(f, "{name}: {points}, {how}{part}")?;
        if let Some(cause) = &sweep.cause {
            let status = if sweep.status == Status::Failed { "Failed" } else { "Interrupted" };
            writeln!(f, "{status}: {cause}")?;
        }
        let columns = self.columns();
        let heads = sweep.keys().chain(columns.iter().map(|&(heading, _)| heading));
        let row = |point: &Point| {
            let cells = columns.iter().map(|(_, cell)| cell(point).unwrap_or("-".to_owned()));
            point.settings.values().map(printable).chain(cells).collect()
        };
        let answered = || sweep.points.iter().filter(|point| point.threshold.is_some());
        let rows = answered().take(MAX_ROWS).map(row);
        let rows: Vec<Vec<_>> =
            [heads.map(str::to_owned).collect()].into_iter().chain(rows).collect();
        if rows.len() > 1 {
            write!(f, "\n{}", table(&rows))?;
        }
        if let hidden @ 1.. = answered().count().saturating_sub(MAX_ROWS) {
            writeln!(f, "... and {hidden} more; --csv and --out give them all")?;
        }
        sweep.warnings.iter().try_for_each(|warning| writeln!(f, "Note: {warning}"))
    }
}

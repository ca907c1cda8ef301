//! Reads what `channel.trace` names: a user's log, a run's measured network, or a stored copy.

use std::fmt::Write;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use aoilab_model::fleet::RecordedLink;
use aoilab_model::link_trace::{LinkRow, LinkTrace};
use aoilab_model::scenario::{Draft, LinkLog, Scenario};
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::Leg;
use aoilab_recording::{MAX_FILE_BYTES, MessageOptions, read_messages};

use crate::error::bad_input;
use crate::files::NETWORK_HEADER;

const KEY: &str = "channel.trace";
const COPY_HEADER: &str = "way,sent,delay";
/// In a stored copy: the rows of a user's log, and those of a measured network each way.
const WAYS: [&str; 3] = ["logged", "data", "feedback"];

type Loaded = (Arc<RecordedLink>, Vec<String>);

/// Each log is read once for all the experiments that use it.
#[derive(Default)]
pub(super) struct Logs(Mutex<Vec<(LinkLog, Loaded)>>);

impl Logs {
    /// With the reader's remarks.
    pub fn load(&self, log: &LinkLog, folder: &Path, draft: &Draft) -> Result<Loaded> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, loaded)) = known.iter().find(|(other, _)| other == log) {
            return Ok(loaded.clone());
        }
        let loaded = read(log, &folder.join(&log.path), draft)?;
        known.push((log.clone(), loaded.clone()));
        Ok(loaded)
    }
}

fn read(log: &LinkLog, path: &Path, draft: &Draft) -> Result<Loaded> {
    let refuse = |problem: String| draft.error(KEY, format!("{} {problem}", path.display()));
    let size = fs::metadata(path).ok().filter(|it| it.is_file()).map(|it| it.len());
    if size.is_none_or(|size| size > MAX_FILE_BYTES) {
        let problem = "is no file of at most 2 GiB; give its path from the scenario's folder";
        return Err(refuse(problem.to_owned()).into());
    }
    let mut header = Vec::new();
    BufReader::new(File::open(path)?.take(100)).read_until(b'\n', &mut header)?;
    let own =
        [NETWORK_HEADER, COPY_HEADER].into_iter().find(|it| it.as_bytes() == header.trim_ascii());
    let (mut remarks, damaged) = (Vec::new(), || refuse("is damaged; store it again".to_owned()));
    let [logged, data, feedback] = match own {
        Some(_) if draft.has("channel.trace_unit") && log.seconds_per_unit != 1.0 => {
            let problem = "has no effect, since aoilab's own file is in model units; remove it";
            return Err(draft.error("channel.trace_unit", problem).into());
        }
        Some(COPY_HEADER) => rows_by(&fs::read_to_string(path)?, WAYS, |_, delay| delay.elapsed())
            .ok_or_else(damaged)?,
        Some(_) => {
            let legs =
                rows_by(&fs::read_to_string(path)?, Leg::ALL.map(Leg::key), |sent, at| at - sent);
            let [to_proxy, to_receiver, from_receiver, to_sender] = legs.ok_or_else(damaged)?;
            [Vec::new(), in_a_row(to_proxy, to_receiver), in_a_row(from_receiver, to_sender)]
        }
        None => [users_rows(log, path, draft, &mut remarks)?, Vec::new(), Vec::new()],
    };
    let is_measured = logged.is_empty();
    let link = RecordedLink::new(if is_measured { data } else { logged }, feedback, is_measured);
    Ok((Arc::new(link.map_err(|error| refuse(error.to_string()))?), remarks))
}

fn users_rows(
    log: &LinkLog,
    path: &Path,
    draft: &Draft,
    remarks: &mut Vec<String>,
) -> Result<Vec<LinkRow>> {
    let mut options = MessageOptions::default();
    options.sent_column.clone_from(&log.sent_column);
    options.received_column.clone_from(&log.received_column);
    options.key_prefix = Some("channel.trace_".to_owned());
    let read = read_messages(path, &options).map_err(bad_input)?;
    remarks.extend(read.account.warnings.iter().map(|warning| format!("{KEY}: {warning}")));
    let source = match (&log.source, &read.sources[..]) {
        (None, [only]) => Some(only),
        (name, sources) => sources.iter().find(|source| Some(&source.name) == name.as_ref()),
    };
    let Some(source) = source else {
        let names: Vec<_> =
            read.sources.iter().take(10).map(|it| format!("{:?}", it.name)).collect();
        let problem = format!("name one of the log's sources: {}", names.join(", "));
        return Err(draft.error("channel.trace_source", problem).into());
    };
    let in_units = |span: Span| span.scaled(1.0 / log.seconds_per_unit);
    let row = |it: LinkRow| {
        LinkRow::new(Time::ZERO + in_units(it.sent.elapsed()), it.delay.map(in_units))
    };
    Ok(source.link_rows().into_iter().map(row).collect())
}

/// The rows whose first cell is each of `names`. The last two cells are the time of sending, and a
/// time from which `delay` gives the delay; that one is empty for a loss.
fn rows_by<const N: usize>(
    text: &str,
    names: [&str; N],
    delay: fn(Time, Time) -> Span,
) -> Option<[Vec<LinkRow>; N]> {
    let mut rows = names.map(|_| Vec::new());
    let time =
        |cell: &str| cell.parse().ok().filter(|it: &f64| it.abs() < 4e9).map(Time::from_units);
    for line in text.lines().skip(1) {
        let [name, .., sent, last] = line.split(',').collect::<Vec<_>>()[..] else { return None };
        let sent = time(sent)?;
        // The error between two clocks can make a short delay negative.
        let delay = if last.is_empty() { None } else { Some(delay(sent, time(last)?).or_zero()) };
        rows[names.iter().position(|&other| other == name)?].push(LinkRow::new(sent, delay));
    }
    Some(rows)
}

/// Two legs, one after the other. Each packet of the one with more meets the other's nearest.
fn in_a_row(first: Vec<LinkRow>, second: Vec<LinkRow>) -> Vec<LinkRow> {
    let (more, fewer) = if first.len() > second.len() { (first, second) } else { (second, first) };
    let Some(start) = fewer.iter().map(|row| row.sent).min() else { return more };
    let Ok(other) = LinkTrace::new(fewer).map(|it| it.with_silence(Span::MAX)) else { return more };
    let both = |row: LinkRow| {
        let met = other.fate(Time::ZERO + (row.sent - start).or_zero()).delay();
        LinkRow::new(row.sent, row.delay.zip(met).map(|(own, met)| own + met))
    };
    more.into_iter().map(both).collect()
}

/// The text of a stored copy.
pub(crate) fn copy_of(link: &RecordedLink) -> String {
    let mut text = format!("{COPY_HEADER}\n");
    let ways = [
        (WAYS[usize::from(link.is_measured)], Some(&link.data)),
        (WAYS[2], link.feedback.as_ref()),
    ];
    for (way, log) in ways {
        for LinkRow { sent, delay, .. } in log.into_iter().flat_map(LinkTrace::rows) {
            let delay = delay.map(|delay| delay.to_string()).unwrap_or_default();
            writeln!(text, "{way},{sent},{delay}").expect("a String takes any text");
        }
    }
    text
}

pub(super) fn repetition(link: &RecordedLink, scenario: &Scenario) -> Option<String> {
    let period = link.data.period();
    (scenario.duration > period.scaled(1.05)).then(|| {
        format!(
            "{KEY} lasts {period} and then starts again. The intervals tell of this one log, and not \
             of how another stretch of the same link would differ."
        )
    })
}

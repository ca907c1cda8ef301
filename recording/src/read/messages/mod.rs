//! From a file to messages. The layout, the stamps and the numbers are read as a recording's are.

mod collect;
mod offset;
mod roles;
mod times;

use std::path::Path;

use aoilab_model::scenario::{TraceFile, TraceOptions};

pub use collect::MAX_SOURCES;

use super::layout::Layout;
use super::remarks::Remarks;
use super::source::Source;
use crate::error::{Outcome, ReadError};
use crate::messages::{MessageAccount, MessageLog, MessageOptions};
use crate::options::Options;
use roles::Roles;
use times::Cells;

/// Reads a table with a row for each message.
pub fn read_messages(path: &Path, given: &MessageOptions) -> Result<MessageLog, ReadError> {
    let reword = |text: &mut String| *text = reworded(text, given.key_prefix.as_deref());
    let mut log = read_with(path, given).map_err(|problem| {
        let mut error = problem.in_file(path);
        reword(&mut error.problem);
        error
    })?;
    log.account.warnings.iter_mut().for_each(reword);
    Ok(log)
}

fn read_with(path: &Path, given: &MessageOptions) -> Outcome<MessageLog> {
    let mut options = TraceOptions::from(TraceFile {
        date_order: given.date_order.clone(),
        decimal: given.decimal.clone(),
        time_unit: given.time_unit.clone(),
        encoding: given.encoding.clone(),
        ..TraceFile::default()
    });
    (options.conditions, options.sheet) = (given.conditions.clone(), given.sheet.clone());
    let options = Options::of(&options)?;
    let source = Source::open(path, &options)?;
    let layout = Layout::of(&source, &options)?;
    let mut remarks = Remarks::default();
    let roles = Roles::choose(&layout, given, &mut remarks)?;
    let encoding = source.encoding_name().to_owned();
    let cells = Cells::settle(&source, &layout, &roles, options, &mut remarks)?;
    let (mut sources, start) = collect::messages(&source, &layout, &roles, &cells, &mut remarks)?;
    let early = offset::correct(&mut sources, given, &mut remarks)?;
    let (skipped, warnings) = remarks.finish();
    let column = |index: usize| layout.column(index);
    let account = MessageAccount {
        encoding,
        delimiter: layout.delimiter.name().to_owned(),
        sent_column: column(roles.sent),
        sent_format: cells.sent.format.time_description(),
        received_column: column(roles.received),
        received_format: cells.received.format.time_description(),
        source_column: roles.source.map(column),
        value_column: roles.value.map(column),
        sequence_column: roles.sequence.map(column),
        rows: sources.iter().map(|source| source.messages.len() as u64).sum(),
        early,
        start,
        skipped,
        warnings,
    };
    Ok(MessageLog { sources, account })
}

/// The shared code words its advice for a recording, whose keys stand under `[source]`.
fn reworded(text: &str, key_prefix: Option<&str>) -> String {
    const KEY: &str = " (in a scenario, `source.";
    let text = text
        .replace("a column of times and a column of values", "sending and reception times")
        .replace("a time and a number", "a sending and a reception time")
        .replace("12:00:00,20.5", "12:00:00.0,2024-01-31 12:00:00.2")
        .replace("a recording", "a log")
        .replace("no readings", "no messages");
    if let Some(prefix) = key_prefix {
        return text.replace(KEY, &format!(" (in a scenario, `{prefix}"));
    }
    let mut parts = text.split(KEY);
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |text, part| text + part.split_once("`)").map_or(part, |(_, rest)| rest))
}

//! The pass over the whole file, in which each row becomes a message or is counted as skipped.

use std::collections::BTreeMap;

use aoilab_model::scenario::MAX_DURATION;
use aoilab_model::time::{Span, TICKS_PER_UNIT, Time};

use super::roles::Roles;
use super::times::Cells;
use crate::account::Reason;
use crate::error::{Outcome, Problem, setting};
use crate::messages::{Message, SourceLog};
use crate::read::cell::Kind;
use crate::read::format::Flaw;
use crate::read::layout::Layout;
use crate::read::remarks::Remarks;
use crate::read::rows::{Row, Rows};
use crate::read::source::Source;
use crate::words::{counted, shown};

/// The most sources that one log may name.
pub const MAX_SOURCES: usize = 10_000;
/// A log may have a few garbled rows. More than two, and one in this many, are a misreading.
const ROWS_PER_GARBLED: u64 = 50;

/// The sources, and the text of the earliest sending.
pub(super) fn messages(
    source: &Source,
    layout: &Layout,
    roles: &Roles,
    cells: &Cells,
    remarks: &mut Remarks,
) -> Outcome<(Vec<SourceLog>, String)> {
    let mut rows = Rows::of(source, layout.delimiter)?;
    let mut by_name = BTreeMap::<String, Vec<Message>>::new();
    let mut reader = Reader { layout, roles, cells, origin: None, last: None, bad_values: 0 };
    let (mut earliest, mut start, mut count) = (Time::MAX, String::new(), 0);
    while let Some(row) = rows.next()? {
        remarks.skip(Reason::Empty, row.empty_before, Some(row.line - row.empty_before), || None);
        if row.line >= layout.first_line && !layout.filter.takes(row) {
            continue;
        }
        let message = match reader.message(row)? {
            Ok(message) => message,
            Err(reason) => {
                let reason = if row.is_empty() { Reason::Empty } else { reason };
                let plain = matches!(reason, Reason::Empty | Reason::Heading);
                remarks.skip(reason, 1, Some(row.line), || (!plain).then(|| shown(&row.text())));
                continue;
            }
        };
        if message.sent < earliest {
            (earliest, start) = (message.sent, shown(&cells.sent.format.time.text(row)));
        }
        count += 1;
        let name = roles.source.map(|index| row.cell(index)).unwrap_or_default();
        if let Some(messages) = by_name.get_mut(&*name) {
            messages.push(message);
        } else if by_name.len() < MAX_SOURCES {
            by_name.insert(name.into_owned(), vec![message]);
        } else {
            let fix = setting("source_column", &["C", "none"]);
            let problem = format!("names more than the limit of {MAX_SOURCES} sources; give {fix}");
            return Err(Problem::at(row.line, problem));
        }
    }
    check_garbled(count, remarks)?;
    if reader.bad_values > 0 {
        let rows = counted(reader.bad_values, "row");
        remarks.warn(format!("the value of {rows} is unreadable; their times still count"));
    }
    let arrange = |(name, mut messages): (String, Vec<Message>)| {
        for message in &mut messages {
            message.sent = Time::ZERO + (message.sent - earliest);
            message.received =
                message.received().map_or(Time::MAX, |at| Time::ZERO + (at - earliest));
        }
        SourceLog::new(name, messages, Span::ZERO)
    };
    Ok((by_name.into_iter().map(arrange).collect(), start))
}

struct Reader<'a> {
    layout: &'a Layout,
    roles: &'a Roles,
    cells: &'a Cells,
    /// The sending times of the first row and of the latest, in nanoseconds.
    origin: Option<i128>,
    last: Option<i128>,
    bad_values: u64,
}

impl Reader<'_> {
    #[inline]
    fn message(&mut self, row: &Row) -> Outcome<Result<Message, Reason>> {
        if row.line < self.layout.first_line {
            return Ok(Err(Reason::Heading));
        }
        if row.is_comment() {
            return Ok(Err(Reason::Comment));
        }
        let Cells { sent, received, value } = self.cells;
        let conflict =
            |text: &str, problem| Problem::at(row.line, format!("`{}` {problem}", shown(text)));
        let (sending, reception) = (sent.format.time.text(row), received.format.time.text(row));
        let sent = match sent.read(row, &sending, self.last) {
            Ok(_) if self.is_misshapen(row) => return Ok(Err(Reason::WrongWidth)),
            Ok(time) => time,
            Err(Flaw::Conflict(problem)) => return Err(conflict(&sending, problem)),
            Err(_) => return self.without_sending(row).map(Err),
        };
        // Beside times since 1970, a reception at 0 or -1 is a logger's way to say never.
        let never =
            sent > 100_000_000 * i128::from(TICKS_PER_UNIT) && matches!(&*reception, "0" | "-1");
        let received = match received.read(row, &reception, Some(sent)) {
            Ok(time) => (!never).then_some(time),
            Err(Flaw::Absent) => None,
            Err(Flaw::Unreadable) => return Ok(Err(Reason::UnreadableTime)),
            Err(Flaw::Conflict(problem)) => return Err(conflict(&reception, problem)),
        };
        let value = match value.as_ref().map(|format| format.value_of(&row.cell(format.value))) {
            Some(Ok(value)) => value,
            None | Some(Err(Flaw::Absent)) => f64::NAN,
            Some(Err(_)) => {
                self.bad_values += 1;
                f64::NAN
            }
        };
        let sequence = self.roles.sequence.and_then(|index| {
            let cell = row.cell(index);
            cell.strip_suffix(".0").unwrap_or(&cell).parse().ok()
        });
        self.last = Some(sent);
        let origin = *self.origin.get_or_insert(sent);
        let since_origin = |time: i128, text: &str| {
            let fits =
                (time - origin).abs() <= MAX_DURATION as i128 * i128::from(TICKS_PER_UNIT) / 2;
            let time = fits.then(|| Time::from_ticks((time - origin) as i64));
            time.ok_or_else(|| {
                let fix = setting("time_unit", &["UNIT"]);
                conflict(
                    text,
                    format!("is over 63 years from the first row; correct it, or give {fix}"),
                )
            })
        };
        Ok(Ok(Message {
            sent: since_origin(sent, &sending)?,
            received: received.map_or(Ok(Time::MAX), |time| since_origin(time, &reception))?,
            value,
            sequence: sequence.unwrap_or(u64::MAX),
        }))
    }

    /// Whether a row's cells may have slipped into the wrong columns.
    #[inline]
    fn is_misshapen(&self, row: &Row) -> bool {
        let width = self.layout.columns.len();
        let lacks_only_reception = row.len() + 1 == width && self.roles.received == row.len();
        (width..row.len()).any(|extra| Kind::of(&row.cell(extra)).is_data())
            || (self.layout.delimiter.is_loose() && row.len() < width && !lacks_only_reception)
    }

    /// Files that were joined repeat their header, which is harmless while the columns stay put.
    fn without_sending(&self, row: &Row) -> Outcome<Reason> {
        let sent = self.roles.sent;
        match &self.layout.header {
            Some(header) if row.cells().eq(header.cells()) => Ok(Reason::Heading),
            Some(header)
                if row.len() > 1
                    && row.cells().any(|cell| !cell.is_empty() && cell == header.cell(sent)) =>
            {
                let problem = "a second table starts with other columns; give it a file of its own";
                Err(Problem::at(row.line, problem))
            }
            _ if Kind::of(&row.cell(self.roles.received)).is_data() => Ok(Reason::UnreadableTime),
            _ if crate::read::cell::has_digit(&row.cell(sent)) => Ok(Reason::UnreadableTime),
            _ => Ok(Reason::Text),
        }
    }
}

fn check_garbled(read: u64, remarks: &mut Remarks) -> Outcome<()> {
    let columns =
        format!("{} and {}", setting("sent_column", &["C"]), setting("received_column", &["C"]));
    let fixes = [
        (Reason::UnreadableTime, format!("mend them, or check {columns}")),
        (Reason::WrongWidth, "quote any cell that holds the separator, and leave none out".into()),
    ];
    for (reason, fix) in fixes {
        let Some(skipped) = remarks.skipped(reason) else { continue };
        if skipped.rows > 2 && skipped.rows * ROWS_PER_GARBLED > read + skipped.rows {
            return Err(Problem::new(format!("has {skipped}, too many to skip; {fix}")));
        }
        remarks.warn(format!("skipped {skipped}"));
    }
    match read {
        0 => Err(Problem::new(format!("has no messages; check {columns}"))),
        _ => Ok(()),
    }
}

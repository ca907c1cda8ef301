//! The pass over the whole file, in which each row becomes a reading or is counted as skipped.

use aoilab_model::scenario::MAX_DURATION;
use aoilab_model::signal::Reading;
use aoilab_model::time::{TICKS_PER_UNIT, Time};

use super::cell::Kind;
use super::format::{Flaw, Format};
use super::layout::Layout;
use super::remarks::Remarks;
use super::rows::{Delimiter, Row, Rows};
use super::source::Source;
use crate::account::Reason;
use crate::error::{Outcome, Problem, setting};
use crate::words::{counted, shown};

/// A log may have a few garbled rows. More than two, and one in this many, are a misreading.
const ROWS_PER_GARBLED: u64 = 50;

/// The readings in the order of the file, timed from the first, and the earliest stamp's text.
pub(super) fn readings(
    source: &Source,
    layout: &Layout,
    format: &Format,
    remarks: &mut Remarks,
) -> Outcome<(Vec<Reading>, String)> {
    let mut rows = Rows::of(source, layout.delimiter)?;
    let mut readings = Vec::new();
    let (mut origin, mut earliest, mut latest, mut start) = (None, i128::MAX, i128::MIN, "".into());
    while let Some(row) = rows.next()? {
        remarks.skip(Reason::Empty, row.empty_before, Some(row.line - row.empty_before), || None);
        let (time, value) = match reading(row, layout, format)? {
            Ok(reading) => reading,
            Err(reason) => {
                let reason = if row.is_empty() { Reason::Empty } else { reason };
                let plain = matches!(reason, Reason::Empty | Reason::Heading);
                remarks.skip(reason, 1, Some(row.line), || (!plain).then(|| shown(&row.text())));
                continue;
            }
        };
        if time < earliest && (format.midnight().is_none() || readings.is_empty()) {
            start = format.time.text(row).into_owned();
        }
        (earliest, latest) = (earliest.min(time), latest.max(time));
        if latest - earliest > MAX_DURATION as i128 * i128::from(TICKS_PER_UNIT) {
            return Err(too_long(row, format));
        }
        let time = Time::from_ticks((time - *origin.get_or_insert(time)) as i64);
        readings.push(Reading { time, value });
    }
    check_garbled(readings.len() as u64, layout, format, remarks)?;
    Ok((readings, shown(&start)))
}

#[inline]
fn reading(row: &Row, layout: &Layout, format: &Format) -> Outcome<Result<(i128, f64), Reason>> {
    if row.line < layout.first_line {
        return Ok(Err(Reason::Heading));
    }
    if row.is_comment() {
        return Ok(Err(Reason::Comment));
    }
    let (stamp, number) = (format.time.text(row), row.cell(format.value));
    let conflict =
        |text: &str, problem| Problem::at(row.line, format!("`{}` {problem}", shown(text)));
    let reason = match (format.time_of(&stamp), format.value_of(&number)) {
        (Ok(_), _) if is_misshapen(row, layout) => Reason::WrongWidth,
        (Ok(time), Ok(value)) => return Ok(Ok((time, value))),
        (Err(Flaw::Conflict(problem)), _) => return Err(conflict(&stamp, problem)),
        (Ok(_), Err(Flaw::Conflict(problem))) => return Err(conflict(&number, problem)),
        (Ok(_), Err(Flaw::Absent)) => Reason::MissingValue,
        (Ok(_), Err(Flaw::Unreadable)) => Reason::UnreadableValue,
        (Err(_), Ok(_)) if is_label(row, &stamp) => Reason::Text,
        (Err(_), Ok(_)) => Reason::UnreadableTime,
        (Err(_), Err(_)) => heading_or_text(row, layout, format)?,
    };
    Ok(Err(reason))
}

/// Whether a row with a number but no time is one such as `Total,123.4`.
fn is_label(row: &Row, stamp: &str) -> bool {
    let label = if stamp.is_empty() { row.cell(0) } else { stamp.into() };
    Kind::of(&label) == Kind::Text && !super::cell::has_digit(&label)
}

/// Whether a row's cells may have slipped into the wrong columns.
#[inline]
fn is_misshapen(row: &Row, layout: &Layout) -> bool {
    let width = layout.columns.len();
    (width..row.len()).any(|extra| Kind::of(&row.cell(extra)).is_data())
        || (layout.delimiter == Delimiter::Space && row.len() < width)
}

/// Files that were joined repeat their header, which is harmless while the columns stay put.
fn heading_or_text(row: &Row, layout: &Layout, format: &Format) -> Outcome<Reason> {
    let Some(header) = &layout.header else { return Ok(Reason::Text) };
    let name = |index: usize| Some(header.cell(index)).filter(|name| !name.is_empty());
    let place = |index: usize| row.cells().position(|cell| Some(cell) == name(index));
    let (time, value) = (format.time.first(), format.value);
    if place(time).is_none() || row.len() < 2 {
        return Ok(Reason::Text);
    }
    if row.cell(time) == header.cell(time) && row.cell(value) == header.cell(value) {
        return Ok(Reason::Heading);
    }
    let problem = format!(
        "a second table starts with other columns, `{}`; put each table in a file of its own",
        shown(&row.text())
    );
    Err(Problem::at(row.line, problem))
}

fn too_long(row: &Row, format: &Format) -> Problem {
    let problem = format!(
        "`{}` makes the recording longer than the limit of {MAX_DURATION:e} seconds (126 years); \
         correct that time, cut the file, or check {}",
        shown(&format.time.text(row)),
        setting("time_unit", &["UNIT"])
    );
    Problem::at(row.line, problem)
}

fn check_garbled(
    read: u64,
    layout: &Layout,
    format: &Format,
    remarks: &mut Remarks,
) -> Outcome<()> {
    let choose =
        |key: &str| format!("mend them, or choose another column with {}", setting(key, &["C"]));
    let fixes = [
        (Reason::UnreadableTime, choose("time_column")),
        (Reason::UnreadableValue, choose("value_column")),
        (Reason::WrongWidth, "quote any cell that holds the separator, and leave none out".into()),
    ];
    for (reason, fix) in fixes {
        let Some(skipped) = remarks.skipped(reason) else { continue };
        if skipped.rows > 2 && skipped.rows * ROWS_PER_GARBLED > read + skipped.rows {
            return Err(Problem::new(format!("has {skipped}, too many to skip; {fix}")));
        }
        remarks.warn(format!("skipped {skipped}"));
    }
    if read >= 2 {
        return Ok(());
    }
    Err(Problem::new(format!(
        "has {} in {}, and a recording needs more; check {}",
        counted(read, "reading"),
        layout.list([format.value]),
        setting("value_column", &["C"])
    )))
}

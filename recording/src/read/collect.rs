//! The pass over the whole file, in which each row becomes a reading or is counted as skipped.

use aoilab_model::scenario::MAX_DURATION;
use aoilab_model::signal::Reading;
use aoilab_model::time::{TICKS_PER_UNIT, Time};

use super::cell::Kind;
use super::format::{Flaw, Format};
use super::layout::Layout;
use super::remarks::Remarks;
use super::rows::{Row, Rows};
use super::sensors::Watch;
use super::source::Source;
use crate::account::Reason;
use crate::error::{Outcome, Problem, setting};
use crate::words::{counted, shown};

/// A log may have a few garbled rows. More than two, and one in this many, are a misreading.
const ROWS_PER_GARBLED: u64 = 50;

pub(super) struct Collected {
    /// In the order of the file, timed from the first.
    pub readings: Vec<Reading>,
    /// The earliest stamp's text.
    pub start: String,
    /// Those that the filter did not take.
    pub other_rows: u64,
    /// What to say if the readings are of several sensors.
    pub sensors: Option<String>,
}

pub(super) fn readings(
    source: &Source,
    layout: &Layout,
    format: &Format,
    remarks: &mut Remarks,
) -> Outcome<Collected> {
    let mut rows = Rows::of(source, layout.delimiter)?;
    let (mut readings, mut watch) = (Vec::new(), Watch::new(layout, format));
    let (mut origin, mut earliest, mut latest, mut start) = (None, i128::MAX, i128::MIN, "".into());
    let (mut other_rows, mut steps) = (0, StepCount::default());
    while let Some(row) = rows.next()? {
        remarks.skip(Reason::Empty, row.empty_before, Some(row.line - row.empty_before), || None);
        if !layout.filter.takes(row) && row.line >= layout.first_line && !row.is_comment() {
            other_rows += 1;
            continue;
        }
        let outcome = reading(row, steps.taken, layout, format)?;
        let outcome = outcome.map_err(|reason| if row.is_empty() { Reason::Empty } else { reason });
        steps.see(row, outcome.err());
        let (time, value) = match outcome {
            Ok(reading) => reading,
            Err(reason) => {
                let plain = matches!(reason, Reason::Empty | Reason::Heading);
                remarks.skip(reason, 1, Some(row.line), || (!plain).then(|| shown(&row.text())));
                continue;
            }
        };
        if time < earliest && (format.midnight().is_none() || readings.is_empty()) {
            start = match format.counts_steps() {
                true => format!("line {}", row.line),
                false => format.time.text(row).into_owned(),
            };
        }
        (earliest, latest) = (earliest.min(time), latest.max(time));
        if latest - earliest > MAX_DURATION as i128 * i128::from(TICKS_PER_UNIT) {
            return Err(too_long(row, format));
        }
        let time = Time::from_ticks((time - *origin.get_or_insert(time)) as i64);
        readings.push(Reading { time, value });
        watch.see(row, Reading { time, value });
    }
    if let Some(line) = steps.first_break.filter(|_| format.counts_steps()) {
        remarks.warn(format!(
            "the readings are interrupted before line {line} by empty lines or text, which are \
             taken to last no time; if one stands for a reading, write NaN there"
        ));
    }
    let sensors = watch.verdict(layout);
    // Sensors with units of their own make each other's rows unreadable.
    check_garbled(readings.len() as u64, layout, format, remarks)
        .map_err(|problem| sensors.clone().map_or(problem, Problem::new))?;
    Ok(Collected { readings, start: shown(&start), other_rows, sensors })
}

/// Counts the rows that stand for a sample, whether or not it can be read.
#[derive(Default)]
struct StepCount {
    taken: u64,
    interrupted: bool,
    /// The first sample that follows rows which were not counted, and might have been samples.
    first_break: Option<u64>,
}

impl StepCount {
    #[inline]
    fn see(&mut self, row: &Row, skipped: Option<Reason>) {
        self.interrupted |= row.empty_before > 0;
        match skipped {
            Some(Reason::Comment) => {}
            Some(Reason::Heading | Reason::Empty | Reason::Text) => self.interrupted = true,
            _ => {
                if self.interrupted && self.taken > 0 {
                    self.first_break.get_or_insert(row.line);
                }
                (self.taken, self.interrupted) = (self.taken + 1, false);
            }
        }
    }
}

#[inline]
fn reading(
    row: &Row,
    steps: u64,
    layout: &Layout,
    format: &Format,
) -> Outcome<Result<(i128, f64), Reason>> {
    if row.line < layout.first_line {
        return Ok(Err(Reason::Heading));
    }
    if row.is_comment() {
        return Ok(Err(Reason::Comment));
    }
    if !layout.columns[format.value].is_labelled_in(row)
        || (format.counts_steps() && is_prose(row, layout, format))
    {
        return Ok(Err(Reason::Text));
    }
    let (stamp, number) = (format.time.text(row), row.cell(format.value));
    let conflict =
        |text: &str, problem| Problem::at(row.line, format!("`{}` {problem}", shown(text)));
    let reason = match (format.time_of(row, &stamp, steps), format.value_of(&number)) {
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

/// With no time to tell them by, rows such as `Samples,150` or a repeated header are known by a
/// word where the readings have none. In the value's own column a word is a missing reading.
fn is_prose(row: &Row, layout: &Layout, format: &Format) -> bool {
    let first = row.cell(0);
    let is_header = || layout.header.as_ref().is_some_and(|header| header.cell(0) == first);
    layout.columns[0].kind != Kind::Text
        && Kind::of(&first) == Kind::Text
        && (format.value != 0 || is_header())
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
        || (layout.delimiter.is_loose() && row.len() < width)
}

/// Files that were joined repeat their header, which is harmless while the columns stay put.
fn heading_or_text(row: &Row, layout: &Layout, format: &Format) -> Outcome<Reason> {
    let Some(header) = &layout.header else { return Ok(Reason::Text) };
    let name = |index: usize| Some(header.cell(index)).filter(|name| !name.is_empty());
    let place = |index: usize| row.cells().position(|cell| Some(cell) == name(index));
    let (time, value) = (format.time.first().unwrap_or(0), format.value);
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
    let key = if format.time.step.is_some() { "step" } else { "time_unit" };
    let problem = format!(
        "`{}` makes the recording longer than the limit of {MAX_DURATION:e} seconds (126 years); \
         correct that time, cut the file, or check {}",
        shown(&if format.counts_steps() { row.text().into() } else { format.time.text(row) }),
        setting(key, &["UNIT"])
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
    let even_out = match layout.delimiter.is_loose() {
        true => "the lines are not all of one form, so keep only those with the readings",
        false => "quote any cell that holds the separator, and leave none out",
    };
    let fixes = [
        (Reason::UnreadableTime, choose("time_column")),
        (Reason::UnreadableValue, choose("value_column")),
        (Reason::WrongWidth, even_out.to_owned()),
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

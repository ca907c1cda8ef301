//! Which column, or columns, tell the time.

use std::borrow::Cow;

use super::calendar::{self, Part};
use super::cell::{self, Kind};
use super::columns::{self, Profile, names_index, names_time};
use super::layout::Layout;
use super::remarks::Remarks;
use super::rows::Row;
use super::stamp::Stamp;
use super::step::{self, StatedStep};
use super::unit;
use crate::error::{Outcome, Problem, setting};
use crate::options::{Options, TimeUnit};
use crate::words::shown;

#[derive(Clone, Debug)]
pub(super) struct TimeColumns {
    /// Empty where the rows are a fixed step apart and nothing counts them.
    parts: Vec<Part>,
    /// What completes the text of the parts.
    ending: &'static str,
    /// A column with the rest of the second.
    pub fraction: Option<(usize, TimeUnit)>,
    /// A fixed step, and how it is known.
    pub step: Option<(TimeUnit, String)>,
    pub kind: Kind,
}

impl TimeColumns {
    fn of(parts: Vec<Part>, kind: Kind) -> TimeColumns {
        TimeColumns { parts, ending: "", fraction: None, step: None, kind }
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().map(|&(index, _)| index).chain(self.fraction.map(|(index, _)| index))
    }

    pub fn first(&self) -> Option<usize> {
        self.parts.first().map(|&(index, _)| index)
    }

    /// Empty if any part is, since a date without its time of day would pass for midnight.
    #[inline]
    pub fn text<'a>(&self, row: &'a Row) -> Cow<'a, str> {
        let Some((&(first, _), rest)) = self.parts.split_first() else { return "".into() };
        let mut text = row.cell(first);
        for &(index, joint) in rest {
            let part = row.cell(index);
            if part.is_empty() || text.is_empty() {
                return "".into();
            }
            text.to_mut().extend([joint, &part]);
        }
        if !self.ending.is_empty() {
            text.to_mut().push_str(self.ending);
        }
        text
    }
}

pub(super) fn choose(
    layout: &Layout,
    options: &Options,
    remarks: &mut Remarks,
) -> Outcome<TimeColumns> {
    if let Some(step) = options.step {
        let time = TimeColumns::of(Vec::new(), Kind::Number);
        return Ok(TimeColumns { step: Some((step, "as given".to_owned())), ..time });
    }
    let value = options.value_column.as_ref();
    let value = value.map(|given| columns::find(layout, "value_column", given)).transpose()?;
    let found = from_columns(layout, options, value);
    let settled = options.time_column.is_some() || options.time_unit.is_some();
    if let Some(stated) = step::stated(layout).filter(|_| !settled)
        && !found.as_ref().is_ok_and(|time| is_sure(layout, time, stated.step))
        && !layout.columns.iter().any(|column| matches!(column.kind, Kind::Date | Kind::Clock))
    {
        return Ok(from_step(layout, stated, value, remarks));
    }
    let mut time = found?;
    let last = time.indices().last().and_then(|last| calendar::fraction_of(layout, last));
    time.fraction = last.filter(|&(index, _)| Some(index) != value);
    Ok(time)
}

/// Whether a column is the time even though the header states a step. Any rising one might pass.
fn is_sure(layout: &Layout, time: &TimeColumns, step: TimeUnit) -> bool {
    let Some(column) = time.first().map(|index| &layout.columns[index]) else { return false };
    let keeps_step =
        |pair: &[f64]| ((pair[1] - pair[0]) * 1e9 / step.nanoseconds - 1.0).abs() < 0.1;
    let in_step = column.numbers.windows(2).filter(|pair| keeps_step(pair)).count();
    time.kind != Kind::Number
        || ((names_time(&column.name) || names_time(&column.unit)) && !column.counts_rows)
        || column.numbers.first().is_some_and(|first| *first >= unit::EPOCH_SECONDS.start)
        || 2 * in_step > column.numbers.len()
}

fn from_step(
    layout: &Layout,
    StatedStep { step, key, unit_assumed }: StatedStep,
    value: Option<usize>,
    remarks: &mut Remarks,
) -> TimeColumns {
    let key = shown(&key);
    if unit_assumed {
        remarks.warn(format!(
            "the header's `{key}` has no unit and is read as {}; if that is wrong, give {}",
            step.as_step(),
            setting("step", &["TIME"])
        ));
    }
    // A counter also knows of rows that are lost.
    let counts = layout.columns[0].counts_rows && value != Some(0) && layout.columns.len() > 1;
    let time = TimeColumns::of(Vec::from_iter(counts.then_some((0, ""))), Kind::Number);
    TimeColumns { step: Some((step, format!("as the header's `{key}` says"))), ..time }
}

fn from_columns(layout: &Layout, options: &Options, value: Option<usize>) -> Outcome<TimeColumns> {
    let kinds: Vec<Kind> = (0..layout.columns.len()).map(|i| kind(layout, i, options)).collect();
    let given = options.time_column.as_ref();
    let given = given.map(|given| columns::find(layout, "time_column", given)).transpose()?;
    let mut stamps = stamp_columns(layout, &kinds);
    let plain = |index: usize| TimeColumns::of(vec![(index, "")], Kind::Number);
    let fix = setting("time_column", &["NAME_OR_NUMBER"]);
    if let Some(index) = given {
        return match stamps.into_iter().find(|stamp| stamp.indices().any(|part| part == index)) {
            Some(stamp) => Ok(stamp),
            None if kinds[index] == Kind::Number => Ok(plain(index)),
            None => Err(Problem::new(format!(
                "{} holds neither numbers nor dates in a known form, such as 2024-01-31 12:00:00; \
                 rewrite it, or choose another with {fix}",
                layout.list([index])
            ))),
        };
    }
    // A lone column is the values, even if it rises.
    let is_alone = kinds.iter().filter(|&&kind| kind != Kind::Missing).count() < 2;
    let mut numbers = if is_alone { Vec::new() } else { numeric_candidates(layout, &kinds, value) };
    // A date that never changes labels the recording, unless nothing else tells the time.
    let moves = |stamp: &TimeColumns| stamp.indices().any(|index| !layout.columns[index].constant);
    let named = numbers.iter().any(|&index| names_time(&layout.columns[index].name));
    if named || stamps.iter().any(moves) {
        stamps.retain(moves);
    }
    if stamps.iter().any(|stamp| stamp.kind == Kind::Date) {
        stamps.retain(|stamp| stamp.kind == Kind::Date);
    }
    if !stamps.is_empty() {
        numbers = stamps.iter().filter_map(TimeColumns::first).collect();
    }
    let problem = match numbers[..] {
        [index] if stamps.is_empty() && only_counts(layout, index, options) => format!(
            "{} only counts the rows; give the seconds between them with {}, or choose the time",
            layout.list([index]),
            setting("time_unit", &["SECONDS"])
        ),
        [index] => return Ok(stamps.pop().unwrap_or_else(|| plain(index))),
        [] => format!(
            "has no column of dates in a known form, such as 2024-01-31 12:00:00, and none of \
             numbers that rise as time does: {}; if the rows are evenly spaced give {}, or else \
             rewrite the times, or choose them",
            layout.list_all(),
            setting("step", &["TIME"])
        ),
        _ => {
            format!("has several columns that could be the time: {}; choose", layout.list(numbers))
        }
    };
    Err(Problem::new(format!("{problem} with {fix}")))
}

/// A column's kind, where numbers such as 20240131 are dates if all of them can be.
fn kind(layout: &Layout, index: usize, options: &Options) -> Kind {
    let is_date = |row: &Row| {
        let cell = row.cell(index);
        matches!(cell.len(), 8 | 10 | 12 | 14)
            && (cell.starts_with("19") || cell.starts_with("20"))
            && cell.bytes().all(|byte| byte.is_ascii_digit())
            && Stamp::parse(&cell).is_some()
    };
    let dates = layout.sample.iter().filter(|row| is_date(row)).count();
    let column = &layout.columns[index];
    let compact = column.kind == Kind::Number && 100 * dates >= 99 * column.numbers.len();
    if compact && options.time_unit.is_none() { Kind::Date } else { column.kind }
}

/// Each way to a stamp: a column of them, or columns that together make one.
fn stamp_columns(layout: &Layout, kinds: &[Kind]) -> Vec<TimeColumns> {
    let cells = |index: usize| layout.sample.iter().map(move |row| row.cell(index));
    let of_kind = |kind: Kind| (0..kinds.len()).filter(move |&index| kinds[index] == kind);
    let mut clocks: Vec<usize> = of_kind(Kind::Clock).collect();
    let dated = |(parts, ending)| TimeColumns { ending, ..TimeColumns::of(parts, Kind::Date) };
    let mut stamps = Vec::from_iter(calendar::date_and_time(layout).map(dated));
    for date in of_kind(Kind::Date) {
        let (mut parts, mut ending) = (vec![(date, "")], "");
        let bare = cells(date).all(|cell| Stamp::parse(&cell).is_none_or(|s| s.clock.is_none()));
        let next = clocks.iter().position(|&clock| clock == date + 1);
        if let Some(place) = next.or((clocks.len() == 1).then_some(0)).filter(|_| bare) {
            parts.push((clocks.remove(place), " "));
        } else if let Some((time, end)) = calendar::time_from(layout, date + 1).filter(|_| bare) {
            parts.extend(time);
            ending = end;
        }
        stamps.push(dated((parts, ending)));
    }
    let alone = |clock| TimeColumns::of(vec![(clock, "")], Kind::Clock);
    stamps.extend(clocks.into_iter().map(alone));
    for stamp in &mut stamps {
        // AM, PM or a zone may stand in a cell of its own.
        let completes = |cell: Cow<str>| {
            let word = cell.len() > 1 && cell.bytes().all(|byte| byte.is_ascii_alphabetic());
            let offset = cell.starts_with(['+', '-']) && cell.len() >= 5 && !cell.contains('.');
            let spaced = layout.delimiter.is_loose();
            (word || offset && spaced) && Stamp::parse(&format!("1:00 {cell}")).is_some()
        };
        let last = stamp.parts[stamp.parts.len() - 1].0;
        let timed = cells(last).any(|cell| cell.contains(':'));
        let tail = (last + 1..kinds.len()).take_while(|&next| timed && cells(next).all(completes));
        stamp.parts.extend(tail.map(|next| (next, " ")));
    }
    stamps
}

/// The likeliest columns of plain numbers: by name, then by moving steadily.
fn numeric_candidates(layout: &Layout, kinds: &[Kind], value: Option<usize>) -> Vec<usize> {
    let fractions = (0..kinds.len()).filter(|&index| names_time(&layout.columns[index].name));
    let fractions: Vec<usize> =
        fractions.filter_map(|index| Some(calendar::fraction_of(layout, index)?.0)).collect();
    let numeric = (0..kinds.len()).filter(|&i| kinds[i] == Kind::Number && !fractions.contains(&i));
    let numeric: Vec<usize> = numeric.collect();
    // Dates in an unknown form are the time, whatever else rises.
    let unread = |column: &Profile| column.kind == Kind::Text && names_time(&column.name);
    let unread = layout.columns.iter().any(unread);
    type Test<'a> = &'a dyn Fn(usize, &Profile) -> bool;
    let tests: [Test; 6] = [
        &|_, column| names_time(&column.name) && column.steady,
        &|_, column| only_names_time(&column.name) && !column.constant,
        &|_, column| names_time(&column.unit) && column.steady,
        &|index, column| !unread && numeric.len() == 2 && index == numeric[0] && column.steady,
        &|_, column| !unread && column.steady && !column.is_index(),
        &|_, column| !unread && column.steady,
    ];
    let passing = |test: Test| -> Vec<usize> {
        let passes = |&index: &usize| Some(index) != value && test(index, &layout.columns[index]);
        numeric.iter().copied().filter(passes).collect()
    };
    tests.into_iter().map(passing).find(|found| !found.is_empty()).unwrap_or_default()
}

/// Such as `timestamp_ms`, but not `GTIME` or `response_time`, which are measurements.
fn only_names_time(name: &str) -> bool {
    const STARTS: [&str; 9] =
        ["time", "date", "stamp", "epoch", "elapsed", "unix", "zeit", "datum", "utc"];
    let words = cell::words(name);
    let opens = |word: &String| STARTS.iter().any(|start| word.starts_with(start));
    words.first().is_some_and(opens)
        || words.iter().any(|word| word == "timestamp")
        || (words.len() == 1 && words[0].len() > 3 && TimeUnit::named(&words[0]).is_some())
}

/// Whether the header says that a column is a row number, or leaves it unnamed as pandas does.
fn only_counts(layout: &Layout, index: usize, options: &Options) -> bool {
    let column = &layout.columns[index];
    let unnamed = column.name.is_empty() && layout.header.is_some() && column.counts_rows;
    options.time_unit.is_none()
        && !names_time(&column.name)
        && (unnamed || names_index(&column.name))
}

//! Which column, or columns, tell the time.

use std::borrow::Cow;

use super::cell::Kind;
use super::columns::{self, Profile, names_index, names_time};
use super::layout::Layout;
use super::rows::Row;
use super::stamp::Stamp;
use crate::error::{Outcome, Problem, setting};
use crate::options::Options;

#[derive(Clone, Debug)]
pub(super) struct TimeColumns {
    /// Each column, with what joins it to the one before.
    parts: Vec<(usize, &'static str)>,
    pub kind: Kind,
}

impl TimeColumns {
    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().map(|&(index, _)| index)
    }

    pub fn first(&self) -> usize {
        self.parts[0].0
    }

    /// Empty if any part is, since a date without its time of day would pass for midnight.
    #[inline]
    pub fn text<'a>(&self, row: &'a Row) -> Cow<'a, str> {
        let mut text = row.cell(self.first());
        for &(index, joint) in &self.parts[1..] {
            let part = row.cell(index);
            if part.is_empty() || text.is_empty() {
                return "".into();
            }
            text.to_mut().extend([joint, &part]);
        }
        text
    }
}

pub(super) fn choose(layout: &Layout, options: &Options) -> Outcome<TimeColumns> {
    let kinds: Vec<Kind> = (0..layout.columns.len()).map(|i| kind(layout, i, options)).collect();
    let given = options.time_column.as_ref();
    let given = given.map(|given| columns::find(layout, "time_column", given)).transpose()?;
    let mut stamps = stamp_columns(layout, &kinds);
    let plain = |index: usize| TimeColumns { parts: vec![(index, "")], kind: Kind::Number };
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
    let value = options.value_column.as_ref();
    let value = value.map(|given| columns::find(layout, "value_column", given)).transpose()?;
    let mut numbers = numeric_candidates(layout, &kinds, value);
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
        numbers = stamps.iter().map(TimeColumns::first).collect();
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
             numbers that rise as time does: {}; rewrite the times, or choose them",
            layout.list_all()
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
    let mut stamps = Vec::from_iter(calendar_columns(layout));
    for date in of_kind(Kind::Date) {
        let mut parts = vec![(date, "")];
        let bare = cells(date).all(|cell| Stamp::parse(&cell).is_none_or(|s| s.clock.is_none()));
        let next = clocks.iter().position(|&clock| clock == date + 1);
        if let Some(place) = next.or((clocks.len() == 1).then_some(0)).filter(|_| bare) {
            parts.push((clocks.remove(place), " "));
        }
        stamps.push(TimeColumns { parts, kind: Kind::Date });
    }
    let alone = |clock| TimeColumns { parts: vec![(clock, "")], kind: Kind::Clock };
    stamps.extend(clocks.into_iter().map(alone));
    for stamp in &mut stamps {
        // AM, PM or a zone may stand in a cell of its own.
        let completes = |cell: Cow<str>| {
            let word = cell.len() > 1 && cell.bytes().all(|byte| byte.is_ascii_alphabetic());
            let offset = cell.starts_with(['+', '-']) && cell.len() >= 5 && !cell.contains('.');
            let spaced = layout.delimiter == super::rows::Delimiter::Space;
            (word || offset && spaced) && Stamp::parse(&format!("1:00 {cell}")).is_some()
        };
        let last = stamp.parts[stamp.parts.len() - 1].0;
        let timed = cells(last).any(|cell| cell.contains(':'));
        let tail = (last + 1..kinds.len()).take_while(|&next| timed && cells(next).all(completes));
        stamp.parts.extend(tail.map(|next| (next, " ")));
    }
    stamps
}

/// Columns named year, month and so on.
fn calendar_columns(layout: &Layout) -> Option<TimeColumns> {
    const FIELDS: [(&[&str], &str); 6] = [
        (&["year", "yr", "yyyy"], ""),
        (&["month", "mon", "mo"], "-"),
        (&["day", "dy", "dd"], "-"),
        (&["hour", "hr", "hh", "time"], " "),
        (&["minute", "min", "mn"], ":"),
        (&["second", "sec", "ss"], ":"),
    ];
    let place = |&(names, joint): &(&[&str], &'static str)| {
        let named = |column: &Profile| names.contains(&column.name.to_lowercase().as_str());
        Some((layout.columns.iter().position(named)?, joint))
    };
    let parts: Vec<_> = FIELDS.iter().map_while(place).collect();
    (parts.len() >= 2).then_some(TimeColumns { parts, kind: Kind::Date })
}

/// The likeliest columns of plain numbers: by name, then by moving steadily.
fn numeric_candidates(layout: &Layout, kinds: &[Kind], value: Option<usize>) -> Vec<usize> {
    let numeric: Vec<usize> = (0..kinds.len()).filter(|&i| kinds[i] == Kind::Number).collect();
    // Dates in an unknown form are the time, whatever else rises.
    let unread = |column: &Profile| column.kind == Kind::Text && names_time(&column.name);
    let unread = layout.columns.iter().any(unread);
    type Test<'a> = &'a dyn Fn(usize, &Profile) -> bool;
    let tests: [Test; 5] = [
        &|_, column| names_time(&column.name) && column.steady,
        &|_, column| names_time(&column.name) && column.name.len() > 2 && !column.constant,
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

/// Whether the header says that a column is a row number, or leaves it unnamed as pandas does.
fn only_counts(layout: &Layout, index: usize, options: &Options) -> bool {
    let column = &layout.columns[index];
    let unnamed = column.name.is_empty() && layout.header.is_some() && column.counts_rows;
    options.time_unit.is_none()
        && !names_time(&column.name)
        && (unnamed || names_index(&column.name))
}

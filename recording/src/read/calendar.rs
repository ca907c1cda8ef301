//! Times that are spread over several columns of numbers. A column counts only if its name, its
//! place and its values all fit, since `DD`, `min` and `sec` name measurements too.

use std::ops::RangeInclusive;

use super::cell::{self, Kind};
use super::columns::Profile;
use super::layout::Layout;
use super::number::roughly;
use super::rows::Row;
use crate::options::TimeUnit;

/// A column, and what joins it to the one before.
pub(super) type Part = (usize, &'static str);

struct Field {
    names: &'static [&'static str],
    values: RangeInclusive<f64>,
    joint: &'static str,
}

const YEAR: Field = Field { names: &["year", "yr", "yyyy", "yy"], values: 0.0..=9999.0, joint: "" };
const MONTH: Field = Field { names: &["month", "mon", "mo", "mm"], values: 1.0..=12.0, joint: "-" };
const DAY: Field = Field { names: &["day", "dy", "dd"], values: 1.0..=31.0, joint: "-" };
const HOUR: Field = Field { names: &["hour", "hr", "hh"], values: 0.0..=24.0, joint: " " };
const MINUTE: Field =
    Field { names: &["minute", "min", "mn", "mm", "mi"], values: 0.0..=59.0, joint: ":" };
const SECOND: Field = Field { names: &["second", "sec", "ss"], values: 0.0..=61.0, joint: ":" };
/// Such as 12:30 or 1230.
const CLOCK_NAMES: [&str; 5] = ["hour", "hr", "hh", "time", "hhmm"];

impl Field {
    fn at(&self, layout: &Layout, index: usize) -> Option<Part> {
        let column = layout.columns.get(index)?;
        let fractional = self.names == SECOND.names;
        let fits =
            |number: &&f64| self.values.contains(number) && (fractional || number.fract() == 0.0);
        let numbers = column.kind == Kind::Number
            && 10 * column.numbers.iter().filter(fits).count() > 9 * column.numbers.len();
        let month_names = self.names == MONTH.names && column.kind == Kind::Text;
        (is_named(column, self.names) && (numbers || month_names)).then_some((index, self.joint))
    }

    fn nearest(&self, layout: &Layout, to: usize) -> Option<Part> {
        let found = (0..layout.columns.len()).filter_map(|index| self.at(layout, index));
        found.min_by_key(|&(index, _)| index.abs_diff(to))
    }
}

fn is_named(column: &Profile, names: &[&str]) -> bool {
    names.contains(&column.name.to_lowercase().as_str())
}

/// Columns of year, month and so on, and what completes their text.
pub(super) fn date_and_time(layout: &Layout) -> Option<(Vec<Part>, &'static str)> {
    let year = YEAR.nearest(layout, 0)?;
    let mut parts = vec![year, MONTH.nearest(layout, year.0)?];
    let Some(day) = DAY.nearest(layout, parts[1].0) else { return Some((parts, "")) };
    parts.push(day);
    let is_clock = |column: &Profile| {
        is_named(column, &CLOCK_NAMES) && (column.kind == Kind::Clock || column.is_whole())
    };
    let (time, ending) = match HOUR.nearest(layout, day.0) {
        Some((hour, _)) => time_from(layout, hour)?,
        None => (Vec::from_iter(layout.columns.iter().position(is_clock).map(|at| (at, " "))), ""),
    };
    parts.extend(time);
    Some((parts, ending))
}

/// A column of hours with the minutes and seconds right after it, and what completes their text.
pub(super) fn time_from(layout: &Layout, hour: usize) -> Option<(Vec<Part>, &'static str)> {
    let fields = [HOUR, MINUTE, SECOND].into_iter().zip(hour..);
    let parts: Vec<Part> = fields.map_while(|(field, index)| field.at(layout, index)).collect();
    let ending = if parts.len() == 1 { ":00" } else { "" };
    (!parts.is_empty()).then_some((parts, ending))
}

/// The column that holds the rest of the second in column `whole`, as `nsecs` does for `secs`, and
/// its unit.
pub(super) fn fraction_of(layout: &Layout, whole: usize) -> Option<(usize, TimeUnit)> {
    let beside = [Some(whole + 1), whole.checked_sub(1)];
    beside.into_iter().flatten().find_map(|index| as_fraction(layout, whole, index))
}

fn as_fraction(layout: &Layout, whole: usize, index: usize) -> Option<(usize, TimeUnit)> {
    let seconds = &layout.columns[whole];
    let column = layout.columns.get(index).filter(|column| column.is_whole())?;
    let stem_and_unit = |column: &Profile| {
        let mut words = cell::words(&column.name);
        (words.pop().and_then(|last| TimeUnit::named(&last)), words)
    };
    let ((unit, stem), (whole_unit, whole_stem)) = (stem_and_unit(column), stem_and_unit(seconds));
    let unit =
        unit.filter(|unit| unit.nanoseconds < 1e9 && (stem.is_empty() || stem == whole_stem))?;
    let in_a_second = |number: &f64| (0.0..1e9).contains(&(number * unit.nanoseconds));
    if !column.numbers.iter().all(in_a_second)
        || (seconds.kind == Kind::Number && !seconds.is_whole())
    {
        return None;
    }
    // A bare `ms` may be a latency, so it must also put the rows of each second in order.
    let count = |row: &Row| roughly(&row.cell(index));
    let tied = layout.sample.windows(2).filter(|pair| pair[0].cell(whole) == pair[1].cell(whole));
    let rises: Vec<bool> = tied.map(|pair| count(&pair[0]) < count(&pair[1])).collect();
    let orders = rises.len() >= 8 && 20 * rises.iter().filter(|&&up| !up).count() <= rises.len();
    let named_pair = whole_unit == Some(TimeUnit::SECOND) && unit.nanoseconds < 1e6;
    (named_pair || orders).then_some((index, unit))
}

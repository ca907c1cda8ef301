//! How to turn the chosen cells of a row into a time and a value.

use aoilab_model::time::Span;
use jiff::civil::Date;

use super::cell::{self, Kind};
use super::evidence::{Dates, Marks};
use super::layout::Layout;
use super::number::{Numeral, roughly};
use super::remarks::Remarks;
use super::rows::{Delimiter, Row, Rows};
use super::source::Source;
use super::stamp::{Day, SECOND, Stamp};
use super::time_column::TimeColumns;
use super::unit;
use crate::error::{Outcome, Problem, setting};
use crate::options::{DateOrder, Decimal, Options, TimeUnit};
use crate::words::shown;

pub(super) struct Format {
    pub time: TimeColumns,
    pub value: usize,
    pub decimal: Decimal,
    times: Times,
    slowdown: f64,
    /// What stands beside each value, such as `°C`.
    value_unit: String,
}

enum Times {
    Dates {
        order: Option<DateOrder>,
        offsets: bool,
    },
    /// With `minutes_first`, 12:30 is twelve and a half minutes.
    Clocks {
        minutes_first: bool,
    },
    Counts {
        unit: TimeUnit,
        known: String,
        decimal: Decimal,
        beside: String,
    },
    /// Each row is one step after the last.
    Steps {
        unit: TimeUnit,
        known: String,
    },
}

/// Why a cell gives no time or no value.
pub(super) enum Flaw {
    /// Empty, or a word.
    Absent,
    Unreadable,
    /// Readable, but not in the way of the other cells, so that some of them may be misread.
    Conflict(String),
}

impl Format {
    pub fn settle(
        source: &Source,
        layout: &Layout,
        time: TimeColumns,
        value: usize,
        options: &Options,
        remarks: &mut Remarks,
    ) -> Outcome<Format> {
        let stamps = || layout.sample.iter().filter_map(|row| Stamp::parse(&time.text(row)));
        let open = time.kind == Kind::Date
            && stamps().any(|stamp| matches!(stamp.day, Some(Day::Open { .. })));
        let (dates, marks) = scan(source, layout, &time, value, open, options)?;
        let marks_in = |index: usize| {
            let mut marks = Marks::default();
            layout.sample.iter().for_each(|row| marks.see(row.line, &row.cell(index)));
            marks
        };
        let numeric = (0..layout.columns.len()).filter(|&i| layout.columns[i].kind == Kind::Number);
        let elsewhere = numeric.into_iter().find_map(|index| marks_in(index).proven);
        let decimal = match options.decimal {
            Some(decimal) => decimal,
            None => marks.verdict(elsewhere, layout.delimiter, remarks)?,
        };
        check_commas(layout, value, decimal)?;
        if options.date_order.is_some() && !open {
            remarks.warn("the date order was not needed: no date here can be misread".to_owned());
        }
        let short_clocks = time.kind == Kind::Clock && stamps().all(|stamp| !stamp.has_seconds);
        let slowdown = f64::from(options.slowdown);
        let times = match (time.kind, options.time_unit) {
            (Kind::Number, given) => {
                let (unit, known) = match (&time.step, given) {
                    (Some(step), _) => step.clone(),
                    (None, Some(unit)) => (unit, "as given".to_owned()),
                    (None, None) => {
                        let (unit, known) =
                            unit::detect(layout, time.first().unwrap_or(0), remarks)?;
                        (unit, known.to_owned())
                    }
                };
                unit::check(unit, slowdown)?;
                match time.first() {
                    Some(index) => {
                        let elsewhere = options.decimal.or(marks.proven).or(elsewhere);
                        let decimal =
                            marks_in(index).verdict(elsewhere, layout.delimiter, remarks)?;
                        unit::check_resolution(layout, index, unit, slowdown)?;
                        Times::Counts { unit, known, decimal, beside: usual_unit(layout, index) }
                    }
                    None => Times::Steps { unit, known },
                }
            }
            _ if options.slowdown > 1 => {
                return Err(Problem::new(format!(
                    "{} holds stamps, and only times that are numbers can be slowed down; write \
                     them as seconds, or leave out {}",
                    layout.list(time.first()),
                    setting("slowdown", &["FACTOR"])
                )));
            }
            (_, Some(TimeUnit::SECOND)) if short_clocks => Times::Clocks { minutes_first: true },
            (_, Some(_)) => {
                return Err(Problem::new(format!(
                    "{} holds stamps, which have no unit; leave out {}",
                    layout.list(time.first()),
                    setting("time_unit", &["UNIT"])
                )));
            }
            (Kind::Clock, None) => {
                if short_clocks {
                    let fix = setting("time_unit", &["s"]);
                    remarks.warn(format!(
                        "the times are read as hours and minutes; for minutes and seconds give {fix}"
                    ));
                }
                Times::Clocks { minutes_first: false }
            }
            (_, None) => Times::Dates {
                order: options.date_order.or(dates.verdict(remarks)?).filter(|_| open),
                offsets: stamps().next().is_some_and(|stamp| stamp.offset.is_some()),
            },
        };
        Ok(Format { time, value, decimal, times, slowdown, value_unit: usual_unit(layout, value) })
    }

    pub fn counts_steps(&self) -> bool {
        matches!(self.times, Times::Steps { .. })
    }

    /// In nanoseconds since some origin, for a row with this `stamp` after so many `steps`.
    #[inline]
    pub fn time_of(&self, row: &Row, stamp: &str, steps: u64) -> Result<i128, Flaw> {
        let whole = self.whole_time(stamp, steps)?;
        let Some((index, unit)) = self.time.fraction else { return Ok(whole) };
        let within = |count: &f64| (0.0..1e9).contains(&(count * unit.nanoseconds));
        let count = roughly(&row.cell(index)).filter(within).ok_or(Flaw::Unreadable)?;
        Ok(whole + (count * unit.nanoseconds * self.slowdown) as i128)
    }

    #[inline]
    fn whole_time(&self, text: &str, steps: u64) -> Result<i128, Flaw> {
        let flaw = || if cell::has_digit(text) { Flaw::Unreadable } else { Flaw::Absent };
        match &self.times {
            Times::Steps { unit, .. } => {
                Ok((steps as f64 * unit.nanoseconds * self.slowdown).round() as i128)
            }
            Times::Counts { unit, decimal, beside, .. } => {
                let slowed = TimeUnit { nanoseconds: unit.nanoseconds * self.slowdown };
                let numeral = numeral(text, *decimal, beside)?;
                let exact = numeral.nanoseconds(*decimal, slowed).ok_or(Flaw::Unreadable)?;
                // Day numbers carry rounding noise, and a spreadsheet keeps only milliseconds.
                let grain = if *unit == TimeUnit::DAY { 1_000_000 } else { return Ok(exact) };
                Ok((exact + grain / 2).div_euclid(grain) * grain)
            }
            Times::Clocks { minutes_first } => {
                let stamp = Stamp::parse(text).filter(|s| s.day.is_none()).ok_or_else(flaw)?;
                let clock = stamp.clock.unwrap_or(0) - stamp.offset.unwrap_or(0) * SECOND;
                Ok((if *minutes_first && !stamp.has_seconds { clock / 60 } else { clock }).into())
            }
            Times::Dates { order, offsets } => {
                let stamp = Stamp::parse(text).ok_or_else(flaw)?;
                let date = date_of(stamp.day.ok_or(Flaw::Unreadable)?, *order)?;
                if stamp.offset.is_some() != *offsets {
                    return Err(Flaw::Conflict(
                        "mixes with stamps of the other kind, with and without a UTC offset; \
                         give all of them one, or none"
                            .to_owned(),
                    ));
                }
                let seconds = date.duration_since(Date::ZERO).as_secs() - stamp.offset.unwrap_or(0);
                Ok(i128::from(seconds) * i128::from(SECOND) + i128::from(stamp.clock.unwrap_or(0)))
            }
        }
    }

    #[inline]
    pub fn value_of(&self, text: &str) -> Result<f64, Flaw> {
        if self.decimal == Decimal::Point
            && self.value_unit.is_empty()
            && let Ok(value) = text.parse::<f64>()
            && value.is_finite()
        {
            return Ok(value);
        }
        numeral(text, self.decimal, &self.value_unit)?.value(self.decimal).ok_or(Flaw::Unreadable)
    }

    /// For times of day without dates, the time at which they start again from zero.
    pub fn midnight(&self) -> Option<Span> {
        let Times::Clocks { minutes_first } = self.times else { return None };
        Some(Span::from_ticks(SECOND * if minutes_first { 3_600 } else { 86_400 }))
    }

    pub fn time_description(&self) -> String {
        match &self.times {
            Times::Counts { unit, known, .. } | Times::Steps { unit, known } => {
                let slowed = format!(", slowed down {} times", self.slowdown);
                let slowed = if self.slowdown > 1.0 { slowed.as_str() } else { "" };
                let what =
                    if self.time.step.is_some() { unit.as_step() } else { unit.description() };
                format!("{what}, {known}{slowed}")
            }
            Times::Clocks { minutes_first: true } => "minutes and seconds".to_owned(),
            Times::Clocks { minutes_first: false } => "times of day".to_owned(),
            Times::Dates { order, offsets } => format!(
                "dates{}{}",
                order.map(|order| format!(", {}", order.description())).unwrap_or_default(),
                if *offsets { ", with UTC offsets" } else { "" }
            ),
        }
    }
}

/// Reads on until the date order and the decimal mark are settled, or the file ends.
fn scan(
    source: &Source,
    layout: &Layout,
    time: &TimeColumns,
    value: usize,
    open_dates: bool,
    options: &Options,
) -> Outcome<(Dates, Marks)> {
    let (mut dates, mut marks) = (Dates::default(), Marks::default());
    let mut rows = Rows::of(source, layout.delimiter)?;
    loop {
        let wants_dates = open_dates && options.date_order.is_none() && !dates.is_settled();
        let wants_marks = options.decimal.is_none() && marks.proven.is_none();
        let row = if wants_dates || wants_marks { rows.next()? } else { None };
        let Some(row) = row else { return Ok((dates, marks)) };
        if row.line >= layout.first_line && !row.is_comment() && layout.filter.takes(row) {
            if wants_dates {
                dates.see(row.line, &time.text(row));
            }
            marks.see(row.line, &row.cell(value));
        }
    }
}

/// Between spaces, a comma in every number more likely separates two readings than thousands.
fn check_commas(layout: &Layout, value: usize, decimal: Decimal) -> Outcome<()> {
    let is_pair = |row: &Row| row.cell(value).contains(',') && !row.cell(value).contains('.');
    let spaced = layout.delimiter == Delimiter::Space;
    if !(spaced && decimal == Decimal::Point && layout.sample.iter().all(is_pair)) {
        return Ok(());
    }
    let problem = format!(
        "`{}` may be several readings, in a line whose other cells are separated by spaces; use \
         one separator throughout, or if it marks decimals give {}",
        shown(&layout.sample[0].cell(value)),
        setting("decimal", &["comma"])
    );
    Err(Problem::at(layout.sample[0].line, problem))
}

/// The unit that stands beside the middle one of a column's first numbers, sorted by unit.
fn usual_unit(layout: &Layout, index: usize) -> String {
    let unit = |row: &Row| Some(Numeral::split(&row.cell(index))?.unit.to_owned());
    let mut units: Vec<String> = layout.sample.iter().filter_map(unit).collect();
    units.sort_unstable();
    units.get(units.len() / 2).cloned().unwrap_or_default()
}

fn numeral<'a>(text: &'a str, decimal: Decimal, unit: &str) -> Result<Numeral<'a>, Flaw> {
    let Some(numeral) = Numeral::split(text) else {
        let absent = !cell::has_digit(text) || cell::is_spreadsheet_error(text);
        return Err(if absent { Flaw::Absent } else { Flaw::Unreadable });
    };
    match numeral.fits(decimal) {
        true if numeral.unit == unit => Ok(numeral),
        false if numeral.is_valid() => Err(Flaw::Conflict(format!(
            "has no decimal {}, as the column is taken to have; write all numbers one way, or \
             correct {}",
            decimal.name(),
            setting("decimal", &[decimal.other().name()])
        ))),
        _ => Err(Flaw::Unreadable),
    }
}

fn date_of(day: Day, order: Option<DateOrder>) -> Result<Date, Flaw> {
    let date = match day {
        Day::Known(date) => Some(date),
        Day::Open { .. } => order.and_then(|order| day.in_order(order)),
    };
    date.ok_or_else(|| {
        let usual = [DateOrder::Dmy, DateOrder::Mdy];
        if usual.into_iter().all(|other| day.in_order(other).is_none()) {
            return Flaw::Unreadable;
        }
        Flaw::Conflict(format!(
            "is no date when read {}, as the column is; write all dates one way, or correct {}",
            order.map_or("year first", DateOrder::description),
            setting("date_order", &["dmy", "mdy"])
        ))
    })
}

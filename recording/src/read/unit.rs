//! The unit of a time column of plain numbers.

use super::cell::words;
use super::layout::Layout;
use super::number::Numeral;
use super::remarks::Remarks;
use crate::error::{Outcome, Problem, setting};
use crate::options::TimeUnit;

/// Epoch seconds from 1973 to 2103. Larger units of such a time do not overlap this range.
pub(super) const EPOCH_SECONDS: std::ops::Range<f64> = 1e8..4.2e9;
/// A spreadsheet's day numbers from 1954 to 2091.
const SERIAL_DAYS: std::ops::Range<f64> = 20_000.0..70_000.0;
const YEARS: std::ops::Range<f64> = 1800.0..2101.0;

/// The unit, and how it is known.
pub(super) fn detect(
    layout: &Layout,
    index: usize,
    remarks: &mut Remarks,
) -> Outcome<(TimeUnit, &'static str)> {
    let column = &layout.columns[index];
    let first = layout.sample[0].cell(index);
    let beside = Numeral::split(&first).map_or("", |numeral| numeral.unit);
    // In `day_time_ms` the last word is the unit, but in `seconds of day` the first.
    let stated = |text: &str| {
        let words = words(text);
        let before = words.split(|word| matches!(word.as_str(), "of" | "since")).next()?;
        before.iter().rev().find_map(|word| TimeUnit::named(word))
    };
    if let Some(unit) = [beside, &column.unit, &column.name].into_iter().find_map(stated) {
        return Ok((unit, "as the file says"));
    }
    let mostly = |range: &std::ops::Range<f64>, scale: f64| {
        let inside = column.numbers.iter().filter(|&&number| range.contains(&(number / scale)));
        10 * inside.count() > 9 * column.numbers.len()
    };
    if let Some(scale) = [1.0, 1e3, 1e6, 1e9].into_iter().find(|&s| mostly(&EPOCH_SECONDS, s)) {
        return Ok((TimeUnit { nanoseconds: 1e9 / scale }, "since 1970, by their size"));
    }
    let unsure = |other: &str, unit: &str| {
        Err(Problem::new(format!(
            "{} could be seconds or {other}; say which with {}",
            layout.list([index]),
            setting("time_unit", &["s", unit])
        )))
    };
    if mostly(&SERIAL_DAYS, 1.0) {
        let dated = words(&column.name).iter().any(|word| word.starts_with("dat"));
        return match dated {
            true => Ok((TimeUnit::DAY, "as a spreadsheet numbers them")),
            false => unsure("a spreadsheet's day numbers", "days"),
        };
    }
    if mostly(&YEARS, 1.0) {
        return unsure("years", "years");
    }
    remarks.warn(format!(
        "{} gives no unit and is read as seconds; if that is wrong, give {}",
        layout.column(index),
        setting("time_unit", &["UNIT"])
    ));
    Ok((TimeUnit::SECOND, "by default"))
}

/// Refuses a unit that the model's clock, which counts nanoseconds, cannot keep.
pub(super) fn check(unit: TimeUnit, slowdown: f64) -> Outcome<()> {
    match unit.nanoseconds * slowdown {
        ..0.999 => Err(too_fine()),
        4e18.. => Err(Problem::new(format!(
            "slowed down so much, one step is past the limit of 126 years; lower {}",
            setting("slowdown", &["FACTOR"])
        ))),
        _ => Ok(()),
    }
}

/// Refuses a column whose times are closer than the model's clock can tell.
pub(super) fn check_resolution(
    layout: &Layout,
    index: usize,
    unit: TimeUnit,
    slowdown: f64,
) -> Outcome<()> {
    let numbers = &layout.columns[index].numbers;
    let steps = numbers.windows(2).map(|pair| (pair[1] - pair[0]).abs() * unit.nanoseconds);
    let fine = steps.filter(|step| *step > 0.0 && step * slowdown < 0.999).count();
    if 2 * fine > numbers.len() { Err(too_fine()) } else { Ok(()) }
}

fn too_fine() -> Problem {
    Problem::new(format!(
        "its readings are under 1 ns apart, which is finer than aoilab's clock; stretch its time \
         with {}",
        setting("slowdown", &["1000000"])
    ))
}

//! What each column holds, and which one is the value.

use super::cell::{self, Kind};
use super::layout::Layout;
use super::number::roughly;
use super::remarks::Remarks;
use super::rows::Row;
use super::sensors;
use super::time_column::TimeColumns;
use crate::error::{Outcome, Problem, setting};
use crate::options::{Options, TimeUnit};
use crate::words::shown;

/// A column as the first rows show it.
#[derive(Clone, Debug)]
pub(super) struct Profile {
    /// Empty if the header gives none; so too the unit.
    pub name: String,
    pub unit: String,
    /// In free-form lines, the cells that stand before this column's numbers.
    pub labels: Vec<(usize, String)>,
    pub kind: Kind,
    pub numbers: Vec<f64>,
    /// Small whole numbers that go up, or down, by one.
    pub counts_rows: bool,
    /// Nearly always moves the same way, as time does.
    pub steady: bool,
    pub constant: bool,
}

impl Profile {
    pub fn of(sample: &[Row], index: usize, kind: Kind) -> Profile {
        let numbers: Vec<f64> = sample.iter().filter_map(|row| roughly(&row.cell(index))).collect();
        let steps = |wanted: fn(f64) -> bool| {
            numbers.windows(2).filter(|pair| wanted(pair[1] - pair[0])).count()
        };
        let (up, down) = (steps(|step| step > 0.0), steps(|step| step < 0.0));
        let by_one = steps(|step| step == 1.0).max(steps(|step| step == -1.0));
        let small_and_whole = numbers.iter().all(|number| number.fract() == 0.0 && *number < 1e8);
        let first = sample.first().map(|row| row.cell(index));
        Profile {
            name: String::new(),
            unit: String::new(),
            labels: Vec::new(),
            kind,
            counts_rows: small_and_whole && by_one > 0 && 10 * (by_one + 1) >= 9 * numbers.len(),
            steady: up + down > 0 && 4 * up.min(down) <= up.max(down),
            constant: match kind {
                Kind::Number => up + down == 0,
                _ => sample.iter().all(|row| Some(row.cell(index)) == first),
            },
            numbers,
        }
    }

    pub fn is_whole(&self) -> bool {
        self.kind == Kind::Number && self.numbers.iter().all(|number| number.fract() == 0.0)
    }

    #[inline]
    pub fn is_labelled_in(&self, row: &Row) -> bool {
        self.labels.iter().all(|(index, label)| row.cell(*index) == *label)
    }

    /// Whether the column numbers the rows, by its name or by what it holds.
    pub fn is_index(&self) -> bool {
        self.counts_rows || (self.steady && names_index(&self.name))
    }
}

pub(super) fn names_time(name: &str) -> bool {
    const PARTS: [&str; 8] = ["time", "date", "stamp", "epoch", "elapsed", "unix", "zeit", "datum"];
    const WORDS: [&str; 8] = ["t", "ts", "utc", "clock", "temps", "tiempo", "tijd", "tid"];
    let words = cell::words(name);
    let is_time = |word: &String| PARTS.iter().any(|part| word.contains(part));
    words.iter().any(is_time)
        || words.first().is_some_and(|word| WORDS.contains(&word.as_str()))
        || matches!(&words[..], [word] if TimeUnit::named(word).is_some() && word.len() > 1)
}

pub(super) fn names_index(name: &str) -> bool {
    const WORDS: [&str; 15] = [
        "index", "idx", "id", "i", "n", "no", "nr", "num", "number", "row", "record", "sample",
        "seq", "count", "unnamed",
    ];
    name == "#" || cell::words(name).iter().any(|word| WORDS.contains(&word.as_str()))
}

/// The column that the user means by a number from 1, a name, or a part of only one name.
pub(super) fn find(layout: &Layout, key: &str, given: &str) -> Outcome<usize> {
    let wanted = cell::clean(given.as_bytes()).to_lowercase();
    let all = 0..layout.columns.len();
    let with_name = |fits: &dyn Fn(&str) -> bool| -> Vec<usize> {
        all.clone().filter(|&index| fits(&layout.columns[index].name)).collect()
    };
    let number = wanted.parse::<usize>().ok();
    let searches = [
        all.clone().filter(|index| Some(index + 1) == number).collect(),
        with_name(&|name| name == given),
        with_name(&|name| name.to_lowercase() == wanted),
        with_name(&|name| number.is_none() && name.to_lowercase().contains(&wanted)),
        all.clone().filter(|&index| layout.columns[index].unit.to_lowercase() == wanted).collect(),
    ];
    let (given, fix) =
        (shown(given), setting(key, &[if key == "where" { "NUMBER=VALUE" } else { "NUMBER" }]));
    match searches.iter().find(|found| !found.is_empty()).map(Vec::as_slice) {
        Some(&[index]) if !wanted.is_empty() => Ok(index),
        Some(several) if !wanted.is_empty() => Err(Problem::new(format!(
            "`{given}` could be any of {}; choose with {fix}",
            layout.list(several.iter().copied())
        ))),
        _ => Err(Problem::new(format!(
            "has no column `{given}`, only {}; choose with {fix}",
            layout.list_all()
        ))),
    }
}

pub(super) fn choose_value(
    layout: &Layout,
    time: &TimeColumns,
    options: &Options,
    remarks: &mut Remarks,
) -> Outcome<usize> {
    let is_time = |index: usize| time.indices().any(|other| other == index);
    let fix = setting("value_column", &["NAME_OR_NUMBER"]);
    if let Some(given) = &options.value_column {
        let index = find(layout, "value_column", given)?;
        let column = &layout.columns[index];
        let fault = match column.kind {
            _ if is_time(index) => "is the time, so it cannot be the value too",
            Kind::Date | Kind::Clock => "holds times, not values",
            _ => {
                if column.counts_rows {
                    remarks.warn(format!("{} seems only to count the rows", layout.column(index)));
                }
                return Ok(index);
            }
        };
        return Err(Problem::new(format!("{} {fault}; choose with {fix}", layout.list([index]))));
    }
    let numeric = |&index: &usize| layout.columns[index].kind == Kind::Number && !is_time(index);
    let numeric: Vec<usize> = (0..layout.columns.len()).filter(numeric).collect();
    let is_signal = |index: &usize| {
        let column = &layout.columns[*index];
        !(column.is_index() || column.constant || column.steady && names_time(&column.name))
    };
    let (mut signals, others): (Vec<usize>, Vec<usize>) =
        numeric.iter().copied().partition(is_signal);
    let is_id = |index: &usize| sensors::numbers_sensors(&layout.columns[*index]);
    if !signals.iter().all(is_id) {
        signals.retain(|index| !is_id(index));
    }
    let problem = match (&signals[..], &others[..]) {
        (&[index], _) => {
            let idle = others.iter().copied().filter(|other| layout.columns[*other].constant);
            let idle = idle.filter(|other| !is_id(other) && !layout.filter.names(*other));
            let idle = layout.list(idle);
            if !idle.is_empty() {
                remarks
                    .warn(format!("passed over {idle} as constant at first; to use it give {fix}"));
            }
            return Ok(index);
        }
        ([], &[index]) if !names_index(&layout.columns[index].name) => return Ok(index),
        ([], []) => format!("has no column of numbers beside the time: {}", layout.list_all()),
        ([], _) => format!("has no column that looks like a signal: {}", layout.list_all()),
        _ => format!("has several columns that could be the value: {}", layout.list(signals)),
    };
    Err(Problem::new(format!("{problem}; choose with {fix}")))
}

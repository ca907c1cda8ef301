//! The fixed time between rows that an instrument states above its readings.

use super::cell::{self, Kind};
use super::layout::Layout;
use super::number::Numeral;
use crate::options::{Decimal, TimeUnit};

/// Without spaces or marks. Oscilloscopes and LabVIEW give these in seconds, and do not say so.
const IN_SECONDS: [&str; 4] = ["deltax", "increment", "xincrement", "xincr"];
const STEPS: [&str; 8] = [
    "dt",
    "deltat",
    "timestep",
    "interval",
    "sampleinterval",
    "samplinginterval",
    "sampleperiod",
    "samplingperiod",
];
const RATES: [&str; 5] = ["fs", "samplerate", "samplingrate", "samplingfreq", "samplingfrequency"];

#[derive(Clone, Debug)]
pub(super) struct StatedStep {
    pub step: TimeUnit,
    /// The header's word for it.
    pub key: String,
    pub unit_assumed: bool,
}

/// The one nearest the readings: below its name in the header, or after it on a line above.
pub(super) fn stated(layout: &Layout) -> Option<StatedStep> {
    let empty = layout.columns.iter().filter(|column| column.kind == Kind::Missing);
    let below_name = empty.into_iter().find_map(|column| interpret(&column.name, &column.unit));
    below_name.or_else(|| {
        layout.preamble.iter().rev().find_map(|row| {
            let cells: Vec<_> = row.cells().filter(|cell| !cell.is_empty()).collect();
            let line = cells.join("\t");
            let (key, rest) = line.split_at(line.find(|c: char| c.is_ascii_digit() || c == '.')?);
            // A unit may have a cell of its own; a second number is another channel's.
            let mut rest = rest.split('\t');
            let (number, unit) = (rest.next()?, rest.next().filter(|next| !cell::has_digit(next)));
            interpret(key, &format!("{number} {}", unit.unwrap_or_default()))
        })
    })
}

fn interpret(key: &str, value: &str) -> Option<StatedStep> {
    let numeral = Numeral::split(value.trim())?;
    let number = match [Decimal::Point, Decimal::Comma].map(|mark| numeral.value(mark)) {
        [Some(_), Some(_)] if value.contains(',') => return None,
        [point, comma] => point.or(comma)?,
    };
    let (name, in_key) = key.split_once(['(', '[']).unwrap_or((key, ""));
    let in_key = in_key.split([')', ']']).next().unwrap_or_default();
    let unit = if numeral.unit.is_empty() { in_key } else { numeral.unit }.trim();
    let word = cell::words(name).concat();
    let is_rate = RATES.contains(&word.as_str());
    let in_seconds = IN_SECONDS.contains(&word.as_str());
    if !(is_rate || in_seconds || STEPS.contains(&word.as_str())) {
        return None;
    }
    let unit_assumed = unit.is_empty() && !in_seconds;
    let step = TimeUnit::of_step(number, if unit.is_empty() && is_rate { "Hz" } else { unit })?;
    let key = name.trim_matches(|c: char| !c.is_alphanumeric()).replace('\t', " ");
    Some(StatedStep { step, key, unit_assumed })
}

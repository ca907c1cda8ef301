//! What the cells of a column reveal about its date order and its decimal mark.

use super::number::Numeral;
use super::remarks::Remarks;
use super::rows::Delimiter;
use super::stamp::{Day, Stamp};
use crate::error::{Outcome, Problem, setting};
use crate::options::{DateOrder, Decimal};
use crate::words::shown;

/// Changes of date that show which end of 21/05/14 is the year.
const ENOUGH_CHANGES: u32 = 8;

#[derive(Debug, Default)]
pub(super) struct Dates {
    /// The orders that make a date of every cell so far.
    possible: Vec<DateOrder>,
    example: Option<(u64, String)>,
    latest: [u32; 3],
    /// How often each field has changed.
    changes: [u32; 3],
}

impl Dates {
    pub fn see(&mut self, line: u64, text: &str) {
        let Some(day @ Day::Open { fields, .. }) = Stamp::parse(text).and_then(|stamp| stamp.day)
        else {
            return;
        };
        if fields == self.latest {
            return;
        }
        let known = self.example.is_some();
        let mut possible = if known { self.possible.clone() } else { DateOrder::ALL.to_vec() };
        possible.retain(|&order| day.in_order(order).is_some());
        if possible.is_empty() {
            return;
        }
        for ((changes, old), new) in self.changes.iter_mut().zip(self.latest).zip(fields) {
            *changes += u32::from(known && old != new);
        }
        self.example.get_or_insert_with(|| (line, shown(text)));
        (self.possible, self.latest) = (possible, fields);
    }

    /// The orders still in question. A year seldom comes first, so that order counts only where
    /// the last field moves faster than the first, as a day would.
    fn plausible(&self) -> Vec<DateOrder> {
        let unlikely = self.changes[2] <= self.changes[0] && self.possible.len() > 1;
        let kept = |order: &DateOrder| *order != DateOrder::Ymd || !unlikely;
        self.possible.iter().copied().filter(kept).collect()
    }

    pub fn is_settled(&self) -> bool {
        let changed = self.changes.iter().sum::<u32>() >= ENOUGH_CHANGES;
        self.possible.len() == 1 || (changed && self.plausible().len() == 1)
    }

    pub fn verdict(&self, remarks: &mut Remarks) -> Outcome<Option<DateOrder>> {
        let plausible = self.plausible();
        let (Some((line, example)), [first, _, ..]) = (&self.example, &plausible[..]) else {
            return Ok(plausible.first().copied());
        };
        let readings: Vec<&str> = plausible.iter().map(|order| order.description()).collect();
        let names: Vec<&str> =
            plausible.iter().map(|&o| ["dmy", "mdy", "ymd"][o as usize]).collect();
        let problem = format!(
            "the dates are ambiguous: `{example}` and all others can be read {}",
            readings.join(" or ")
        );
        let fix = setting("date_order", &names);
        if self.changes != [0; 3] {
            return Err(Problem::at(*line, format!("{problem}; say which with {fix}")));
        }
        remarks.warn(format!(
            "{problem}; within one day no result depends on it, but {fix} settles it"
        ));
        Ok(Some(*first))
    }
}

#[derive(Debug, Default)]
pub(super) struct Marks {
    /// From the first number that only one mark can explain.
    pub proven: Option<Decimal>,
    /// The first number such as 1,234, with the mark that it has.
    ambiguous: Option<(u64, String, Decimal)>,
    /// Whether some number had no mark, as 987 has beside 1,234.
    unmarked: bool,
}

impl Marks {
    pub fn see(&mut self, line: u64, text: &str) {
        let Some(numeral) = Numeral::split(text).filter(|_| self.proven.is_none()) else { return };
        match (numeral.fits(Decimal::Point), numeral.fits(Decimal::Comma)) {
            (true, false) => self.proven = Some(Decimal::Point),
            (false, true) => self.proven = Some(Decimal::Comma),
            (true, true) if numeral.has_mark() => {
                let mark = if text.contains(',') { Decimal::Comma } else { Decimal::Point };
                self.ambiguous.get_or_insert_with(|| (line, shown(text), mark));
            }
            (true, true) => self.unmarked = true,
            (false, false) => {}
        }
    }

    /// `elsewhere` is the mark that the file's other columns prove.
    pub fn verdict(
        &self,
        elsewhere: Option<Decimal>,
        delimiter: Delimiter,
        remarks: &mut Remarks,
    ) -> Outcome<Decimal> {
        if let Some(decimal) = self.proven.or(elsewhere) {
            return Ok(decimal);
        }
        let Some((line, example, mark)) = &self.ambiguous else { return Ok(Decimal::Point) };
        let problem = format!(
            "the {} in `{example}` could mark decimals or thousands, and no number in the file \
             tells which",
            mark.name()
        );
        match (mark, delimiter) {
            // Where a point marks thousands, commas do not separate cells.
            (Decimal::Point, Delimiter::Comma) => Ok(Decimal::Point),
            (Decimal::Point, _) | (Decimal::Comma, Delimiter::Semicolon) if !self.unmarked => {
                let fix = setting("decimal", &[mark.other().name()]);
                remarks.warn(format!("{problem}; it is read as decimals, and {fix} changes that"));
                Ok(*mark)
            }
            _ => {
                let fix = setting("decimal", &["point", "comma"]);
                Err(Problem::at(*line, format!("{problem}; name the decimal mark with {fix}")))
            }
        }
    }
}

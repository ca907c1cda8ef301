//! How to read the two times of a row, on one scale, and its value.

use super::roles::Roles;
use crate::error::{Outcome, Problem};
use crate::options::Options;
use crate::read::cell::Kind;
use crate::read::evidence::Marks;
use crate::read::format::{Flaw, Format};
use crate::read::layout::Layout;
use crate::read::remarks::Remarks;
use crate::read::rows::Row;
use crate::read::source::Source;
use crate::read::stamp::{SECOND, Stamp};
use crate::read::time_column;

/// Dates count from the year zero, and numbers beside them from 1970.
const YEAR_ZERO_TO_1970: i128 = 719_528 * 86_400 * SECOND as i128;

pub(super) struct Cells {
    pub sent: TimeCell,
    pub received: TimeCell,
    pub value: Option<Format>,
}

pub(super) struct TimeCell {
    pub format: Format,
    origin: i128,
}

impl TimeCell {
    /// In nanoseconds. A time of day is put on the day that brings it nearest to `near`.
    #[inline]
    pub fn read(&self, row: &Row, text: &str, near: Option<i128>) -> Result<i128, Flaw> {
        let time = self.format.time_of(row, text, 0)? - self.origin;
        let Some((day, near)) = self.format.midnight().zip(near) else { return Ok(time) };
        let day = i128::from(day.ticks());
        Ok(time + (near - time + day / 2).div_euclid(day) * day)
    }
}

impl Cells {
    pub fn settle(
        source: &Source,
        layout: &Layout,
        roles: &Roles,
        mut options: Options,
        remarks: &mut Remarks,
    ) -> Outcome<Cells> {
        let (decimal, unit) = (options.decimal, options.time_unit);
        let mut columns = |index: usize| {
            options.time_column = Some((index + 1).to_string());
            time_column::choose(layout, &options, remarks)
        };
        let times = [columns(roles.sent)?, columns(roles.received)?];
        let kinds = [times[0].kind, times[1].kind];
        if kinds[0] != kinds[1] && kinds.contains(&Kind::Clock) {
            return Err(Problem::new(format!(
                "only one of {} is a time of day with no date; write both in the same way",
                layout.list([roles.sent, roles.received])
            )));
        }
        let in_utc = times.each_ref().map(|time| {
            let stamp = layout.sample.iter().find_map(|row| Stamp::parse(&time.text(row)));
            time.kind == Kind::Number || stamp.is_some_and(|stamp| stamp.offset.is_some())
        });
        if in_utc[0] != in_utc[1] {
            let column = layout.column(if in_utc[0] { roles.received } else { roles.sent });
            remarks.warn(format!("{column} names no time zone and is read as UTC"));
        }
        // The first rows settle the times' decimal mark, which saves a pass over the whole file.
        let (mut marks, mut elsewhere) = (Marks::default(), Marks::default());
        for (index, _) in layout.columns.iter().enumerate().filter(|(_, c)| c.kind == Kind::Number)
        {
            let is_time = [roles.sent, roles.received].contains(&index);
            let marks = if is_time { &mut marks } else { &mut elsewhere };
            layout.sample.iter().for_each(|row| marks.see(row.line, &row.cell(index)));
        }
        let time_decimal =
            marks.verdict(decimal.or(elsewhere.proven), layout.delimiter, remarks)?;
        let mut format = |side: usize, value: Option<usize>| {
            let time = times[side].clone();
            options.decimal = if value.is_some() { decimal } else { Some(time_decimal) };
            options.time_unit = unit.filter(|_| time.kind == Kind::Number || kinds[0] == kinds[1]);
            let value = value.unwrap_or([roles.sent, roles.received][side]);
            Format::settle(source, layout, time, value, &options, remarks)
        };
        let origin = |side: usize| if kinds[side] == Kind::Date { YEAR_ZERO_TO_1970 } else { 0 };
        Ok(Cells {
            sent: TimeCell { format: format(0, None)?, origin: origin(0) },
            received: TimeCell { format: format(1, None)?, origin: origin(1) },
            value: roles.value.map(|value| format(0, Some(value))).transpose()?,
        })
    }
}

//! How a file is laid out, judged from its first rows: the delimiter, the header, the first row
//! of readings and what each column holds.

use std::collections::BTreeMap;

use super::cell::Kind;
use super::columns::{self, Profile};
use super::rows::{Delimiter, Row, Rows};
use super::source::Source;
use crate::account::Column;
use crate::error::{Outcome, Problem};
use crate::words::shown;

const SAMPLE_ROWS: usize = 2000;
const SAMPLE_BYTES: u64 = 4 << 20;
/// A header may have this many rows, such as groups, names and units.
const HEADER_ROWS: usize = 4;

pub(super) struct Layout {
    pub delimiter: Delimiter,
    /// The first rows of readings; never empty.
    pub sample: Vec<Row>,
    /// The line on which the readings start.
    pub first_line: u64,
    pub header: Option<Row>,
    pub columns: Vec<Profile>,
}

impl Layout {
    pub fn of(source: &Source) -> Outcome<Layout> {
        let (delimiter, head) = best_delimiter(source)?;
        let usual = usual_width(&head);
        let data = || head.iter().filter(|row| holds_data(row));
        let kinds: Vec<Kind> = (0..usual).map(|index| usual_kind(data(), index)).collect();
        let (headings, start) = find_start(&head, &kinds);
        let sample: Vec<Row> = head[start..].iter().filter(|r| holds_data(r)).cloned().collect();
        let (header, mut names, units) = names_and_units(&headings, delimiter, usual);
        let width = usual.max(names.len());
        let profile = |index| Profile::of(&sample, index, usual_kind(sample.iter(), index));
        let mut columns: Vec<Profile> = (0..width).map(profile).collect();
        if names.len() + 1 == usual && columns[0].counts_rows {
            // R leaves the column of row names out of the header.
            names.insert(0, String::new());
        }
        let unnamed = |column: &Profile| column.kind == Kind::Number;
        if delimiter == Delimiter::Comma
            && header.as_ref().is_some_and(|row| !row.is_comment())
            && columns[names.len()..].iter().any(unnamed)
        {
            return Err(too_many_cells(&sample[0], names.len()));
        }
        for (index, column) in columns.iter_mut().enumerate() {
            column.name = names.get(index).cloned().unwrap_or_default();
            column.unit = units.get(index).cloned().unwrap_or_default();
        }
        Ok(Layout { delimiter, first_line: head[start].line, sample, header, columns })
    }

    pub fn column(&self, index: usize) -> Column {
        let name = Some(self.columns[index].name.clone()).filter(|name| !name.is_empty());
        Column { number: index + 1, name }
    }

    /// Some columns in a message, each with a cell to know it by.
    pub fn list(&self, indices: impl IntoIterator<Item = usize>) -> String {
        const MOST: usize = 12;
        let describe = |index: usize| {
            let mut cells = self.sample.iter().map(|row| row.cell(index));
            let example = cells.find(|cell| !cell.is_empty()).unwrap_or("empty".into());
            format!("{} ({})", self.column(index), shown(&example))
        };
        let mut listed: Vec<String> = indices.into_iter().take(MOST + 1).map(describe).collect();
        listed.iter_mut().skip(MOST).for_each(|rest| "...".clone_into(rest));
        listed.join(", ")
    }

    pub fn list_all(&self) -> String {
        self.list(0..self.columns.len())
    }
}

fn too_many_cells(row: &Row, names: usize) -> Problem {
    let problem = format!(
        "`{}` has more cells than the header's {names}, as if commas stood inside its numbers; \
         quote the numbers, separate the cells with semicolons, or name every column",
        shown(&row.text())
    );
    Problem::at(row.line, problem)
}

fn holds_data(row: &Row) -> bool {
    let mut kinds = row.cells().map(|cell| Kind::of(&cell)).filter(|kind| kind.is_data());
    let enough = kinds.next().is_some_and(|first| first == Kind::Date || kinds.next().is_some());
    enough && row.len() >= 2 && !row.is_comment()
}

/// The delimiter that makes a table of the first rows, and those rows.
fn best_delimiter(source: &Source) -> Outcome<(Delimiter, Vec<Row>)> {
    let mut trials = Vec::new();
    for delimiter in Delimiter::ALL {
        let (mut rows, mut head) = (Rows::of(source, delimiter)?, Vec::new());
        let mut failure = None;
        while head.len() < SAMPLE_ROWS && rows.bytes_read() < SAMPLE_BYTES && failure.is_none() {
            match rows.next() {
                Ok(Some(row)) if row.is_empty() => {}
                Ok(Some(row)) => head.push(row.clone()),
                Ok(None) => break,
                Err(problem) => failure = Some(problem),
            }
        }
        let score = head.iter().filter(|row| holds_data(row)).count();
        trials.push((score, delimiter, head, failure));
    }
    let best = trials.iter().map(|(score, ..)| *score).max().unwrap_or(0);
    let chosen = trials.iter().position(|(score, ..)| 2 * score > best);
    // A stray quotation mark stops the right delimiter early, and may leave a wrong one the best.
    let rivals = &trials[..=chosen.unwrap_or(trials.len() - 1)];
    if let Some(problem) = rivals.iter().find_map(|(.., failure)| failure.clone()) {
        return Err(problem);
    }
    let (_, delimiter, head, _) = trials.swap_remove(chosen.unwrap_or(0));
    if chosen.is_some() {
        return Ok((delimiter, head));
    }
    let wanted = "a recording needs rows with a time and a number, separated by commas, \
                  semicolons, tabs or spaces, such as `2024-01-31 12:00:00,20.5`";
    Err(match head.get(1).or(head.first()) {
        Some(row) => Problem::at(
            row.line,
            format!("found no readings in `{}`; {wanted}", shown(&row.text())),
        ),
        None => Problem::new(format!("has only empty lines; {wanted}")),
    })
}

fn usual_width(head: &[Row]) -> usize {
    let mut counts = BTreeMap::<usize, usize>::new();
    head.iter().filter(|row| holds_data(row)).for_each(|row| {
        *counts.entry(row.len()).or_default() += 1;
    });
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(width, _)| width)
}

fn usual_kind<'a>(rows: impl Iterator<Item = &'a Row>, index: usize) -> Kind {
    let kinds: Vec<Kind> = rows.map(|row| Kind::of(&row.cell(index))).collect();
    let count = |kind: Kind| kinds.iter().filter(|&&other| other == kind).count();
    let present = [Kind::Text, Kind::Number, Kind::Clock, Kind::Date].map(|k| (count(k), k));
    let usual = present.into_iter().max_by_key(|&(count, _)| count).filter(|&(count, _)| count > 0);
    usual.map_or(Kind::Missing, |(_, kind)| kind)
}

/// The rows of the header, and the index of the first row of readings.
fn find_start<'a>(head: &'a [Row], kinds: &[Kind]) -> (Vec<&'a Row>, usize) {
    let first = |wanted: Kind| kinds.iter().position(|&kind| kind == wanted);
    let anchor = first(Kind::Date).or(first(Kind::Clock)).or(first(Kind::Number)).unwrap_or(0);
    let anchored = |row: &Row| !row.is_comment() && Kind::of(&row.cell(anchor)) == kinds[anchor];
    let typed = || (0..kinds.len()).filter(|&index| kinds[index].is_data());
    // Details of an export can hold a date or a number, but seldom just where the readings do.
    let typical = |row: &Row| {
        let found = |index: usize| Kind::of(&row.cell(index));
        let alike = typed().filter(|&index| found(index) == kinds[index]).count();
        let absent = typed().filter(|&index| found(index) == Kind::Missing).count();
        anchored(row) && alike >= 2 && alike + absent == typed().count()
    };
    let body = head.iter().position(typical).or_else(|| head.iter().position(holds_data));
    let body = body.unwrap_or(0);
    let is_heading = |row: &Row| {
        let named = typed().filter(|&index| !row.cell(index).is_empty()).count();
        let has_data = || row.cells().any(|cell| Kind::of(&cell).is_data());
        let commented_out = row.is_comment() && has_data();
        let enough = if row.cell(anchor).is_empty() && row.len() >= kinds.len() { 1 } else { 2 };
        !anchored(row) && !commented_out && named >= enough
    };
    let after = head[..body].iter().rposition(is_heading).map_or(0, |last| last + 1);
    let headings = head[..after].iter().rev().take_while(|row| is_heading(row)).take(HEADER_ROWS);
    let mut headings: Vec<&Row> = headings.collect();
    headings.reverse();
    (headings, after + head[after..body].iter().position(anchored).unwrap_or(body - after))
}

/// The row that names the columns, the names, and the units from the row below it.
fn names_and_units(
    headings: &[&Row],
    delimiter: Delimiter,
    width: usize,
) -> (Option<Row>, Vec<String>, Vec<String>) {
    let cells = |row: &Row| {
        let mut cells: Vec<String> = row.cells().map(Into::into).collect();
        if row.is_comment() && cells[0] != "#" {
            cells[0] = cells[0].trim_start_matches(['#', '%', '/', ' ']).to_owned();
        }
        if delimiter == Delimiter::Space && cells.len() != width {
            // Names with spaces in them no longer line up with their columns.
            cells.retain(|cell| !matches!(cell.as_str(), "" | "#"));
            cells.truncate(if cells.len() == width { width } else { 0 });
        }
        cells
    };
    let merit = |index: &usize| {
        let names = cells(headings[*index]);
        let filled = names.iter().filter(|name| !name.is_empty()).count();
        let names_time = names.iter().any(|name| columns::names_time(name));
        (filled.min(width), !headings[*index].is_comment(), names_time)
    };
    // Of equals the upper one wins, since units stand below names.
    let Some(best) = (0..headings.len()).rev().max_by_key(merit) else {
        return (None, Vec::new(), Vec::new());
    };
    let units = headings.get(best + 1).map(|row| cells(row)).unwrap_or_default();
    (Some(headings[best].clone()), cells(headings[best]), units)
}

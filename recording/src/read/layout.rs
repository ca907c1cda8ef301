//! How a file is laid out, judged from its first rows: the delimiter, the header, the first row
//! of readings and what each column holds.

use std::collections::{BTreeMap, BTreeSet};

use super::cell::Kind;
use super::columns::Profile;
use super::filter::Filter;
use super::header;
use super::rows::{Delimiter, Row, Rows};
use super::source::Source;
use crate::account::Column;
use crate::error::{Outcome, Problem};
use crate::options::{Decimal, Options};
use crate::words::{listed, shown};

const SAMPLE_ROWS: usize = 2000;
const SAMPLE_BYTES: u64 = 4 << 20;

pub(super) struct Layout {
    pub delimiter: Delimiter,
    /// The first rows of readings that the filter takes; never empty.
    pub sample: Vec<Row>,
    /// The line on which the readings start.
    pub first_line: u64,
    /// The rows before that line.
    pub preamble: Vec<Row>,
    pub header: Option<Row>,
    pub columns: Vec<Profile>,
    pub filter: Filter,
}

/// The first rows under one delimiter.
struct Trial {
    delimiter: Delimiter,
    head: Vec<Row>,
    /// How many cells of data make a row of readings: a time and a value, or a value alone.
    least: usize,
    failure: Option<Problem>,
}

impl Layout {
    pub fn of(source: &Source, options: &Options) -> Outcome<Layout> {
        let trial = best_trial(source, options)?;
        let (delimiter, head) = (trial.delimiter, &trial.head);
        let holds_data = |row: &Row| trial.holds_data(row);
        let details = header::count_details(head, holds_data);
        let data = || head[details..].iter().filter(|row| holds_data(row));
        let usual = usual_width(data());
        let kinds: Vec<Kind> = (0..usual).map(|index| usual_kind(data(), index)).collect();
        let some_data = details + head[details..].iter().position(holds_data).unwrap_or(0);
        let (headings, start) = header::find_start(head, &kinds, (details, some_data), trial.least);
        let sample: Vec<Row> = head[start..].iter().filter(|r| holds_data(r)).cloned().collect();
        let (header, mut names, units) = header::names_and_units(&headings, delimiter, usual);
        let mut columns = profiles(&sample, usual.max(names.len()));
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
            if delimiter.is_loose() && column.kind == Kind::Number {
                column.labels = header::labels_before(&sample, index);
            }
            if let Some((_, word)) = column.labels.first() {
                word.trim_end_matches([':', '=']).clone_into(&mut column.name);
            }
        }
        let (first_line, preamble) = (head[start].line, head[..start].to_vec());
        let filter = Filter::default();
        let mut layout =
            Layout { delimiter, first_line, sample, preamble, header, columns, filter };
        layout.filter = Filter::of(&layout, &options.conditions)?;
        if !layout.filter.takes_all() {
            layout.resample(source, &trial)?;
        }
        Ok(layout)
    }

    /// Judges the columns afresh by the wanted rows, which may start anywhere in the file.
    fn resample(&mut self, source: &Source, trial: &Trial) -> Outcome<()> {
        let mut rows = Rows::of(source, self.delimiter)?;
        let (mut sample, mut others, mut bytes) = (Vec::new(), BTreeSet::new(), 0);
        while sample.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES {
            let Some(row) = rows.next()? else { break };
            if row.line < self.first_line {
                continue;
            }
            if self.filter.takes(row) && trial.holds_data(row) {
                bytes += row.text().len() as u64;
                sample.push(row.clone());
            } else if sample.is_empty() && others.len() < 20 && !row.is_comment() {
                others.insert(self.filter.cells_of(row));
            }
        }
        if sample.is_empty() {
            return Err(self.filter.matches_nothing(self, others));
        }
        let fresh = profiles(&sample, self.columns.len());
        let named = |(old, new): (Profile, Profile)| Profile {
            name: old.name,
            unit: old.unit,
            labels: old.labels,
            ..new
        };
        self.columns =
            std::mem::take(&mut self.columns).into_iter().zip(fresh).map(named).collect();
        self.sample = sample;
        Ok(())
    }

    pub fn column(&self, index: usize) -> Column {
        let name = Some(self.columns[index].name.clone()).filter(|name| !name.is_empty());
        Column { number: index + 1, name }
    }

    /// Some columns in a message, each with a cell to know it by.
    pub fn list(&self, indices: impl IntoIterator<Item = usize>) -> String {
        listed(indices.into_iter().map(|index| {
            let labelled = self.sample.iter().filter(|row| self.columns[index].is_labelled_in(row));
            let mut cells = labelled.map(|row| row.cell(index));
            let example = cells.find(|cell| !cell.is_empty()).unwrap_or("empty".into());
            format!("{} ({})", self.column(index), shown(&example))
        }))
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

fn profiles(sample: &[Row], width: usize) -> Vec<Profile> {
    (0..width).map(|index| Profile::of(sample, index, usual_kind(sample.iter(), index))).collect()
}

impl Trial {
    fn of(source: &Source, delimiter: Delimiter) -> Outcome<Trial> {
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
        Ok(Trial { delimiter, head, least: 2, failure })
    }

    fn holds_data(&self, row: &Row) -> bool {
        if self.delimiter == Delimiter::Arrow && !row.cells().any(|cell| cell == "->") {
            return false;
        }
        if self.delimiter == Delimiter::Comma && row.is_decimal_after_tab() {
            return false;
        }
        let mut kinds = row.cells().map(|cell| Kind::of(&cell)).filter(|kind| kind.is_data());
        let enough = match self.least {
            1 => kinds.any(|kind| kind == Kind::Number),
            _ => kinds.next().is_some_and(|first| first == Kind::Date || kinds.next().is_some()),
        };
        enough && row.len() >= self.least && !row.is_comment()
    }

    fn score(&self) -> usize {
        self.head.iter().filter(|row| self.holds_data(row)).count()
    }
}

/// The first trial that does nearly as well as any, and the best score.
fn leader(trials: &[Trial]) -> (Option<usize>, usize) {
    let scores: Vec<usize> = trials.iter().map(Trial::score).collect();
    let best = scores.iter().copied().max().unwrap_or(0);
    (scores.iter().position(|score| 2 * score > best), best)
}

/// The delimiter that makes a table of the first rows.
fn best_trial(source: &Source, options: &Options) -> Outcome<Trial> {
    let lone_commas = options.step.is_some() && options.decimal == Some(Decimal::Comma);
    let possible = Delimiter::ALL.into_iter().filter(|&delimiter| match source.is_workbook() {
        true => delimiter == Delimiter::Comma,
        false => !(lone_commas && delimiter == Delimiter::Comma),
    });
    let mut trials = possible.map(|d| Trial::of(source, d)).collect::<Outcome<Vec<_>>>()?;
    let (mut chosen, pairs) = leader(&trials);
    // A column of bare values may have a few details above it that look like rows of a table.
    let only_details = |trial: &Trial| {
        let mut data = trial.head.iter().filter(|row| trial.holds_data(row));
        data.all(|row| Kind::of(&row.cell(0)) == Kind::Text)
    };
    if chosen.is_none_or(|chosen| only_details(&trials[chosen])) {
        trials.iter_mut().for_each(|trial| trial.least = 1);
        match leader(&trials) {
            (alone, values) if values > (2 * pairs).max(1) => chosen = alone,
            _ => trials.iter_mut().for_each(|trial| trial.least = 2),
        }
    }
    // A stray quotation mark stops the right delimiter early, and may leave a wrong one the best.
    let rivals = trials[..=chosen.unwrap_or(trials.len() - 1)].iter();
    let mut rivals =
        rivals.filter(|trial| trial.delimiter != Delimiter::Arrow || trial.score() > 0);
    if let Some(problem) = rivals.find_map(|trial| trial.failure.clone()) {
        return Err(problem);
    }
    if let Some(chosen) = chosen {
        return Ok(trials.swap_remove(chosen));
    }
    let head = &trials[usize::from(trials.len() > 1)].head;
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

fn usual_width<'a>(data: impl Iterator<Item = &'a Row>) -> usize {
    let mut counts = BTreeMap::<usize, usize>::new();
    data.for_each(|row| *counts.entry(row.len()).or_default() += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(width, _)| width)
}

fn usual_kind<'a>(rows: impl Iterator<Item = &'a Row>, index: usize) -> Kind {
    let kinds: Vec<Kind> = rows.map(|row| Kind::of(&row.cell(index))).collect();
    let count = |kind: Kind| kinds.iter().filter(|&&other| other == kind).count();
    let present = [Kind::Text, Kind::Number, Kind::Clock, Kind::Date].map(|k| (count(k), k));
    let usual = present.into_iter().max_by_key(|&(count, _)| count).filter(|&(count, _)| count > 0);
    usual.map_or(Kind::Missing, |(_, kind)| kind)
}

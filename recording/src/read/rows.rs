//! The rows of a file, one at a time, with their line numbers.

use std::borrow::Cow;

use csv::ByteRecord;

use super::cell;
use super::source::{Lines, Source};
use crate::error::{Outcome, Problem};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Delimiter {
    Tab,
    Semicolon,
    Bar,
    Comma,
    /// One or more spaces or tabs.
    Space,
    /// Spaces or commas, in lines that a serial monitor stamps as `12:00:00.000 -> 500,700`.
    Arrow,
}

impl Delimiter {
    /// Those that also occur inside numbers and dates come last.
    pub const ALL: [Delimiter; 6] =
        [Self::Arrow, Self::Tab, Self::Semicolon, Self::Bar, Self::Comma, Self::Space];

    pub fn name(self) -> &'static str {
        ["tab", "semicolon", "bar", "comma", "space", "space-or-comma"][self as usize]
    }

    fn byte(self) -> u8 {
        b"\t;|,  "[self as usize]
    }

    /// Whether an empty cell leaves no trace, so that the cells after it slip.
    pub fn is_loose(self) -> bool {
        matches!(self, Self::Space | Self::Arrow)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    record: ByteRecord,
    delimiter: Delimiter,
    pub line: u64,
    /// Lines with nothing at all on them, just before this row.
    pub empty_before: u64,
}

impl Row {
    pub fn len(&self) -> usize {
        self.record.len()
    }

    /// Empty past the end of the row.
    #[inline]
    pub fn cell(&self, index: usize) -> Cow<'_, str> {
        cell::clean(self.record.get(index).unwrap_or_default())
    }

    /// The cell as it stands in the file, which is quicker than its text.
    #[inline]
    pub fn bytes(&self, index: usize) -> &[u8] {
        self.record.get(index).unwrap_or_default().trim_ascii()
    }

    pub fn cells(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.record.iter().map(cell::clean)
    }

    pub fn is_empty(&self) -> bool {
        self.cells().all(|cell| cell.is_empty())
    }

    #[inline]
    pub fn is_comment(&self) -> bool {
        let first = self.record.get(0).unwrap_or_default().trim_ascii_start();
        matches!(first, [b'#' | b'%', ..] | [b'/', b'/', ..])
            && !cell::is_spreadsheet_error(&self.cell(0))
    }

    /// Whether commas have split a line such as `<tab>1,5`, which has an empty cell and a number.
    pub fn is_decimal_after_tab(&self) -> bool {
        self.len() == 2
            && self.record[0].starts_with(b"\t")
            && !self.record.as_slice().contains(&b'.')
    }

    pub fn text(&self) -> String {
        let delimiter = char::from(self.delimiter.byte()).to_string();
        self.cells().collect::<Vec<_>>().join(&delimiter)
    }

    /// Whether a line inside a quoted cell looks like a row of readings, as it does when a stray
    /// quotation mark has swallowed the rows after it.
    fn hides_rows(&self) -> bool {
        let is_data = |line: &[u8]| {
            let cells = line.split(|&byte| byte == self.delimiter.byte());
            cells.filter(|bytes| cell::Kind::of(&cell::clean(bytes)).is_data()).count() >= 2
        };
        self.record.iter().any(|cell| cell.split(|&byte| byte == b'\n').skip(1).any(is_data))
    }
}

pub(super) struct Rows {
    reader: csv::Reader<Lines>,
    row: Row,
    spaced: ByteRecord,
}

impl Rows {
    pub fn of(source: &Source, delimiter: Delimiter) -> Outcome<Rows> {
        let reader = csv::ReaderBuilder::new()
            .delimiter(delimiter.byte())
            .has_headers(false)
            .flexible(true)
            .buffer_capacity(1 << 16)
            .from_reader(source.text()?);
        let row = Row { record: ByteRecord::new(), delimiter, line: 0, empty_before: 0 };
        Ok(Rows { reader, row, spaced: ByteRecord::new() })
    }

    pub fn bytes_read(&self) -> u64 {
        self.reader.position().byte()
    }

    pub fn next(&mut self) -> Outcome<Option<&Row>> {
        let from = self.reader.position().line();
        let row = &mut self.row;
        match self.reader.read_byte_record(&mut row.record) {
            Ok(true) => self.reader.get_mut().claim(),
            Ok(false) => return Ok(None),
            Err(_) if self.reader.get_ref().overran() => {
                let problem = "the row is over the limit of 1 MiB; look for a quotation mark that \
                               is never closed, and put each reading on a line of its own";
                return Err(Problem::at(from, problem));
            }
            Err(error) => return Err(std::io::Error::from(error).into()),
        }
        let lines = self.reader.position().line() - from;
        let inside = memchr::memchr_iter(b'\n', row.record.as_slice()).count() as u64;
        row.empty_before = lines.saturating_sub(inside + 1);
        row.line = from + row.empty_before;
        if inside > 0 && row.hides_rows() {
            let problem = "a quotation mark opens a cell that runs on over the next readings; \
                           close it or remove it";
            return Err(Problem::at(row.line, problem));
        }
        if row.delimiter.is_loose() {
            let commas = row.delimiter == Delimiter::Arrow;
            let separates = |&byte: &u8| byte == b'\t' || (commas && byte == b',');
            let cells = row.record.iter().flat_map(|cell| cell.split(separates));
            self.spaced.clear();
            self.spaced.extend(cells.filter(|cell| !cell.is_empty()));
            std::mem::swap(&mut self.spaced, &mut row.record);
        }
        Ok(Some(row))
    }
}

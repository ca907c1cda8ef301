//! Reads a result's CSV files a row at a time, since they can be larger than memory.

use std::ops::ControlFlow;
use std::path::Path;

use anyhow::Result;
use aoilab_engine::error::bad_input;
use csv::ByteRecord;

/// The cells of one row, in the order in which their columns were asked for.
pub struct Row<'a, const N: usize>([&'a [u8]; N]);

impl<const N: usize> Row<'_, N> {
    pub fn text(&self, column: usize) -> Option<&str> {
        std::str::from_utf8(self.0[column]).ok()
    }

    /// An empty cell is NaN.
    pub fn number(&self, column: usize) -> Option<f64> {
        if self.0[column].is_empty() { Some(f64::NAN) } else { self.text(column)?.parse().ok() }
    }

    pub fn numbers(&self) -> Option<[f64; N]> {
        let mut numbers = [0.0; N];
        for (column, number) in numbers.iter_mut().enumerate() {
            *number = self.number(column)?;
        }
        Some(numbers)
    }
}

/// Passes each row to `visit`, which gives `None` for one that it cannot read. A file that does
/// not exist has no rows.
pub fn scan<const N: usize>(
    path: &Path,
    columns: [&str; N],
    mut visit: impl FnMut(Row<N>) -> Option<ControlFlow<()>>,
) -> Result<()> {
    if !path.is_file() {
        return Ok(());
    }
    let damaged = |problem: String| {
        let path = path.display();
        bad_input(format!("{path}: {problem}; restore the file, or remove it to draw without it"))
    };
    let unreadable = |error: csv::Error| damaged(error.to_string());
    let mut reader = csv::Reader::from_path(path).map_err(unreadable)?;
    let header = reader.byte_headers().map_err(unreadable)?;
    let mut places = [0; N];
    for (place, name) in places.iter_mut().zip(columns) {
        let found = header.iter().position(|title| title == name.as_bytes());
        *place = found.ok_or_else(|| damaged(format!("has no column `{name}`")))?;
    }
    let mut record = ByteRecord::new();
    while reader.read_byte_record(&mut record).map_err(unreadable)? {
        let line = record.position().map_or(0, csv::Position::line);
        let next = visit(Row(places.map(|place| &record[place])));
        if next.ok_or_else(|| damaged(format!("line {line} cannot be read")))?.is_break() {
            break;
        }
    }
    Ok(())
}

/// All the rows of a small file.
pub fn collect<const N: usize, T>(
    path: &Path,
    columns: [&str; N],
    read: impl Fn(Row<N>) -> Option<T>,
) -> Result<Vec<T>> {
    let mut rows = Vec::new();
    scan(path, columns, |row| {
        rows.push(read(row)?);
        Some(ControlFlow::Continue(()))
    })?;
    Ok(rows)
}

//! From a file to readings.
//!
//! The first rows decide the layout and the columns. A scan that stops as soon as it can settles
//! the date order and the decimal mark. One more pass collects the readings; only they are kept.

mod calendar;
mod cell;
mod collect;
mod columns;
mod evidence;
mod filter;
mod format;
mod header;
mod layout;
mod messages;
mod number;
mod order;
mod remarks;
mod rows;
mod sensors;
mod sentinel;
mod source;
mod stamp;
mod step;
mod time_column;
mod unit;

use std::path::Path;

use aoilab_model::scenario::{TraceFile, TraceOptions};
use aoilab_model::signal::Reading;

pub use messages::{MAX_SOURCES, read_messages};
pub use source::{MAX_FILE_BYTES, MAX_LINES, MAX_WORKBOOK_BYTES};

use crate::account::Account;
use crate::error::{Outcome, Problem, ReadError};
use crate::options::{Missing, Options};
use format::Format;
use layout::Layout;
use remarks::Remarks;
use source::Source;

/// A file's readings: at least two, finite, and in strictly increasing time from zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Log {
    pub readings: Vec<Reading>,
    pub account: Account,
}

/// A [`Log`], and how it relates to the rest of its file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Extract {
    pub log: Log,
    /// Rows that did not meet the conditions.
    pub other_rows: u64,
    /// Set if the log merges several sensors. The account's first warning says the same.
    pub merged_sensors: Option<ReadError>,
}

/// Reads the file at `path` with the options in `file`, whose own path is not used.
pub fn read(path: &Path, file: &TraceFile) -> Result<Log, ReadError> {
    extract(path, &file.clone().into()).map(|extract| extract.log)
}

/// As [`read`], with every option.
pub fn extract(path: &Path, options: &TraceOptions) -> Result<Extract, ReadError> {
    extract_from(path, options).map_err(|problem| problem.in_file(path))
}

fn extract_from(path: &Path, options: &TraceOptions) -> Outcome<Extract> {
    let options = Options::of(options)?;
    let source = Source::open(path, &options)?;
    let layout = Layout::of(&source, &options)?;
    let mut remarks = Remarks::default();
    let time = time_column::choose(&layout, &options, &mut remarks)?;
    let value = columns::choose_value(&layout, &time, &options, &mut remarks)?;
    let format = Format::settle(&source, &layout, time, value, &options, &mut remarks)?;
    let collect::Collected { mut readings, start, other_rows, sensors } =
        collect::readings(&source, &layout, &format, &mut remarks)?;
    if let Some(Missing::Code(code)) = options.missing {
        sentinel::remove_given(&mut readings, code, &mut remarks)?;
    }
    let order = order::arrange(&mut readings, format.midnight(), &mut remarks)?;
    if options.missing.is_none() {
        sentinel::remove(&mut readings, &mut remarks);
    }
    let steps = order::start_at_zero(&mut readings)?;
    readings.shrink_to_fit();
    let (skipped, mut warnings) = remarks.finish();
    warnings.splice(..0, sensors.iter().map(|text| format!("several signals are merged: {text}")));
    let account = Account {
        encoding: source.encoding_name().to_owned(),
        delimiter: layout.delimiter.name().to_owned(),
        time_columns: format.time.indices().map(|index| layout.column(index)).collect(),
        time_format: format.time_description(),
        value_column: layout.column(value),
        decimal: format.decimal.name().to_owned(),
        rows: readings.len() as u64,
        start,
        span: steps.span,
        median_step: steps.median,
        longest_step: steps.longest,
        newest_first: order.newest_first,
        steps_back: order.steps_back,
        skipped,
        warnings,
    };
    let merged_sensors = sensors.map(|text| Problem::new(text).in_file(path));
    Ok(Extract { log: Log { readings, account }, other_rows, merged_sensors })
}

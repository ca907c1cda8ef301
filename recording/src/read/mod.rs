//! From a file to readings.
//!
//! The first rows decide the layout and the columns. A scan that stops as soon as it can settles
//! the date order and the decimal mark. One more pass collects the readings; only they are kept.

mod cell;
mod collect;
mod columns;
mod evidence;
mod format;
mod layout;
mod messages;
mod number;
mod order;
mod remarks;
mod rows;
mod sentinel;
mod source;
mod stamp;
mod time_column;
mod unit;

use std::path::Path;

use aoilab_model::scenario::TraceFile;
use aoilab_model::signal::Reading;

pub use messages::{MAX_SOURCES, read_messages};
pub use source::{MAX_FILE_BYTES, MAX_LINES};

use crate::account::Account;
use crate::error::{Outcome, ReadError};
use crate::options::Options;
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

/// Reads the file at `path` with the options in `file`, whose own path is not used.
pub fn read(path: &Path, file: &TraceFile) -> Result<Log, ReadError> {
    read_with(path, file).map_err(|problem| problem.in_file(path))
}

fn read_with(path: &Path, file: &TraceFile) -> Outcome<Log> {
    let options = Options::of(file)?;
    let source = Source::open(path, options.encoding)?;
    let layout = Layout::of(&source)?;
    let mut remarks = Remarks::default();
    let time = time_column::choose(&layout, &options)?;
    let value = columns::choose_value(&layout, &time, &options, &mut remarks)?;
    let format = Format::settle(&source, &layout, time, value, &options, &mut remarks)?;
    let (mut readings, start) = collect::readings(&source, &layout, &format, &mut remarks)?;
    let order = order::arrange(&mut readings, format.midnight(), &mut remarks)?;
    sentinel::remove(&mut readings, &mut remarks);
    let steps = order::start_at_zero(&mut readings)?;
    readings.shrink_to_fit();
    let (skipped, warnings) = remarks.finish();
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
    Ok(Log { readings, account })
}

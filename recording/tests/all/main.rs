//! The reader on files as people save them, and the fit on paths of known law.

mod fitting;
mod messages;
mod reading;
mod refusals;

use aoilab_model::scenario::TraceFile;
use aoilab_recording::{Log, ReadError};

/// Reads `content` as a file, with options such as `date_order=dmy value_column=2`.
fn read(content: impl AsRef<[u8]>, options: &str) -> Result<Log, ReadError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.csv");
    std::fs::write(&path, content).unwrap();
    let option = |key: &str| {
        let mut pairs = options.split(' ').filter_map(|pair| pair.split_once('='));
        pairs.find(|&(name, _)| name == key).map(|(_, value)| value.to_owned())
    };
    let file = TraceFile {
        path: String::new(),
        time_column: option("time_column"),
        value_column: option("value_column"),
        date_order: option("date_order"),
        decimal: option("decimal"),
        time_unit: option("time_unit"),
        encoding: option("encoding"),
    };
    aoilab_recording::read(&path, &file)
}

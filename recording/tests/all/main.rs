//! The reader on files as people save them, and the fit on paths of known law.

mod fitting;
mod instruments;
mod messages;
mod packed;
mod reading;
mod refusals;
mod sensors;

use aoilab_model::scenario::{TraceFile, TraceOptions};
use aoilab_recording::{Extract, Log, ReadError};

/// Reads `content` as a file, with options such as `date_order=dmy value_column=2`.
fn extract(content: impl AsRef<[u8]>, options: &str) -> Result<Extract, ReadError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.csv");
    std::fs::write(&path, content).unwrap();
    let all = |key: &'static str| {
        let pairs = options.split(' ').filter_map(|pair| pair.split_once('='));
        pairs.filter(move |&(name, _)| name == key).map(|(_, value)| value.to_owned())
    };
    let option = |key| all(key).next();
    let mut options = TraceOptions::from(TraceFile {
        path: String::new(),
        time_column: option("time_column"),
        value_column: option("value_column"),
        date_order: option("date_order"),
        decimal: option("decimal"),
        time_unit: option("time_unit"),
        encoding: option("encoding"),
    });
    options.conditions = all("where").collect();
    options.step = option("step");
    options.sheet = option("sheet");
    options.missing = option("missing");
    options.slowdown = option("slowdown").map(|factor| factor.parse().unwrap());
    aoilab_recording::extract(&path, &options)
}

fn read(content: impl AsRef<[u8]>, options: &str) -> Result<Log, ReadError> {
    extract(content, options).map(|extract| extract.log)
}

#[track_caller]
fn refusal(content: impl AsRef<[u8]>, options: &str) -> String {
    read(content, options).unwrap_err().to_string()
}

fn points(log: &Log) -> Vec<(f64, f64)> {
    log.readings.iter().map(|reading| (reading.time.units(), reading.value)).collect()
}

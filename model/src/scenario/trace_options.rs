//! Every key that says how to read a recording.

use toml::Value;

use super::reader::{Read, Reader};
use super::{Draft, ScenarioError, TraceFile};

/// A [`TraceFile`], and which part of it to read. Unset choices are detected from the file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct TraceOptions {
    pub file: TraceFile,
    /// Conditions of the form `COLUMN=VALUE`, all of which a row must meet.
    pub conditions: Vec<String>,
    /// The time between rows, such as `20us`, where no column tells it.
    pub step: Option<String>,
    /// A workbook's sheet, by name or by number from 1.
    pub sheet: Option<String>,
    /// The number that stands for no reading, or `none`.
    pub missing: Option<String>,
    /// What every time is multiplied by, for a capture too fast for the model's clock.
    pub slowdown: Option<u32>,
}

impl TraceOptions {
    pub const MAX_SLOWDOWN: u32 = 1_000_000_000;

    pub(super) fn read(read: &mut Reader, file: TraceFile) -> Read<TraceOptions> {
        let text = |value: &Value| value.as_str().map(str::to_owned);
        let conditions = match read.optional("source.where") {
            None => Some(Vec::new()),
            Some(Value::Array(values)) => values.iter().map(text).collect(),
            Some(value) => text(value).map(|condition| vec![condition]),
        };
        let Some(conditions) = conditions else {
            return read.fail("source.where", "write \"COLUMN=VALUE\", or a list of such");
        };
        let mut number_or_text = |key: &str| match read.optional(key) {
            Some(Value::Float(number)) => Ok(Some(number.to_string())),
            _ => read.text(key),
        };
        let (step, missing) = (number_or_text("source.step")?, number_or_text("source.missing")?);
        let sheet = read.text("source.sheet")?;
        let slowdown = (read.draft.has("source.slowdown"))
            .then(|| read.whole("source.slowdown", None, 1, Self::MAX_SLOWDOWN.into()))
            .transpose()?
            .map(|factor| factor as u32);
        Ok(TraceOptions { file, conditions, step, sheet, missing, slowdown })
    }
}

impl From<TraceFile> for TraceOptions {
    fn from(file: TraceFile) -> TraceOptions {
        TraceOptions { file, ..TraceOptions::default() }
    }
}

impl Draft {
    /// As [`Draft::trace_file`], with every option.
    pub fn trace_options(&self) -> Result<Option<TraceOptions>, ScenarioError> {
        let read = |file| TraceOptions::read(&mut Reader::new(self), file);
        self.trace_file()?.map(read).transpose()
    }
}

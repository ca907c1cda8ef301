//! What was read from a file, and what was skipped.

use std::fmt;

use aoilab_model::time::Span;
use serde::{Deserialize, Serialize};

use crate::words::{counted, in_words, shown};

/// Displays as a few lines for a person, without the warnings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Account {
    pub encoding: String,
    pub delimiter: String,
    /// More than one where the date and the time of day stand apart; none for a fixed step.
    pub time_columns: Vec<Column>,
    pub time_format: String,
    pub value_column: Column,
    /// `point` or `comma`.
    pub decimal: String,
    /// Distinct readings used.
    pub rows: u64,
    /// The stamp of the earliest reading, which is model time zero, as the file has it.
    pub start: String,
    pub span: Span,
    pub median_step: Span,
    pub longest_step: Span,
    pub newest_first: bool,
    /// How often a stamp was earlier than the one before it.
    pub steps_back: u64,
    pub skipped: Vec<Skipped>,
    /// What was assumed or looks wrong.
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Column {
    /// Counted from 1.
    pub number: usize,
    pub name: Option<String>,
}

/// The rows left out for one reason.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Skipped {
    pub reason: Reason,
    pub rows: u64,
    pub first_line: Option<u64>,
    pub example: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    Heading,
    Empty,
    Comment,
    Text,
    MissingValue,
    Sentinel,
    UnreadableTime,
    UnreadableValue,
    WrongWidth,
    RepeatedStamp,
}

impl Reason {
    fn description(self) -> &'static str {
        match self {
            Reason::Heading => "of title or header",
            Reason::Empty => "with nothing in it",
            Reason::Comment => "of comment",
            Reason::Text => "of text, such as a footer",
            Reason::MissingValue => "with no value",
            Reason::Sentinel => "with a code for a missing value",
            Reason::UnreadableTime => "with an unreadable time",
            Reason::UnreadableValue => "with an unreadable value",
            Reason::WrongWidth => "with the wrong number of cells",
            Reason::RepeatedStamp => "with a stamp that a later reading repeats",
        }
    }
}

impl Account {
    pub fn skipped_for(&self, reason: Reason) -> u64 {
        self.skipped.iter().find(|skipped| skipped.reason == reason).map_or(0, |found| found.rows)
    }

    /// The default longest step between readings that is still scored.
    pub fn max_gap(&self) -> Span {
        (self.median_step * 10_i64).min(self.span)
    }
}

impl fmt::Display for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [span, median, longest] =
            [self.span, self.median_step, self.longest_step].map(in_words);
        let times: Vec<String> = self.time_columns.iter().map(Column::to_string).collect();
        writeln!(f, "read     {} over {span} from {}", counted(self.rows, "reading"), self.start)?;
        writeln!(f, "format   {}, {}-separated", self.encoding, self.delimiter)?;
        let times = if times.is_empty() { "no column".to_owned() } else { times.join(" and ") };
        writeln!(f, "time     {times}: {}", self.time_format)?;
        writeln!(f, "value    {}: decimal {}", self.value_column, self.decimal)?;
        write!(f, "steps    median {median}, longest {longest}")?;
        if self.newest_first {
            write!(f, "; the file runs newest first")?;
        }
        if self.steps_back > 0 {
            write!(f, "; sorted after {} back", counted(self.steps_back, "step"))?;
        }
        self.skipped.iter().try_for_each(|skipped| write!(f, "\nskipped  {skipped}"))
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "column {}", self.number)?;
        self.name.iter().try_for_each(|name| write!(f, " `{}`", shown(name)))
    }
}

impl fmt::Display for Skipped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", counted(self.rows, "row"), self.reason.description())?;
        let first = if self.rows > 1 { "first on " } else { "" };
        match (self.first_line, &self.example) {
            (Some(line), Some(example)) => write!(f, " ({first}line {line}: `{example}`)"),
            (Some(line), None) => write!(f, " ({first}line {line})"),
            (None, Some(example)) => write!(f, " ({example})"),
            (None, None) => Ok(()),
        }
    }
}

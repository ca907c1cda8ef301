//! A scenario as written: keys and values that remember where they came from.

use std::collections::BTreeMap;
use std::str::FromStr;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::reader::Reader;
use super::sensors::Listing;
use super::{Scenario, ScenarioError, TraceFile, keys, resolve};
use crate::registry::{self, Registry};

pub const MAX_FILE_BYTES: usize = 1 << 20;

/// The paper's tracking example, with comments.
pub const EXAMPLE: &str = include_str!("example.toml");

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub value: Value,
    pub origin: Origin,
}

/// Later variants, and later rounds of overrides, take precedence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Origin {
    Derived,
    File { line: usize },
    Override { round: usize },
}

/// `KEY=VALUE`, where a word needs no quotes.
#[derive(Clone, Debug, PartialEq)]
pub struct Override {
    pub key: String,
    pub value: Value,
}

impl Override {
    pub fn new(key: &str, value: impl Into<Value>) -> Override {
        Override { key: key.to_owned(), value: value.into() }
    }

    /// Reads TOML's syntax, then Rust's for numbers such as `.5`, then takes the text as it is.
    pub fn parse_value(text: &str) -> Value {
        let text = text.trim();
        let value = text.parse().ok().filter(|value: &Value| !value.is_datetime());
        value.or_else(|| text.parse().ok().map(Value::Float)).unwrap_or_else(|| text.into())
    }
}

impl FromStr for Override {
    type Err = String;

    fn from_str(text: &str) -> Result<Override, String> {
        let (key, value) =
            text.split_once('=').ok_or("write KEY=VALUE, such as protocol.scheme=fr")?;
        Ok(Override::new(key.trim(), Override::parse_value(value)))
    }
}

#[derive(Clone, Debug)]
pub struct Draft {
    name: String,
    pub(super) entries: BTreeMap<String, Entry>,
    rounds: usize,
    /// Where overrides come from, for errors.
    overridden_in: &'static str,
    pub(super) registry: Registry,
    /// Set in the draft of one `[[sensor]]`.
    pub(super) listing: Option<Listing>,
}

/// A valid scenario, and the settings that reproduce it with every default written out.
#[derive(Clone, Debug)]
pub struct Resolved {
    pub scenario: Scenario,
    pub settings: Table,
}

impl Draft {
    pub fn example() -> Draft {
        Draft::parse("example", EXAMPLE.as_bytes()).expect("the example is valid TOML")
    }

    /// One with no keys. `name` stands for it in errors.
    pub fn empty(name: &str) -> Draft {
        Draft {
            name: name.to_owned(),
            entries: BTreeMap::new(),
            rounds: 0,
            overridden_in: "command line",
            registry: Registry::default(),
            listing: None,
        }
    }

    /// A copy for a program, which may pick the parts in `registry`.
    #[must_use]
    pub fn with_registry(&self, registry: Registry) -> Draft {
        Draft { registry, overridden_in: "set by the program", ..self.clone() }
    }

    /// Reads TOML in UTF-8, UTF-16 or Windows-1252. `name` stands for the file in errors.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Draft, ScenarioError> {
        if bytes.len() > MAX_FILE_BYTES {
            let problem = "is over the limit of 1 MiB; is it really a scenario?".to_owned();
            return Err(ScenarioError { place: name.to_owned(), problem });
        }
        let mut text = decode(bytes);
        if text.trim().is_empty() {
            let problem = "is empty; `aoilab init` writes a scenario to start from".to_owned();
            return Err(ScenarioError { place: name.to_owned(), problem });
        }
        if DeTable::parse(&text).is_err() {
            text = text.chars().filter_map(typewritten).collect();
        }
        let line_ends: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
        let line_of = |offset: usize| line_ends.partition_point(|&end| end < offset) + 1;
        let syntax = |error: toml::de::Error| {
            let line = line_of(error.span().unwrap_or_default().start);
            let shown: String = text.lines().nth(line - 1).unwrap_or("").chars().take(80).collect();
            ScenarioError {
                place: format!("{name}:{line}"),
                problem: format!(
                    "{} in `{}`; write TOML, such as `scheme = \"fr\"` or `theta = 0.01`",
                    error.message(),
                    shown.trim().replace(char::is_control, "?"),
                ),
            }
        };
        let spans = DeTable::parse(&text).map_err(syntax)?;
        let values: Table = text.parse().map_err(syntax)?;
        let mut draft = Draft::empty(name);
        draft.flatten("", spans.get_ref(), &values, &line_of);
        Ok(draft)
    }

    fn flatten(
        &mut self,
        prefix: &str,
        spans: &DeTable,
        values: &Table,
        line_of: &dyn Fn(usize) -> usize,
    ) {
        for (name, spanned) in spans {
            let key = format!("{prefix}{}", name.get_ref());
            match (spanned.get_ref(), &values[name.get_ref().as_ref()]) {
                (DeValue::Table(spans), Value::Table(values)) => {
                    if key == "sharing" {
                        self.default_to("sharing.access", resolve::DEFAULT_ACCESS);
                    }
                    self.flatten(&format!("{key}."), spans, values, line_of);
                }
                (DeValue::Array(spans), Value::Array(values))
                    if (key == "event" || key == "sensor")
                        && values.iter().all(Value::is_table) =>
                {
                    let spans = spans.iter().filter_map(|spans| spans.get_ref().as_table());
                    let events = spans.zip(values.iter().filter_map(Value::as_table));
                    for (number, (spans, values)) in (1..).zip(events) {
                        if key == "sensor" {
                            self.default_to(&format!("sensor.{number}.count"), 1);
                        }
                        self.flatten(&format!("{key}.{number}."), spans, values, line_of);
                    }
                }
                (_, value) => {
                    let origin = Origin::File { line: line_of(name.span().start) };
                    self.entries.insert(key, Entry { value: value.clone(), origin });
                }
            }
        }
    }

    /// A copy with one more round of overrides. A key from an earlier round that they make
    /// irrelevant, such as `threshold` after `waiting=zero`, is dropped.
    #[must_use]
    pub fn with(&self, overrides: &[Override]) -> Draft {
        let mut draft = self.clone();
        draft.rounds += 1;
        let origin = Origin::Override { round: draft.rounds };
        for Override { key, value } in overrides {
            draft.entries.insert(key.clone(), Entry { value: value.clone(), origin });
        }
        draft
    }

    /// A copy in which `key` has its default again.
    #[must_use]
    pub fn without(&self, key: &str) -> Draft {
        let mut draft = self.clone();
        draft.entries.remove(key);
        draft
    }

    pub(super) fn without_sensors(&self) -> Draft {
        let mut draft = self.clone();
        draft.entries.retain(|key, _| keys::sensor_number(key).is_none());
        draft
    }

    pub fn has(&self, key: &str) -> bool {
        self.entries.contains_key(key)
    }

    /// Gives `key` a default that depends on something outside the file, such as a recording.
    pub fn default_to(&mut self, key: &str, value: impl Into<Value>) {
        let entry = Entry { value: value.into(), origin: Origin::Derived };
        self.entries.entry(key.to_owned()).or_insert(entry);
    }

    /// The recording to load before resolving, if the source is one.
    pub fn trace_file(&self) -> Result<Option<TraceFile>, ScenarioError> {
        self.check_keys()?;
        resolve::trace_file(&mut Reader::new(self))
    }

    /// The scenario is the first sensor's. [`Draft::resolve_whole`] gives the rest too.
    pub fn resolve(&self) -> Result<Resolved, ScenarioError> {
        self.resolve_whole().map(Resolved::from)
    }

    pub(super) fn check_keys(&self) -> Result<(), ScenarioError> {
        let known = keys::all_keys();
        // Those under `[own]` are known only once the parts have been picked.
        let mut fixed = self.entries.keys().filter(|key| !key.starts_with(registry::SECTION));
        fixed.try_for_each(|key| match keys::complaint(key, &known) {
            Some(problem) => Err(self.error(key, problem)),
            None => Ok(()),
        })
    }

    /// An error that points at where `key` was set.
    pub fn error(&self, key: &str, problem: impl std::fmt::Display) -> ScenarioError {
        let (own, inherited) = (self.listing.as_ref(), self.entries.get(key));
        let (origin, key) = match own.map(|own| (own.number, own.origins.get(key))) {
            Some((number, Some(&origin))) => (Some(origin), format!("sensor.{number}.{key}")),
            Some((number, None)) if keys::may_differ(key) => {
                (inherited.map(|entry| entry.origin), format!("{key}, for sensor {number}"))
            }
            _ => (inherited.map(|entry| entry.origin), key.to_owned()),
        };
        let place = match origin {
            Some(Origin::File { line }) => format!("{}:{line}", self.name),
            Some(Origin::Override { .. }) => format!("{} ({})", self.name, self.overridden_in),
            Some(Origin::Derived) | None => self.name.clone(),
        };
        ScenarioError { place, problem: format!("{key}: {problem}") }
    }
}

/// Undoes what editors do to text: byte-order marks, UTF-16, a legacy code page, line ends.
fn decode(bytes: &[u8]) -> String {
    let zeros_from = |first| bytes.iter().skip(first).step_by(2).filter(|&&b| b == 0).count();
    let wide = match Encoding::for_bom(bytes) {
        Some((marked, _)) => Some(marked).filter(|&marked| marked != UTF_8),
        None if zeros_from(1) > bytes.len() / 4 => Some(UTF_16LE),
        None => (zeros_from(0) > bytes.len() / 4).then_some(UTF_16BE),
    };
    // Line by line, so that one odd byte in a comment does not garble a path elsewhere.
    let narrow = |line| {
        let encoding = if str::from_utf8(line).is_ok() { UTF_8 } else { WINDOWS_1252 };
        encoding.decode(line).0
    };
    let text: String = match wide {
        Some(encoding) => encoding.decode(bytes).0.into_owned(),
        None => bytes.split_inclusive(|&byte| byte == b'\n').map(narrow).collect(),
    };
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Undoes what web pages and word processors do to spaces, quotes and minus signs.
fn typewritten(c: char) -> Option<char> {
    match c {
        '\u{200b}'..='\u{200f}' | '\u{feff}' => None,
        '\u{201c}'..='\u{201e}' => Some('"'),
        '\u{2018}' | '\u{2019}' => Some('\''),
        '\u{2212}' | '\u{2013}' => Some('-'),
        _ if c.is_whitespace() && !c.is_ascii() => Some(' '),
        _ => Some(c),
    }
}

//! Typed access to a draft. Every value read is recorded, which yields the resolved settings and
//! exposes keys that were set but had no effect.

use std::collections::BTreeSet;
use std::fmt::Display;

use toml::{Table, Value};

use super::draft::Origin;
use super::error::unknown_name;
use super::{Draft, ScenarioError, keys};
use crate::part::{Chosen, Parameter, Part};
pub use crate::range::Range;
use crate::time::Span;

pub(super) type Read<T> = Result<T, ScenarioError>;

pub(super) fn as_number(value: &Value) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|whole| whole as f64))
}

pub(super) struct Reader<'a> {
    pub draft: &'a Draft,
    settings: Table,
    used: BTreeSet<String>,
}

impl<'a> Reader<'a> {
    pub fn new(draft: &'a Draft) -> Reader<'a> {
        Reader { draft, settings: Table::new(), used: BTreeSet::new() }
    }

    pub fn fail<T>(&self, key: &str, problem: impl Display) -> Read<T> {
        Err(self.draft.error(key, problem))
    }

    pub fn require(&self, holds: bool, key: &str, problem: impl Display) -> Read<()> {
        if holds { Ok(()) } else { self.fail(key, problem) }
    }

    /// The value of `key` if it is set.
    pub fn optional(&mut self, key: &str) -> Option<&'a Value> {
        let value = &self.draft.entries.get(key)?.value;
        self.record(key, value.clone());
        Some(value)
    }

    pub fn value(&mut self, key: &str, default: Option<Value>) -> Read<Value> {
        let Some(value) = self.optional(key).cloned().or(default) else {
            let hint = match key.rsplit_once('.') {
                Some((section, leaf)) if keys::event_number(key).is_none() => {
                    format!("`{leaf} = ...` under [{section}]")
                }
                Some((_, leaf)) => format!("`{leaf} = ...` to that [[event]]"),
                None => format!("`{key} = ...` before the first section"),
            };
            return self.fail(key, format!("missing; add {hint}"));
        };
        self.record(key, value.clone());
        Ok(value)
    }

    fn record(&mut self, key: &str, value: Value) {
        self.used.insert(key.to_owned());
        let (section, leaf) = key.rsplit_once('.').unwrap_or(("", key));
        let table = match section {
            "" => Some(&mut self.settings),
            _ => self.settings.entry(section).or_insert(Table::new().into()).as_table_mut(),
        };
        if let Some(table) = table {
            table.insert(leaf.to_owned(), value);
        }
    }

    pub fn number(&mut self, key: &str, default: Option<f64>, range: Range) -> Read<f64> {
        let value = self.value(key, default.map(Value::Float))?;
        let switch = value.as_bool().filter(|_| range.switch).map(f64::from);
        let Some(number) = as_number(&value).or(switch) else {
            let wanted = if range.switch { "true or false" } else { "a number, such as 0.5" };
            return self
                .fail(key, format!("{value} is the wrong type; write {wanted}, with no quotes"));
        };
        range.check(number).or_else(|problem| self.fail(key, problem))?;
        Ok(number)
    }

    pub fn span(&mut self, key: &str, default: Option<Span>, range: Range) -> Read<Span> {
        self.number(key, default.map(Span::units), range).map(Span::from_units)
    }

    pub fn whole(&mut self, key: &str, default: Option<i64>, low: i64, high: i64) -> Read<i64> {
        let value = self.value(key, default.map(Value::Integer))?;
        let exact = value.as_float().filter(|number| number.fract() == 0.0 && number.abs() < 9e15);
        match value.as_integer().or(exact.map(|number| number as i64)) {
            Some(whole) if (low..=high).contains(&whole) => Ok(whole),
            _ => {
                let bare = if value.is_str() { ", with no quotes" } else { "" };
                let fix = format!("use a whole number from {low} to {high}{bare}");
                self.fail(key, format!("{value} will not do; {fix}"))
            }
        }
    }

    pub fn flag(&mut self, key: &str, default: bool) -> Read<bool> {
        let value = self.value(key, Some(default.into()))?;
        let problem = || format!("{value} is the wrong type; write true or false, with no quotes");
        value.as_bool().map_or_else(|| self.fail(key, problem()), Ok)
    }

    /// Free text. A whole number counts as its digits.
    pub fn text(&mut self, key: &str) -> Read<Option<String>> {
        match self.optional(key) {
            None => Ok(None),
            Some(Value::String(text)) => Ok(Some(text.clone())),
            Some(Value::Integer(whole)) => Ok(Some(whole.to_string())),
            Some(other) => {
                self.fail(key, format!("{other} is the wrong type; write text in quotes"))
            }
        }
    }

    /// One of the named options; the first is the default.
    pub fn choice<T: Copy>(&mut self, key: &str, options: &[(&str, T)]) -> Read<T> {
        let value = self.value(key, Some(options[0].0.into()))?;
        let word = value.as_str().unwrap_or_default().trim();
        let Some(&(name, chosen)) =
            options.iter().find(|(name, _)| name.eq_ignore_ascii_case(word))
        else {
            let names = options.iter().map(|&(name, _)| name);
            return self.fail(key, unknown_name(&format!("value {value}"), word, names));
        };
        self.record(key, name.into());
        Ok(chosen)
    }

    /// One row of a table of parts, with its parameters.
    pub fn part<R: Copy>(&mut self, key: &str, table: &[Part<R>]) -> Read<Chosen<R>> {
        let options: Vec<_> = table.iter().map(|part| (part.name, part)).collect();
        let part = self.choice(key, &options)?;
        let value = |&Parameter { key, default, range }| self.number(key, default, range);
        Ok(part.with(part.parameters.iter().map(value).collect::<Read<_>>()?))
    }

    /// Reads a key whose default is not written out, so that stored sweeps keep their fingerprints.
    pub fn if_set<T>(
        &mut self,
        key: &str,
        read: impl FnOnce(&mut Self, &str) -> Read<T>,
    ) -> Read<Option<T>> {
        self.draft.has(key).then(|| read(self, key)).transpose()
    }

    /// Whether a choice that has been read was this one.
    pub fn chose(&self, key: &str, name: &str) -> bool {
        let (section, leaf) = key.split_once('.').unwrap_or_default();
        self.settings.get(section).and_then(|table| table.get(leaf)?.as_str()) == Some(name)
    }

    pub fn has_used(&self, key: &str) -> bool {
        self.used.contains(key)
    }

    /// Whether `switch` was set by an override, after `key` was.
    pub fn overrides(&self, switch: &str, key: &str) -> bool {
        let origin = |key: &str| self.draft.entries.get(key).map(|entry| entry.origin);
        matches!(origin(switch), Some(Origin::Override { .. })) && origin(switch) > origin(key)
    }

    /// The resolved settings, once no key is left that was set to no effect.
    pub fn finish(mut self) -> Read<Table> {
        let origin = |key: &str| self.draft.entries.get(key).map(|entry| entry.origin);
        for (key, switch, value) in keys::conditional() {
            let overridden = self.overrides(switch, key)
                || (switch == "protocol.queue" && self.overrides("protocol.waiting", key));
            if origin(key) > Some(Origin::Derived) && !self.used.contains(key) && !overridden {
                return self
                    .fail(key, format!("has no effect; remove it, or set {switch} = {value}"));
            }
        }
        let (events, mut settings): (Table, Table) = std::mem::take(&mut self.settings)
            .into_iter()
            .partition(|(section, _)| section.starts_with("event."));
        if !events.is_empty() {
            let events = events.into_iter().map(|(_, event)| event).collect();
            settings.insert("event".to_owned(), Value::Array(events));
        }
        Ok(settings)
    }
}

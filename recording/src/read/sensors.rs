//! Notices a column that tells several sensors apart, whose readings must not be merged.
//!
//! Its name may say so. Otherwise the readings must: split by the column, their times come into
//! order, or their values stop jumping from row to row. A column of states or flags does neither.

use std::collections::HashMap;

use aoilab_model::signal::Reading;
use aoilab_model::time::Span;

use super::cell::{self, Kind};
use super::columns::Profile;
use super::filter::ANY;
use super::format::Format;
use super::layout::Layout;
use super::rows::Row;
use crate::words::{counted, listed, shown};

/// Each watched column costs time on every row.
const MOST_WATCHED: usize = 8;
const MOST_SENSORS: usize = 10_000;
/// A column of whole numbers with more values than this is a measurement, unless named as an id.
const FEW_NUMBERS: usize = 16;
/// With fewer readings, a pattern in the values may be chance.
const ENOUGH_READINGS: u64 = 20;

const THINGS: [&str; 30] = [
    "sensor",
    "device",
    "dev",
    "entity",
    "series",
    "node",
    "mote",
    "station",
    "stn",
    "site",
    "location",
    "room",
    "host",
    "topic",
    "channel",
    "tag",
    "field",
    "measurement",
    "metric",
    "variable",
    "parameter",
    "symbol",
    "ticker",
    "mac",
    "eui",
    "deveui",
    "serial",
    "meter",
    "probe",
    "instance",
];

/// Such as `sensor`, `entity_id` or `name`, but not `sensor_status`, `weather_id` or `sensor2`.
fn names_sensors(name: &str) -> bool {
    let is_thing = |word: &str| THINGS.contains(&word.strip_suffix("id").unwrap_or(word));
    let is_label = |word: &str| matches!(word, "id" | "name" | "no" | "number" | "code");
    let words = cell::words(name);
    !cell::has_digit(name)
        && match &words[..] {
            [only] => is_thing(only) || matches!(only.as_str(), "id" | "name"),
            [.., thing, label] if is_label(label) => is_thing(thing),
            [.., last] => is_thing(last),
            [] => false,
        }
}

/// Whether a column's first rows could be labels, and not measurements.
fn holds_labels(column: &Profile) -> bool {
    let few = || {
        let mut numbers = column.numbers.clone();
        numbers.sort_unstable_by(f64::total_cmp);
        numbers.dedup();
        numbers.len() <= FEW_NUMBERS
    };
    let is_id = || names_sensors(&column.name) && column.name.to_lowercase().ends_with("id");
    match column.kind {
        Kind::Text => true,
        Kind::Number => column.is_whole() && (is_id() || few()),
        _ => false,
    }
}

/// Whether a column of numbers is sure to say which sensor a row is from.
pub(super) fn numbers_sensors(column: &Profile) -> bool {
    names_sensors(&column.name) && holds_labels(column)
}

/// How a run of readings moves from each to the next.
#[derive(Clone, Copy)]
struct Course {
    first: Reading,
    last: Reading,
    readings: u64,
    forwards: u64,
    backwards: u64,
    /// The sum of the sizes of the changes in value.
    travel: f64,
}

impl Course {
    fn from(first: Reading) -> Course {
        Course { first, last: first, readings: 1, forwards: 0, backwards: 0, travel: 0.0 }
    }

    #[inline]
    fn extend(&mut self, next: Reading) {
        self.readings += 1;
        self.forwards += u64::from(next.time > self.last.time);
        self.backwards += u64::from(next.time < self.last.time);
        self.travel += (next.value - self.last.value).abs();
        self.last = next;
    }

    /// Steps in which time stands still or goes against the file's direction.
    fn disorder(&self) -> u64 {
        self.readings - 1 - self.forwards.max(self.backwards)
    }

    fn seconds(&self) -> f64 {
        Span::units(self.last.time - self.first.time).abs()
    }
}

/// The readings split by what one column holds, in the order of first appearance.
struct Split {
    index: usize,
    named: bool,
    groups: Vec<(Vec<u8>, Course)>,
    places: HashMap<Vec<u8>, usize>,
    current: usize,
    switches: u64,
}

impl Split {
    /// False once there are too many groups.
    #[inline]
    fn see(&mut self, label: &[u8], reading: Reading) -> bool {
        if self.groups.get(self.current).is_none_or(|(current, _)| current != label) {
            self.switches += u64::from(!self.groups.is_empty());
            let Some(&place) = self.places.get(label) else {
                self.current = self.groups.len();
                self.places.insert(label.to_vec(), self.current);
                self.groups.push((label.to_vec(), Course::from(reading)));
                return self.groups.len() <= MOST_SENSORS && label.len() <= 256;
            };
            self.current = place;
        }
        self.groups[self.current].1.extend(reading);
        true
    }

    fn tells_sensors_apart(&self, all: &Course) -> bool {
        let count = self.groups.len() as u64;
        let labelled = self.groups.iter().filter(|(label, _)| !label.is_empty()).count();
        if labelled < 2 || 2 * count > all.readings {
            return false;
        }
        let sum = |of: fn(&Course) -> f64| self.groups.iter().map(|(_, c)| of(c)).sum::<f64>();
        let disorder = all.disorder() as f64;
        let orders_times = disorder >= 0.3 * self.switches as f64
            && 4.0 * sum(|course| course.disorder() as f64) <= disorder
            && sum(Course::seconds) > 1.2 * all.seconds();
        let steps = (all.readings - 1) as f64;
        let jumpiness = sum(|course| course.travel) / (all.readings - count) as f64;
        let (left, switching) = (jumpiness / (all.travel / steps), self.switches as f64 / steps);
        let calms_values = all.readings >= ENOUGH_READINGS.max(5 * count)
            && ((switching > 0.25 && left < 0.33) || (switching > 0.9 && left < 0.7));
        self.named || orders_times || calms_values
    }
}

pub(super) struct Watch {
    splits: Vec<Split>,
    all: Option<Course>,
}

impl Watch {
    pub fn new(layout: &Layout, format: &Format) -> Watch {
        let is_free = |index: usize| {
            index != format.value
                && !layout.filter.names(index)
                && format.time.indices().all(|time| time != index)
        };
        let columns = layout.columns.iter().enumerate();
        let mut splits: Vec<Split> = columns
            .filter(|&(index, column)| is_free(index) && holds_labels(column))
            .map(|(index, column)| Split {
                index,
                named: names_sensors(&column.name),
                groups: Vec::new(),
                places: HashMap::new(),
                current: 0,
                switches: 0,
            })
            .collect();
        splits.sort_by_key(|split| (!split.named, layout.columns[split.index].kind != Kind::Text));
        splits.truncate(MOST_WATCHED);
        Watch { splits, all: None }
    }

    #[inline]
    pub fn see(&mut self, row: &Row, reading: Reading) {
        match &mut self.all {
            _ if self.splits.is_empty() => return,
            Some(all) => all.extend(reading),
            None => self.all = Some(Course::from(reading)),
        }
        self.splits.retain_mut(|split| split.see(row.bytes(split.index), reading));
    }

    /// Which sensors were merged, and how to choose one.
    pub fn verdict(&self, layout: &Layout) -> Option<String> {
        let all = self.all.as_ref()?;
        let split = self.splits.iter().find(|split| split.tells_sensors_apart(all))?;
        let column = layout.column(split.index);
        let unique = |name: &String| layout.columns.iter().filter(|c| c.name == *name).count() == 1;
        let key = column.name.clone().filter(|name| unique(name) && !name.contains('='));
        let key = key.unwrap_or_else(|| column.number.to_string());
        let describe = |(label, course): &(Vec<u8>, Course)| {
            format!("`{}` ({})", shown(&cell::clean(label)), counted(course.readings, "row"))
        };
        let first = cell::clean(&split.groups[0].0);
        Some(format!(
            "{column} tells {} sensors apart: {}; choose one with `--where {}` (in a scenario, \
             `source.where`), or if all rows are one signal give `--where {}`",
            split.groups.len(),
            listed(split.groups.iter().map(describe)),
            for_shell(&format!("{key}={first}")),
            for_shell(&format!("{key}={ANY}")),
        ))
    }
}

fn for_shell(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "=_-./:".contains(c));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

//! `[[sensor]]` entries. Each is resolved as a scenario of its own, which inherits what it leaves out.

use std::collections::BTreeMap;
use std::ops::Range;

use toml::{Table, Value};

use super::draft::{Entry, Origin};
use super::reader::{self, Read, Reader};
use super::{Draft, Extras, MAX_FLOWS, Resolved, Scenario, keys, resolve};

pub const MAX_SENSOR_ENTRIES: usize = 256;
const WEIGHTS: reader::Range = reader::Range::closed(1e-9, 1e9);

/// All of a valid scenario.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Whole {
    /// The settings that reproduce it, with every default written out.
    pub settings: Table,
    /// One for each `[[sensor]]`, or a single one for `flows` alike sensors.
    pub sensors: Vec<Sensors>,
}

/// Sensors that are alike.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sensors {
    pub flows: Range<u32>,
    pub weight: f64,
    /// Its `flows` are those of all kinds together.
    pub scenario: Scenario,
    pub extras: Extras,
    /// As if there were no other kind.
    pub settings: Table,
}

impl Whole {
    /// The first sensor's, which has all that cannot differ by sensor.
    pub fn scenario(&self) -> &Scenario {
        &self.sensors[0].scenario
    }

    pub fn extras(&self) -> &Extras {
        &self.sensors[0].extras
    }

    /// Whether results weigh the sensors.
    pub fn is_weighted(&self) -> bool {
        self.extras().sharing.is_some() || self.settings.contains_key("sensor")
    }

    /// Whether [`Whole::scenario`] tells all there is to tell.
    pub fn is_plain(&self) -> bool {
        !self.is_weighted()
            && Extras { deadline: None, ..self.extras().clone() } == Extras::default()
    }
}

/// For a scenario with no extras.
impl From<Resolved> for Whole {
    fn from(Resolved { scenario, settings }: Resolved) -> Whole {
        let (flows, extras) = (0..scenario.flows, Extras::default());
        let only = Sensors { flows, weight: 1.0, scenario, extras, settings: settings.clone() };
        Whole { settings, sensors: vec![only] }
    }
}

impl From<Whole> for Resolved {
    fn from(mut whole: Whole) -> Resolved {
        Resolved { scenario: whole.sensors.swap_remove(0).scenario, settings: whole.settings }
    }
}

/// What a sensor's draft knows of its entry.
#[derive(Clone, Debug)]
pub(super) struct Listing {
    pub number: usize,
    flows: Range<u32>,
    weight: f64,
    /// Where each key that it sets itself was written.
    pub origins: BTreeMap<String, Origin>,
}

impl Draft {
    pub fn resolve_whole(&self) -> Read<Whole> {
        Draft::resolve_sensors(&self.sensor_drafts()?)
    }

    pub fn lists_sensors(&self) -> bool {
        self.entries.keys().any(|key| keys::sensor_number(key).is_some())
    }

    /// One for each `[[sensor]]`; with none, this draft itself.
    pub fn sensor_drafts(&self) -> Read<Vec<Draft>> {
        self.check_keys()?;
        let numbered = self.entries.keys().filter_map(|key| Some((keys::sensor_number(key)?, key)));
        let Some((last, last_key)) = numbered.max() else { return Ok(vec![self.clone()]) };
        let mut read = Reader::new(self);
        let problem = format!("is past the limit of {MAX_SENSOR_ENTRIES} entries; use `count`");
        read.require(last <= MAX_SENSOR_ENTRIES, last_key, problem)?;
        let (mut drafts, mut total) = (Vec::new(), 0);
        for number in 1..=last {
            let prefix = format!("sensor.{number}.");
            let is_listed = self.entries.keys().any(|key| key.starts_with(&prefix));
            let problem = format!("there is no sensor {number} before it; they count up from 1");
            read.require(is_listed, last_key, problem)?;
            let key = format!("{prefix}count");
            let count = read.whole(&key, Some(1), 1, MAX_FLOWS.into())? as u32;
            let problem = format!("makes over {MAX_FLOWS} sensors in all; use fewer");
            read.require(total + count <= MAX_FLOWS, &key, problem)?;
            let weight = read.number(&format!("{prefix}weight"), Some(1.0), WEIGHTS)?;
            let (flows, origins) = (total..total + count, BTreeMap::new());
            drafts.push(self.of_sensor(&prefix, Listing { number, flows, weight, origins }));
            total += count;
        }
        let flows = read.whole("flows", Some(1), 1, MAX_FLOWS.into())?;
        read.require(
            flows == 1 || flows == total.into(),
            "flows",
            format!("the [[sensor]] entries count {total}; remove it, or set their `count`"),
        )?;
        for draft in &mut drafts {
            let entry = Entry { value: total.into(), origin: Origin::Derived };
            draft.entries.insert("flows".to_owned(), entry);
        }
        Ok(drafts)
    }

    fn of_sensor(&self, prefix: &str, mut listing: Listing) -> Draft {
        let mut draft = self.without_sensors();
        for (key, Entry { value, origin }) in &self.entries {
            if let Some(key) = key.strip_prefix(prefix).filter(|key| key.contains('.')) {
                listing.origins.insert(key.to_owned(), *origin);
                // As an override, it sets aside the inherited keys that it makes irrelevant.
                let origin = Origin::Override { round: usize::MAX };
                draft.entries.insert(key.to_owned(), Entry { value: value.clone(), origin });
            }
        }
        draft.listing = Some(listing);
        draft
    }

    /// Resolves the drafts that [`Draft::sensor_drafts`] gave.
    pub fn resolve_sensors(drafts: &[Draft]) -> Read<Whole> {
        let resolve = |draft: &Draft| {
            let mut reader = Reader::new(draft);
            let (scenario, extras) = resolve::scenario(&mut reader)?;
            let listed = draft.listing.as_ref().map(|it| (it.flows.clone(), it.weight));
            let (flows, weight) = listed.unwrap_or((0..scenario.flows, 1.0));
            Ok(Sensors { flows, weight, scenario, extras, settings: reader.finish()? })
        };
        let sensors = drafts.iter().map(resolve).collect::<Read<Vec<_>>>()?;
        let listings: Option<Vec<_>> = drafts.iter().map(|draft| draft.listing.as_ref()).collect();
        let settings = listings.map_or(sensors[0].settings.clone(), |it| joined(&sensors, &it));
        Ok(Whole { settings, sensors })
    }

    /// The keys at the top of the file that every sensor replaces.
    pub fn keys_that_no_sensor_inherits(&self) -> Vec<&str> {
        let last = self.entries.keys().filter_map(|key| keys::sensor_number(key)).max();
        let is_replaced = |key: &&str| {
            last.is_some_and(|last| (1..=last).all(|n| self.has(&format!("sensor.{n}.{key}"))))
        };
        self.entries.keys().map(String::as_str).filter(is_replaced).collect()
    }
}

/// A value stays at the top where the sensors that inherit it agree.
fn joined(sensors: &[Sensors], listings: &[&Listing]) -> Table {
    let mut top = sensors[0].settings.clone();
    top.remove("flows");
    top.extend(keys::OF_A_SENSOR.map(|section| (section.to_owned(), Table::new().into())));
    let mut entries = Vec::new();
    for (sensor, listing) in sensors.iter().zip(listings) {
        let mut entry = Table::new();
        entry.insert("count".to_owned(), (sensor.flows.len() as i64).into());
        entry.insert("weight".to_owned(), sensor.weight.into());
        for section in keys::OF_A_SENSOR {
            for (leaf, value) in sensor.settings[section].as_table().into_iter().flatten() {
                let key = format!("{section}.{leaf}");
                let agrees = |(other, listing): (&Sensors, &&Listing)| {
                    listing.origins.contains_key(&key)
                        || other.settings[section].get(leaf) == Some(value)
                };
                let is_common =
                    !listing.origins.contains_key(&key) && sensors.iter().zip(listings).all(agrees);
                let home = if is_common { &mut top } else { &mut entry };
                if let Value::Table(table) = home.entry(section).or_insert(Table::new().into()) {
                    table.insert(leaf.clone(), value.clone());
                }
            }
        }
        entries.push(Value::Table(entry));
    }
    top.insert("sensor".to_owned(), entries.into());
    top
}

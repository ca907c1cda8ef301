//! Parts that a program adds while it runs. A scenario picks one as `own:NAME`, and sets its
//! parameters under `[own]`.
//!
//! A [`Chosen`] part holds only a function pointer and numbers. For an own part, the first number
//! is the one under which [`entries`] keeps it, and the rest are its parameters.
//!
//! A new kind of part takes a variant of `Factory`, a constructor of [`OwnPart`], its key in
//! [`KEYS`], and a call of `own_part` where that key is read.

mod checked;
mod entries;
mod own_part;

use std::sync::{Arc, Mutex, PoisonError};

use toml::{Table, Value};

use self::checked::Checked;
use self::entries::Entry;
use self::own_part::Factory;
pub use self::own_part::{Flow, OwnPart};
use crate::design::Design;
use crate::estimator;
use crate::part::Chosen;
use crate::policy::{NewPolicy, Policy};
use crate::random::Stream;
use crate::scheduler::Scheduler;

pub(crate) const POLICY_KEY: &str = "protocol.waiting";
pub(crate) const ESTIMATOR_KEY: &str = "receiver.estimator";
pub(crate) const ACCESS_KEY: &str = "sharing.access";
/// The keys that may pick an own part.
const KEYS: [&str; 3] = [POLICY_KEY, ESTIMATOR_KEY, ACCESS_KEY];
/// Starts the key of each parameter.
pub(crate) const SECTION: &str = "own.";
/// Starts the value that picks an own part, and is the [`Chosen::name`] of them all.
const OWN: &str = "own:";

/// A program's own parts. A scenario that picks one can be run while a copy of this lives.
#[derive(Clone, Debug, Default)]
pub struct Registry {
    entries: Vec<Arc<Entry>>,
    accepts_any: bool,
    /// A node accepts any part but that of this key, which it has to run.
    needs: Option<&'static str>,
}

/// What this process lets a remote orchestrator pick.
static SERVED: Mutex<Vec<Arc<Entry>>> = Mutex::new(Vec::new());

impl Registry {
    /// Accepts every own part, to read the scenario of a stored result. That cannot be run.
    pub fn for_reading() -> Registry {
        Registry { entries: Vec::new(), accepts_any: true, needs: None }
    }

    /// For the node that runs the sender (0), the proxy (1) or the receiver (2).
    pub fn for_node(role: usize) -> Registry {
        let entries = SERVED.lock().unwrap_or_else(PoisonError::into_inner).clone();
        Registry {
            entries,
            accepts_any: true,
            needs: [POLICY_KEY, ACCESS_KEY, ESTIMATOR_KEY].get(role).copied(),
        }
    }

    /// Lets the nodes in this process run `part` for an orchestrator that names it.
    pub fn serve(part: OwnPart) {
        SERVED.lock().unwrap_or_else(PoisonError::into_inner).insert(0, Entry::new(part));
    }

    /// Adds `part` in place of any of the same kind and name.
    pub fn add(&mut self, part: OwnPart) {
        self.entries.retain(|old| (old.part.key(), &old.part.label) != (part.key(), &part.label));
        self.entries.push(Entry::new(part));
    }

    /// The part that `key = label` picks, or `None` if this registry is only for reading.
    pub(crate) fn find(&self, key: &str, label: &str) -> Result<Option<Arc<Entry>>, String> {
        let (label, id) =
            label.rsplit_once('@').filter(|it| it.1.parse::<u64>().is_ok()).unwrap_or((label, ""));
        let pinned = id.parse().ok().and_then(Entry::with_id);
        let of_kind = || self.entries.iter().filter(|entry| entry.part.key() == key);
        let named = || of_kind().find(|entry| entry.part.label == label).cloned();
        if let Some(entry) = pinned.filter(|entry| entry.part.key() == key).or_else(named) {
            return Ok(Some(entry));
        }
        if self.accepts_any && self.needs != Some(key) {
            return Ok(None);
        }
        let known: Vec<_> = of_kind().map(|entry| entry.part.label.as_str()).collect();
        Err(match known[..] {
            [] => format!(
                "{label:?} is a program's own code, which this process does not have; run it from \
                 that program, or choose a built-in value"
            ),
            _ => format!("this program has no {label:?}; use one of {}", known.join(", ")),
        })
    }

    /// The key of each parameter, with the key and the value that pick its part.
    pub(crate) fn parameters(&self) -> impl Iterator<Item = (&str, &'static str, &str)> {
        self.entries.iter().map(|entry| &entry.part).flat_map(|part| {
            part.parameters.iter().map(|(key, _)| (key.as_str(), part.key(), part.label.as_str()))
        })
    }
}

/// Whether a scenario's `key = value` picks an own part.
pub fn is_own(key: &str, value: &str) -> bool {
    KEYS.contains(&key) && value.starts_with(OWN)
}

/// The keys of resolved `settings` that pick own parts, with their values.
pub fn own_parts(settings: &Table) -> impl Iterator<Item = (&'static str, &str)> {
    KEYS.into_iter().filter_map(|key| {
        let (section, leaf) = key.split_once('.')?;
        let value = settings.get(section)?.get(leaf)?.as_str()?;
        is_own(key, value).then_some((key, value))
    })
}

/// Adds its number to the name of an own part in `settings`, so that a node in this process finds
/// the part without being handed the registry.
pub(crate) fn pin<R>(settings: &mut Table, chosen: &Chosen<R>) -> Option<()> {
    (chosen.name == OWN).then(|| pin_values(settings, &chosen.values))?
}

/// As [`pin`], given the numbers of a part that is known to be an own one.
pub(crate) fn pin_values(settings: &mut Table, values: &[f64]) -> Option<()> {
    let entry = entry_of(values);
    let (section, leaf) = entry.part.key().split_once('.')?;
    let pinned = format!("{}@{}", entry.part.label, entry.id);
    *settings.get_mut(section)?.get_mut(leaf)? = Value::from(pinned);
    Some(())
}

pub(crate) fn chosen_policy(values: Vec<f64>) -> Chosen<NewPolicy> {
    let recipe: NewPolicy = |_, _| panic!("an own policy needs its flow; use policy::for_flow");
    Chosen { name: OWN, recipe, values }
}

pub(crate) fn chosen_estimator(values: Vec<f64>) -> Chosen<estimator::Recipe> {
    let entry = values.first().and_then(|&id| Entry::with_id(id as u64));
    let hears_bits = entry.is_some_and(|entry| {
        matches!(entry.part.factory, Factory::Estimator { hears_bits: true, .. })
    });
    Chosen { name: OWN, recipe: estimator::Recipe { hears_bits, factory: estimators }, values }
}

/// Makes the policy of one flow, whether it is an own part or not.
pub(crate) fn make_policy(
    chosen: &Chosen<NewPolicy>,
    design: &Arc<Design>,
    flow: u32,
    draws: Stream,
) -> Box<dyn Policy> {
    if chosen.name != OWN {
        return (chosen.recipe)(&chosen.values, draws);
    }
    let part = &entry_of(&chosen.values).part;
    let Factory::Policy(make) = &part.factory else { unreachable!("it was found by its key") };
    make(&Flow::new(part, &chosen.values[1..], design, flow), draws)
}

/// Makes the scheduler that `Access::Own` has these numbers for.
#[doc(hidden)]
pub fn make_scheduler(values: &[f64], design: &Arc<Design>, draws: Stream) -> Box<dyn Scheduler> {
    let part = &entry_of(values).part;
    let Factory::Scheduler(make) = &part.factory else { unreachable!("it was found by its key") };
    make(&Flow::new(part, &values[1..], design, 0), draws)
}

fn estimators(design: &Arc<Design>, values: &[f64]) -> estimator::Factory {
    let (entry, design, values) = (entry_of(values), design.clone(), values[1..].to_vec());
    Box::new(move |flow| {
        let part = &entry.part;
        let Factory::Estimator { make, .. } = &part.factory else {
            unreachable!("it was found by its key")
        };
        Box::new(Checked::new(&part.label, make(&Flow::new(part, &values, &design, flow))))
    })
}

fn entry_of(values: &[f64]) -> Arc<Entry> {
    let entry = values.first().and_then(|&id| Entry::with_id(id as u64));
    entry.expect("an own part can be run only while its registry lives")
}

//! The keys that pick a program's own parts, and the `[own]` section of their parameters.

use crate::registry::{self, SECTION};
use crate::scenario::error::unknown_name;
use crate::scenario::reader::{Range, Read, Reader};

const FINITE: Range = Range::closed(-1e300, 1e300);

/// The `Chosen::values` of the own part that `key` picks, or `None` if the key is for the built-in
/// table to read.
pub(super) fn own_part(read: &mut Reader, key: &str) -> Read<Option<Vec<f64>>> {
    let draft = read.draft;
    let value = draft.entries.get(key).and_then(|entry| entry.value.as_str());
    let Some(label) = value.filter(|value| registry::is_own(key, value)) else { return Ok(None) };
    read.optional(key);
    let Some(entry) = draft.registry.find(key, label).or_else(|problem| read.fail(key, problem))?
    else {
        for key in draft.entries.keys().filter(|key| key.starts_with(SECTION)) {
            read.optional(key);
        }
        return Ok(Some(Vec::new()));
    };
    let mut values = vec![entry.id as f64];
    for (key, default) in &entry.part.parameters {
        values.push(read.number(key, Some(*default), FINITE)?);
    }
    Ok(Some(values))
}

/// Refuses a key under `[own]` that none of the parts in use has read, unless an override has put
/// its part aside.
pub(super) fn check_parameters(read: &Reader) -> Read<()> {
    let declared: Vec<_> = read.draft.registry.parameters().collect();
    let keys = read.draft.entries.keys();
    for key in keys.filter(|key| key.starts_with(SECTION) && !read.has_used(key)) {
        let part = declared.iter().find(|(declared, ..)| declared == key);
        let problem = match part {
            Some(&(_, switch, _)) if read.overrides(switch, key) => continue,
            Some((_, switch, label)) => {
                format!("has no effect; remove it, or set {switch} = {label:?}")
            }
            None if declared.is_empty() => {
                "is no parameter of a program's own part that is in use; remove it".to_owned()
            }
            None => unknown_name("key", key, declared.iter().map(|&(key, ..)| key)),
        };
        return read.fail(key, problem);
    }
    Ok(())
}

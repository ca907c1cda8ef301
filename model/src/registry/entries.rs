//! Every own part that is alive in this process, by number.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use super::OwnPart;

static ENTRIES: Mutex<BTreeMap<u64, Weak<Entry>>> = Mutex::new(BTreeMap::new());

#[derive(Debug)]
pub(crate) struct Entry {
    /// Random, so that a number from another process names nothing in this one. It is below 2^53,
    /// and so exact as a float. No result depends on it.
    pub id: u64,
    /// A `Draft` holds entries, and has to stay unwind safe.
    pub part: AssertUnwindSafe<OwnPart>,
}

impl Entry {
    pub(super) fn new(part: OwnPart) -> Arc<Entry> {
        let id = RandomState::new().hash_one(&part.label) >> 11;
        let entry = Arc::new(Entry { id, part: AssertUnwindSafe(part) });
        entries().insert(id, Arc::downgrade(&entry));
        entry
    }

    pub(super) fn with_id(id: u64) -> Option<Arc<Entry>> {
        entries().get(&id)?.upgrade()
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        entries().remove(&self.id);
    }
}

fn entries() -> MutexGuard<'static, BTreeMap<u64, Weak<Entry>>> {
    ENTRIES.lock().unwrap_or_else(PoisonError::into_inner)
}

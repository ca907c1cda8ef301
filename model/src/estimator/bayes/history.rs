//! Puts bits that come out of order where they belong, and runs the filter again from there.
//!
//! The filter runs only when a belief is asked for, so one replay serves all the late bits of an
//! attempt. It repeats the same arithmetic, so the order of arrival leaves no trace, even in rounding.

use super::Evidence;
use super::filter::{Filter, Heard};
use crate::code::Bits;

/// At least this many of the newest fragments are remembered. It bounds a flow's memory and the
/// length of a replay, and the bits before them say little about the newest sample.
pub(super) const REMEMBERED: usize = 256;
/// Fragments between checkpoints: at most, and at least once any has come late.
const WIDEST_SPACING: usize = REMEMBERED / 2;
const CLOSEST_SPACING: usize = 4;

/// The filter as it was after the first `taken` fragments of the history.
#[derive(Clone)]
struct Checkpoint<E> {
    taken: usize,
    filter: Filter<E>,
}

pub(super) struct History<E> {
    /// By message, and then by place in the word. No two share a bit.
    fragments: Vec<Heard>,
    /// Oldest first. There is always one that has taken none of `fragments`.
    checkpoints: Vec<Checkpoint<E>>,
    current: Checkpoint<E>,
    /// The first place at which a fragment was added since the filter last ran.
    first_new: usize,
    least_spacing: usize,
}

impl<E: Evidence> History<E> {
    pub(super) fn new(filter: Filter<E>) -> History<E> {
        let current = Checkpoint { taken: 0, filter };
        History {
            fragments: Vec::new(),
            checkpoints: vec![current.clone()],
            current,
            first_new: 0,
            least_spacing: WIDEST_SPACING,
        }
    }

    /// The newest message of which some bits are no longer remembered.
    pub(super) fn last_forgotten(&self) -> Option<u64> {
        self.checkpoints[0].filter.newest_message()
    }

    /// Adds those of the bits that are not remembered already, and says whether there were any.
    /// Their message must not be older than [`History::last_forgotten`].
    pub(super) fn add(&mut self, heard: Heard) -> bool {
        let start = (heard.message, heard.bits.first);
        let follows = |earlier: &Heard| (earlier.message, earlier.bits.end()) <= start;
        let before = self.fragments.len();
        if self.fragments.last().is_none_or(follows) {
            self.fragments.push(heard);
        } else {
            self.insert(self.fragments.partition_point(follows), heard);
        }
        let added = self.fragments.len() > before;
        if self.fragments.len() > 2 * REMEMBERED {
            // Only what the filter has taken can be forgotten.
            self.catch_up();
        }
        added
    }

    /// Fills the gaps between the fragments from `place` on.
    fn insert(&mut self, mut place: usize, heard: Heard) {
        let Heard { message, mut bits, .. } = heard;
        while bits.count > 0 {
            let next = self.fragments.get(place).filter(|next| next.message == message);
            let known = next.map_or(bits.end()..bits.end(), |next| next.bits.positions());
            if bits.first < known.start {
                let bits = split_off_before(&mut bits, known.start);
                self.fragments.insert(place, Heard { bits, ..heard });
                self.first_new = self.first_new.min(place);
            } else {
                split_off_before(&mut bits, known.end);
            }
            place += 1;
        }
    }

    /// The filter, once it has taken every fragment in order.
    pub(super) fn catch_up(&mut self) -> &Filter<E> {
        if self.first_new < self.current.taken {
            self.checkpoints.retain(|checkpoint| checkpoint.taken <= self.first_new);
            self.current = self.last_checkpoint().clone();
            self.least_spacing = CLOSEST_SPACING;
        }
        let mut saved = false;
        while let Some(heard) = self.fragments.get(self.current.taken) {
            self.current.filter.hear(heard);
            self.current.taken += 1;
            let taken = self.current.taken;
            if taken - self.last_checkpoint().taken >= self.spacing_before(taken) {
                self.checkpoints.push(self.current.clone());
                saved = true;
            }
        }
        if saved || self.fragments.len() > 2 * REMEMBERED {
            self.thin_checkpoints();
            self.forget();
        }
        self.first_new = self.fragments.len();
        &self.current.filter
    }

    /// The filter as it last ran.
    pub(super) fn filter(&self) -> &Filter<E> {
        &self.current.filter
    }

    fn last_checkpoint(&self) -> &Checkpoint<E> {
        &self.checkpoints[self.checkpoints.len() - 1]
    }

    /// Checkpoints lie further apart the older they are. So there are few, and yet a replay is
    /// never much more than twice as long as it has to be.
    fn spacing_before(&self, taken: usize) -> usize {
        (self.fragments.len() - taken).clamp(self.least_spacing, WIDEST_SPACING)
    }

    fn thin_checkpoints(&mut self) {
        for middle in (1..self.checkpoints.len() - 1).rev() {
            let (older, newer) = (&self.checkpoints[middle - 1], &self.checkpoints[middle + 1]);
            if newer.taken - older.taken <= self.spacing_before(newer.taken) {
                self.checkpoints.remove(middle);
            }
        }
    }

    /// Drops what lies before the newest checkpoint that leaves enough fragments.
    fn forget(&mut self) {
        let surplus = self.fragments.len().saturating_sub(REMEMBERED);
        let oldest = self.checkpoints.partition_point(|checkpoint| checkpoint.taken <= surplus) - 1;
        self.checkpoints.drain(..oldest);
        let forgotten = self.checkpoints[0].taken;
        self.fragments.drain(..forgotten);
        for checkpoint in self.checkpoints.iter_mut().chain([&mut self.current]) {
            checkpoint.taken -= forgotten;
        }
    }

    /// The numbers of fragments and checkpoints.
    #[cfg(test)]
    pub(super) fn size(&self) -> (usize, usize) {
        (self.fragments.len(), self.checkpoints.len())
    }
}

fn split_off_before(bits: &mut Bits, position: u32) -> Bits {
    bits.split_off_front((position - bits.first).min(bits.count))
}

//! The deadlines of all flows, earliest first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use aoilab_model::time::Time;

pub struct Agenda {
    /// An entry that no longer matches `entries` is skipped when it comes to the top.
    heap: BinaryHeap<Reverse<(Time, u32)>>,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
struct Entry {
    deadline: Time,
    /// When the deadline became known, before which no timer could have met it.
    known_since: Time,
}

impl Agenda {
    pub fn new(deadlines: impl ExactSizeIterator<Item = Time>) -> Agenda {
        let unset = Entry { deadline: Time::MAX, known_since: Time::ZERO };
        let mut agenda = Agenda { heap: BinaryHeap::new(), entries: vec![unset; deadlines.len()] };
        (0..).zip(deadlines).for_each(|(flow, deadline)| agenda.set(flow, deadline, Time::ZERO));
        agenda
    }

    #[inline]
    pub fn set(&mut self, flow: u32, deadline: Time, known_since: Time) {
        let entry = &mut self.entries[flow as usize];
        if entry.deadline != deadline {
            *entry = Entry { deadline, known_since };
            if deadline != Time::MAX {
                self.heap.push(Reverse((deadline, flow)));
            }
        }
    }

    #[inline]
    pub fn next_deadline(&mut self) -> Time {
        while let Some(&Reverse((deadline, flow))) = self.heap.peek() {
            if self.entries[flow as usize].deadline == deadline {
                return deadline;
            }
            self.heap.pop();
        }
        Time::MAX
    }

    /// Removes a flow whose deadline has come. Returns it with the time that it was due at.
    #[inline]
    pub fn take_due(&mut self, now: Time) -> Option<(u32, Time)> {
        if self.next_deadline() > now {
            return None;
        }
        let Reverse((deadline, flow)) = self.heap.pop()?;
        let entry = &mut self.entries[flow as usize];
        entry.deadline = Time::MAX;
        Some((flow, deadline.max(entry.known_since)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_moved_deadline_fires_once_and_is_not_due_before_it_was_known() {
        let at = Time::from_ticks;
        let mut agenda = Agenda::new([at(5), at(7), Time::MAX].into_iter());
        agenda.set(0, at(9), at(1));
        agenda.set(2, at(2), at(4));
        let fired: Vec<_> = std::iter::from_fn(|| agenda.take_due(at(8))).collect();
        assert_eq!(fired, [(2, at(4)), (1, at(7))]);
        assert_eq!(agenda.next_deadline(), at(9));
    }
}

//! Scoring for a sensor whose turns are far apart, at a cost that does not grow with the gaps.
//!
//! Age stays exact. The error of each stretch is taken at one random instant of it, which leaves its
//! mean as it is and adds a little to the scatter that the interval is made from.

use aoilab_model::design::Setup;
use aoilab_model::random::Stream;
use aoilab_model::signal::Signal;
use aoilab_model::stats::Integrals;
use aoilab_model::time::{Span, Time};

use super::{Point, Scorer};

const STRETCHES_PER_GAP: i64 = 6;
const LEAST_STRETCHES: i64 = 40;
/// A stretch must save at least this many trapezoids.
const LEAST_SAVING: u32 = 4;

#[derive(Clone, Copy)]
pub(super) struct Sparse {
    stretch: Span,
    instants: Stream,
}

impl Scorer {
    /// For a sensor that has a turn about once in `gap`.
    #[doc(hidden)]
    pub fn with_turns_every(setup: &Setup, flow: u32, gap: Span) -> Scorer {
        let (mut scorer, scenario) = (Scorer::new(setup, flow), &setup.scenario);
        let stretch = (gap / STRETCHES_PER_GAP).min(scenario.duration / LEAST_STRETCHES);
        if stretch >= scorer.step * LEAST_SAVING && matches!(scorer.signal, Signal::Synthetic(_)) {
            let instants = Stream::new(scenario.seed, "scoring").at(flow.into());
            scorer.sparse = Some(Sparse { stretch, instants });
        }
        scorer
    }

    /// Makes [`Scorer::point`] show the signal and the estimate at its very time.
    #[doc(hidden)]
    pub fn refresh_point(&mut self) {
        if self.sparse.is_some() {
            self.move_to(self.point.time);
        }
    }

    #[inline(never)]
    pub(super) fn advance_sparsely(
        &mut self,
        Sparse { stretch, instants }: Sparse,
        time: Time,
        book: &mut impl FnMut(Time, Integrals),
    ) {
        while self.point.time < time {
            let Point { time: start, age, .. } = self.point;
            let end = start.next_multiple(stretch).min(time);
            let drawn = start + (end - start).scaled(instants.at(start.ticks() as u64).uniform());
            // A round instant takes less work, and the nearest one gives the trapezoids' weights.
            self.move_to((drawn - self.step / 2).next_multiple(self.step).clamp(start, end));
            let from = Point { time: start, age, ..self.point };
            self.point = Point { time: end, age: age + (end - start), ..self.point };
            book(start, self.integrate(from, self.point));
        }
    }
}

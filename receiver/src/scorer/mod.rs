//! Judges one flow's updates against the true signal.
//!
//! Age is integrated exactly between updates. The squared error is integrated by trapezoids that
//! are cut at every update, and so short that the mean error is straight across each.

mod sparse;

use std::sync::Arc;

use aoilab_model::design::{Design, Setup};
use aoilab_model::estimator::Belief;
use aoilab_model::penalty::{AgePenalty, Curve};
use aoilab_model::scenario::{CodeKind, Penalty};
use aoilab_model::signal::Signal;
use aoilab_model::stats::Integrals;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::Update;

use self::sparse::Sparse;
use crate::overload::Overload;
use crate::predictor::Predictor;

pub struct Scorer {
    design: Arc<Design>,
    predictor: Predictor,
    overload: Option<Overload>,
    signal: Signal,
    /// A second view of the signal for the sampling times, where a word can be wrong.
    sampled: Option<Signal>,
    /// `None` when the penalty is the squared error.
    curve: Option<Curve>,
    step: Span,
    sparse: Option<Sparse>,
    /// The multiple of `step` that ends the latest trapezoid, unless an update cut it.
    step_ends: Time,
    scored: std::ops::Range<Time>,
    belief: Belief,
    point: Point,
}

/// The truth and the estimate at one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub time: Time,
    pub signal: f64,
    pub estimate: f64,
    pub age: Span,
}

/// What became of an update.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scored {
    pub at: Time,
    /// The age just before the update, and just after.
    pub peak_age: Span,
    pub age: Span,
    /// Whether the accepted word differs from the one sent.
    pub wrong: bool,
}

impl Scorer {
    pub fn new(setup: &Setup, flow: u32) -> Scorer {
        Scorer::with_spacing(setup, flow, setup.scenario.least_spacing())
    }

    /// For samples that are about `spacing` apart.
    #[doc(hidden)]
    pub fn with_spacing(setup: &Setup, flow: u32, spacing: Span) -> Scorer {
        let scenario = &setup.scenario;
        let process = scenario.source.process;
        let straight = Span::from_units(0.01 / process.theta).max(scenario.channel.bit_time / 16);
        let mut signal = setup.truth.signal(flow);
        let (time, estimate) = (Time::ZERO, process.mean);
        Scorer {
            design: setup.design.clone(),
            predictor: Predictor::new(process),
            overload: Overload::of(setup),
            sampled: (scenario.code.kind == CodeKind::Linear).then(|| signal.clone()),
            curve: match &scenario.protocol.penalty {
                Penalty::Mse => None,
                Penalty::OfAge(curve) => Some(curve.clone()),
            },
            step: straight.min(spacing / 2).min(scenario.duration / 200).rounded_down(),
            sparse: None,
            step_ends: time,
            scored: Time::ZERO + scenario.warmup..scenario.end(),
            belief: Belief { sampled_at: time, value: estimate },
            point: Point { time, signal: signal.at(time), estimate, age: Span::ZERO },
            signal,
        }
    }

    /// Where scoring has got to.
    pub fn point(&self) -> Point {
        self.point
    }

    /// Scores up to `time`, and passes each piece with its start to `book`.
    pub fn advance(&mut self, time: Time, book: &mut impl FnMut(Time, Integrals)) {
        let time = time.min(self.scored.end);
        if self.point.time < self.scored.start.min(time) {
            self.move_to(self.scored.start.min(time));
        }
        if let Some(sparse) = self.sparse {
            return self.advance_sparsely(sparse, time, book);
        }
        while self.point.time < time {
            let from = self.point;
            if from.time == self.step_ends {
                self.step_ends += self.step;
            } else if from.time > self.step_ends {
                self.step_ends = from.time.next_multiple(self.step);
            }
            let mut until = self.step_ends.min(time);
            let mut held_signal = None;
            if let Signal::Recorded(recording) = &self.signal {
                let stretch = recording.stretch(from.time);
                if !stretch.known {
                    self.move_to(stretch.end.min(time));
                    continue;
                }
                (until, held_signal) = (until.min(stretch.end), Some(stretch.value));
            }
            self.move_to(until);
            let to = Point { signal: held_signal.unwrap_or(self.point.signal), ..self.point };
            book(from.time, self.integrate(from, to));
        }
    }

    /// The signal at `now`, up to which all updates are in. The sender and the scorer then work
    /// out each stretch of it once between them.
    #[doc(hidden)]
    #[inline(always)]
    pub fn read_signal(&mut self, now: Time, book: &mut impl FnMut(Time, Integrals)) -> f64 {
        if now == self.point.time {
            return self.point.signal;
        }
        // Only whole steps, so that no trapezoid is cut.
        if now >= self.step_ends {
            self.advance(now.next_multiple(self.step) - self.step, book);
        }
        self.signal.at(now)
    }

    /// Scores up to an update and applies it. One from after the run's end, or for an older sample
    /// than the current one, changes nothing.
    #[inline]
    pub fn update(
        &mut self,
        update: &Update,
        book: &mut impl FnMut(Time, Integrals),
    ) -> Option<Scored> {
        self.advance(update.at, book);
        let at = self.point.time;
        let sampled_at = update.sampled_at.min(at);
        if update.at > self.scored.end || sampled_at < self.belief.sampled_at {
            return None;
        }
        let peak_age = self.point.age;
        self.belief = Belief { sampled_at, value: update.value };
        self.point.age = at - sampled_at;
        self.point.estimate = self.predictor.predict(update.value, self.point.age);
        let wrong = match (&mut self.sampled, update.index, self.design.quantizer.levels()) {
            (Some(signal), Some(index), Some(levels)) => {
                levels.index(signal.at(sampled_at)) != index
            }
            _ => false,
        };
        Some(Scored { at, peak_age, age: self.point.age, wrong })
    }

    #[inline(always)]
    fn move_to(&mut self, time: Time) {
        let age = time - self.belief.sampled_at;
        let estimate = self.predictor.predict(self.belief.value, age);
        self.point = Point { time, signal: self.signal.at(time), estimate, age };
    }

    #[inline(always)]
    fn integrate(&self, from: Point, to: Point) -> Integrals {
        let weight = (to.time - from.time).units();
        let trapezoid = |first: f64, last: f64| 0.5 * weight * (first * first + last * last);
        let squared_error = trapezoid(from.signal - from.estimate, to.signal - to.estimate);
        let penalty = |curve: &Curve| curve.integral(to.age) - curve.integral(from.age);
        let missed = |overload: &Overload| weight * overload.missed_at(to.signal);
        Integrals {
            weight,
            age: 0.5 * weight * (from.age + to.age).units(),
            squared_error,
            held_error: trapezoid(from.signal - self.belief.value, to.signal - self.belief.value),
            penalty: self.curve.as_ref().map_or(squared_error, penalty),
            missed_overload: self.overload.as_ref().map_or(0.0, missed),
        }
    }
}

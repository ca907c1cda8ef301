//! A recorded link: what became of the messages in a log, as the fate of any frame.
//!
//! - **Between two rows** a frame meets the fate of the row sent nearest in time, the earlier one
//!   in a tie. Delays are not interpolated, so every delay that is replayed was measured, and a
//!   sender that keeps the log's own times, even a little early or late, meets the log's own fates.
//! - **A silence** is a step between rows of more than ten times the median step. The link is down
//!   in it, but for half a median step at either end.
//! - **At its end** the log starts again, one median step after its last row.

use crate::time::{Span, Time};

/// By default, a step of more than this many median steps is a silence.
const STEPS_IN_A_SILENCE: i64 = 10;

/// One message of a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LinkRow {
    pub sent: Time,
    /// `None` if it never arrived.
    pub delay: Option<Span>,
}

impl LinkRow {
    pub fn new(sent: Time, delay: Option<Span>) -> LinkRow {
        LinkRow { sent, delay }
    }
}

/// What a recorded link does to a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fate {
    Delayed(Span),
    /// The nearest row never arrived.
    Lost,
    /// The frame was sent in a silence.
    Down,
}

impl Fate {
    /// `None` for a frame that does not arrive.
    pub fn delay(self) -> Option<Span> {
        match self {
            Fate::Delayed(delay) => Some(delay),
            Fate::Lost | Fate::Down => None,
        }
    }
}

/// Why rows make no trace. Each reads on from the name of the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LinkTraceError {
    #[error("has fewer than two sending times; record for longer")]
    TooShort,
    #[error("has no message that arrived; check which column holds the receptions")]
    NothingArrives,
    #[error("has a message that arrives before it is sent; correct the offset between its clocks")]
    NegativeDelay,
}

/// The rows of a log, timed from the first, which is replayed at time zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LinkTrace {
    /// At least two, in strictly increasing time.
    rows: Vec<LinkRow>,
    step: Span,
    /// Each outage's start and end, and the time spent down before it.
    outages: Vec<(Time, Time, Span)>,
}

impl LinkTrace {
    /// The rows may come in any order. Of those sent at one instant, the first to arrive counts.
    pub fn new(rows: impl IntoIterator<Item = LinkRow>) -> Result<LinkTrace, LinkTraceError> {
        let mut rows: Vec<LinkRow> = rows.into_iter().collect();
        if rows.iter().any(|row| row.delay.is_some_and(|delay| delay < Span::ZERO)) {
            return Err(LinkTraceError::NegativeDelay);
        }
        rows.sort_unstable_by_key(|row| (row.sent, row.delay.unwrap_or(Span::MAX)));
        rows.dedup_by_key(|row| row.sent);
        let &[LinkRow { sent: start, .. }, _, ..] = &rows[..] else {
            return Err(LinkTraceError::TooShort);
        };
        if rows.iter().all(|row| row.delay.is_none()) {
            return Err(LinkTraceError::NothingArrives);
        }
        rows.iter_mut().for_each(|row| row.sent = Time::ZERO + (row.sent - start));
        let mut steps: Vec<Span> = rows.windows(2).map(|two| two[1].sent - two[0].sent).collect();
        let middle = (steps.len() - 1) / 2;
        let step = *steps.select_nth_unstable(middle).1;
        Ok(LinkTrace { rows, step, outages: Vec::new() }.with_silence(step * STEPS_IN_A_SILENCE))
    }

    /// Takes a step of more than `longest`, and more than the median step, for a silence.
    #[must_use]
    pub fn with_silence(mut self, longest: Span) -> LinkTrace {
        let (longest, reach) = (longest.max(self.step), self.step / 2);
        let mut down = Span::ZERO;
        self.outages.clear();
        for two in self.rows.windows(2).filter(|two| two[1].sent - two[0].sent > longest) {
            let (start, end) = (two[0].sent + reach.max(Span::TICK), two[1].sent - reach);
            self.outages.push((start, end, down));
            down += end - start;
        }
        self
    }

    pub fn rows(&self) -> &[LinkRow] {
        &self.rows
    }

    /// The median step between rows.
    pub fn step(&self) -> Span {
        self.step
    }

    /// The time after which the log starts again.
    pub fn period(&self) -> Span {
        self.rows[self.rows.len() - 1].sent.elapsed() + self.step
    }

    /// How many silences one pass has.
    pub fn silences(&self) -> usize {
        self.outages.len()
    }

    pub fn fate(&self, sent: Time) -> Fate {
        let at = self.within_pass(sent);
        if self.outage_before(at).is_some_and(|(_, end, _)| at < end) {
            return Fate::Down;
        }
        let next = self.rows.partition_point(|row| row.sent <= at);
        let again = LinkRow { sent: Time::ZERO + self.period(), ..self.rows[0] };
        let (before, after) = (self.rows[next - 1], self.rows.get(next).copied().unwrap_or(again));
        let nearest = if at - before.sent <= after.sent - at { before } else { after };
        nearest.delay.map_or(Fate::Lost, Fate::Delayed)
    }

    /// The first instant from `time` on that is not in a silence.
    pub fn next_up(&self, time: Time) -> Time {
        let at = self.within_pass(time);
        time + self.outage_before(at).map_or(Span::ZERO, |(_, end, _)| (end - at).or_zero())
    }

    /// How much of the time from zero to `time` is spent in silences.
    pub fn down_until(&self, time: Time) -> Span {
        let within = |at: Time| {
            let last = self.outage_before(at);
            last.map_or(Span::ZERO, |(start, end, before)| before + (at.min(end) - start))
        };
        within(Time::MAX) * (time.elapsed() / self.period()) + within(self.within_pass(time))
    }

    /// The share of the rows that never arrived.
    pub fn loss(&self) -> f64 {
        1.0 - self.delays().count() as f64 / self.rows.len() as f64
    }

    /// Over the rows that arrived.
    pub fn mean_delay(&self) -> Span {
        let sum: i128 = self.delays().map(|delay| i128::from(delay.ticks())).sum();
        Span::from_ticks((sum / self.delays().count() as i128) as i64)
    }

    pub fn longest_delay(&self) -> Span {
        self.delays().max().unwrap_or(Span::ZERO)
    }

    fn delays(&self) -> impl Iterator<Item = Span> {
        self.rows.iter().filter_map(|row| row.delay)
    }

    fn within_pass(&self, time: Time) -> Time {
        Time::from_ticks(time.ticks().rem_euclid(self.period().ticks()))
    }

    /// The last outage to start by `at`.
    fn outage_before(&self, at: Time) -> Option<(Time, Time, Span)> {
        let started = self.outages.partition_point(|&(start, ..)| start <= at);
        self.outages[..started].last().copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(sent: i64, delay: Option<i64>) -> LinkRow {
        LinkRow::new(Time::from_ticks(sent), delay.map(Span::from_ticks))
    }

    /// Rows at 0, 10, 20 (lost), 30, and after a silence 500 and 510.
    fn trace() -> LinkTrace {
        let rows = [(510, Some(6)), (0, Some(1)), (10, Some(2)), (20, None), (30, Some(4))];
        let rows = rows.into_iter().chain([(500, Some(5)), (10, Some(9)), (30, None)]);
        LinkTrace::new(rows.map(|(sent, delay)| row(7000 + sent, delay))).unwrap()
    }

    #[test]
    fn a_frame_meets_the_nearest_row_or_a_silence_in_every_pass() {
        let delayed = |ticks| Fate::Delayed(Span::from_ticks(ticks));
        let cases = [
            (0, delayed(1)),
            (5, delayed(1)),
            (6, delayed(2)),
            (20, Fate::Lost),
            (34, delayed(4)),
            (35, Fate::Down),
            (494, Fate::Down),
            (495, delayed(5)),
            (515, delayed(6)),
            (516, delayed(1)),
        ];
        for (sent, fate) in cases {
            for pass in [0, 1, 1000] {
                assert_eq!(trace().fate(Time::from_ticks(sent + 520 * pass)), fate, "{sent}");
            }
        }
    }

    #[test]
    fn the_time_down_is_that_of_the_frames_that_meet_a_silence() {
        let (trace, mut down) = (trace(), Span::ZERO);
        for time in (0..1200).map(Time::from_ticks) {
            assert_eq!(trace.down_until(time), down);
            let is_down = trace.fate(time) == Fate::Down;
            assert_eq!(trace.next_up(time) > time, is_down);
            assert_ne!(trace.fate(trace.next_up(time)), Fate::Down);
            down += Span::from_ticks(is_down.into());
        }
        assert_eq!(trace.with_silence(Span::from_ticks(470)).silences(), 0);
    }

    #[test]
    fn rows_that_describe_no_link_are_refused() {
        let refusal = |rows: [LinkRow; 2]| LinkTrace::new(rows).unwrap_err();
        assert_eq!(refusal([row(0, Some(1)), row(0, Some(2))]), LinkTraceError::TooShort);
        assert_eq!(refusal([row(0, None), row(1, None)]), LinkTraceError::NothingArrives);
        assert_eq!(refusal([row(0, Some(1)), row(1, Some(-1))]), LinkTraceError::NegativeDelay);
    }
}

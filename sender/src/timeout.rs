//! How long a plain scheme waits for feedback: a little longer than the round trips that it has
//! measured, much as TCP does (RFC 6298). There is no back-off, since the channel has no congestion.

use std::collections::VecDeque;

use aoilab_model::scenario::Scenario;
use aoilab_model::time::{Span, Time};

/// Each round trip moves the averages by one part in this many.
const SMOOTHING: i64 = 8;
/// How many mean deviations an answer may be slower than usual.
const DEVIATIONS: i64 = 5;
const MAX_EXPIRED: usize = 64;

/// Bits that call for an answer.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    /// The message, and the position after its last bit.
    pub id: (u64, u32),
    pub airtime_ends: Time,
    /// Whether these bits follow a timeout, so that an ACK may be a repeat that took no decoding.
    pub follows_timeout: bool,
}

pub(crate) struct Timeout {
    fixed: Option<Span>,
    least_margin: Span,
    round_trip: Span,
    deviation: Span,
    /// The last round trip, if it outlasted the timeout.
    overdue: Option<Span>,
    current: Option<Request>,
    /// Requests that timed out since the last timely answer: every `kept_every`th of `expiries`.
    expired: VecDeque<Request>,
    expiries: u64,
    kept_every: u64,
}

impl Timeout {
    pub fn new(scenario: &Scenario) -> Timeout {
        Timeout {
            fixed: scenario.protocol.timeout,
            least_margin: scenario.timeout_margin(),
            round_trip: scenario.feedback_timeout() - scenario.timeout_margin(),
            deviation: Span::ZERO,
            // The first measurement replaces a guess, and needs no second one to confirm it.
            overdue: Some(Span::MAX),
            current: None,
            expired: VecDeque::new(),
            expiries: 0,
            kept_every: 1,
        }
    }

    #[inline]
    pub fn length(&self) -> Span {
        self.fixed.unwrap_or(self.round_trip + self.least_margin.max(self.deviation * DEVIATIONS))
    }

    #[inline]
    pub fn start(&mut self, request: Request) {
        self.current = Some(request);
    }

    /// Remembers the request that timed out, since a late answer shows a longer round trip. However
    /// long that is, some of the requests from that long ago are kept.
    pub fn expire(&mut self) {
        let Some(request) = self.current.take() else { return };
        if self.expired.len() == MAX_EXPIRED {
            self.expired = self.expired.iter().step_by(2).copied().collect();
            self.kept_every *= 2;
        }
        if self.expiries.is_multiple_of(self.kept_every) {
            self.expired.push_back(request);
        }
        self.expiries += 1;
    }

    /// Takes an answer to any request, present or past.
    #[inline]
    pub fn measure(&mut self, now: Time, id: (u64, u32), ack: bool) {
        let request = if let Some(current) = self.current.take_if(|current| current.id == id) {
            self.expired.clear();
            (self.expiries, self.kept_every) = (0, 1);
            current
        } else if let Ok(place) = self.expired.binary_search_by_key(&id, |request| request.id) {
            let request = self.expired[place];
            self.expired.drain(..=place);
            request
        } else {
            return;
        };
        let (round_trip, timeout) = ((now - request.airtime_ends).or_zero(), self.length());
        if round_trip <= timeout {
            self.overdue = None;
            if !(ack && request.follows_timeout) {
                self.average_in(round_trip);
            }
        } else if let Some(before) = self.overdue.replace(round_trip) {
            // Two in a row: the path has changed, and its jitter is not known yet.
            let settled = round_trip.min(before);
            self.deviation = self.deviation.max((settled - self.round_trip) / SMOOTHING);
            self.round_trip = self.round_trip.max(settled);
        } else {
            // One stall must not lengthen the wait after each of the next losses.
            self.average_in(timeout);
        }
    }

    #[inline]
    fn average_in(&mut self, round_trip: Span) {
        let error = round_trip - self.round_trip;
        self.deviation += (error.max(Span::ZERO - error) - self.deviation) / SMOOTHING;
        self.round_trip += error / SMOOTHING;
    }
}

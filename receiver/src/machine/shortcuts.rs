//! Shortcuts for virtual time, which change no result. They are no part of a role's contract.

use aoilab_model::time::Time;

use super::Receiver;
use crate::decoder::Decision;

#[doc(hidden)]
impl Receiver {
    /// Whether bits that arrive from `time` to the deadline only wait for the next attempt, so that
    /// it makes no difference if they come together. A jitter is drawn by the first one's position.
    #[inline]
    pub fn only_queues_from(&self, time: Time) -> bool {
        self.rules.streaming
            && self.is_steady
            && self.attempt.as_ref().is_some_and(|attempt| attempt.start.on_time() < time)
    }

    /// While bits only queue: whether those of `message` will never be looked at, since the attempt
    /// under way is going to accept it.
    #[inline]
    pub fn will_ignore(&mut self, message: u64) -> bool {
        !self.rules.hears_bits
            && self.attempt.as_ref().is_some_and(|attempt| attempt.message == message)
            && self.decide() != Decision::Rejected
    }
}

//! A sensor on a shared channel, which sends what each turn asks for.

use aoilab_model::time::{Scheduled, Span, Time};
use aoilab_proto::role::{Cause, Lag, Outlet};

use crate::transmitter::Transmitter;

pub(crate) struct Polled {
    pub grace: Span,
}

impl Polled {
    /// A turn that comes within the grace counts from its `start`, and so does its sample.
    pub fn take_turn(
        &self,
        (now, start): (Time, Time),
        (message, first, count): (u64, u32, u32),
        transmitter: &mut Transmitter,
        out: &mut impl Outlet,
    ) {
        let began = start.clamp(now - self.grace, now).max(Time::ZERO);
        if first == 0 && Some(message) > transmitter.message() {
            transmitter.slip[Cause::Feedback] += (began - start).or_zero();
            transmitter.sample(began, Scheduled::at(began), message, out);
        } else if Some(message) == transmitter.message() && first >= transmitter.sent {
            let lag = Lag::of(Cause::Feedback, (began - start).or_zero());
            transmitter.send_block(began, first..first + count, lag, out);
        }
    }
}

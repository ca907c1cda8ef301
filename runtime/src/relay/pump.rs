//! The timed thread's loop: sockets in, the channel, sockets out.

use std::io;
use std::task::{Context, Poll};
use std::time::Duration;

use aoilab_channel_proxy::relay::{Books, Packets};
use aoilab_model::scenario::Timer;
use tokio::sync::mpsc;

use super::control::Order;
use super::link::{Link, READS_IN_A_ROUND, Sockets};
use super::meters::Meters;
use crate::clock::{Clock, Reading};
use crate::timed::timer::{DeadlineTimer, WakeUp};

const PUBLISH_EVERY: Duration = Duration::from_millis(100);
/// The packets' spacing is not known. This lets the timer wake as early as it finds it must.
const SPACING: Duration = Duration::from_millis(5);
/// More than are read in a round, so that a backlog shrinks.
const SENDS_IN_A_ROUND: usize = 8 * READS_IN_A_ROUND;

pub(super) struct Pump {
    link: Link,
    sockets: Box<dyn Sockets>,
    orders: mpsc::Receiver<Order>,
    timer: DeadlineTimer,
    meters: Meters,
    publish_at: Reading,
}

impl Pump {
    pub fn new(
        link: Link,
        sockets: Box<dyn Sockets>,
        orders: mpsc::Receiver<Order>,
    ) -> io::Result<Pump> {
        let timer =
            DeadlineTimer::new(Timer::Precise, Clock::SYSTEM, WakeUp::Early { spacing: SPACING })?;
        Ok(Pump {
            link,
            sockets,
            orders,
            timer,
            meters: Meters::new(),
            publish_at: Clock::SYSTEM.now(),
        })
    }

    /// One round. It is ready only if the timer fails.
    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<io::Error> {
        self.timer.has_fired(context);
        // Just before a deadline, nothing else is worth being late for.
        let deadline = self.link.deadline();
        if self.timer.time_for(deadline) <= Clock::SYSTEM.now() {
            while Clock::SYSTEM.now() < deadline {
                std::hint::spin_loop();
            }
            self.release();
        }
        let mut again = self.sockets.exchange(context, &mut self.link);
        // What leaves makes room, which a stream may be waiting for.
        again |= self.link.deadline() <= Clock::SYSTEM.now();
        self.release();
        while let Poll::Ready(Some(Order { changes, answer })) = self.orders.poll_recv(context) {
            let now = self.link.now();
            // The caller may have given up.
            let _ = answer.send(self.link.relay.change(now, &changes).map(|()| now));
            again = true;
        }
        if self.publish_at <= Clock::SYSTEM.now() {
            self.publish_at = Clock::SYSTEM.now() + PUBLISH_EVERY;
            self.publish();
        }
        let wake_at = self.timer.time_for(self.link.deadline()).min(self.publish_at);
        if again || wake_at <= Clock::SYSTEM.now() {
            context.waker().wake_by_ref();
        } else if let Err(error) = self.timer.set(wake_at) {
            return Poll::Ready(error);
        } else if self.timer.has_fired(context) {
            context.waker().wake_by_ref();
        }
        Poll::Pending
    }

    fn release(&mut self) {
        for _ in 0..SENDS_IN_A_ROUND {
            let Some((packet, lateness)) = self.link.relay.release(self.link.now()) else { return };
            let direction = packet.direction;
            let sent = self.sockets.deliver(packet, &mut self.link);
            self.link
                .relay
                .count(direction, if sent { Packets::Delivered } else { Packets::Undeliverable });
            self.meters.lateness.record(lateness.units());
        }
    }

    /// Brings the metrics up to date, and returns what they show.
    pub fn publish(&mut self) -> &Books {
        let (now, refusals) = (self.link.now(), self.link.refusals);
        let books = self.link.relay.books(now);
        self.meters.publish(books, self.sockets.clients(), refusals);
        books
    }
}

//! Outlets that hand what one role produces straight to the next, with no frame in between.

use aoilab_channel_proxy::Proxy;
use aoilab_model::signal::Signal;
use aoilab_model::time::Time;
use aoilab_proto::role::{Effects, Feedback, Outbox, Outlet, RoleName, Segment, Subject, Update};
use aoilab_receiver::Receiver;

/// The sender's.
pub(super) struct ToProxy<'a, O> {
    pub now: Time,
    pub proxy: &'a mut Proxy,
    pub out: &'a mut O,
}

impl<O: Outlet> Outlet for ToProxy<'_, O> {
    #[inline(always)]
    fn effects(&mut self) -> &mut Effects {
        self.out.effects()
    }

    #[inline(always)]
    fn send_bits(&mut self, _: RoleName, (_, message): Subject, segment: Segment) {
        self.proxy.take_bits(self.now, message, segment, self.out.counts());
    }

    #[inline(always)]
    fn send_stop(&mut self, (_, message): Subject) {
        self.proxy.take_stop(self.now, message, self.out.counts());
    }

    #[inline(always)]
    fn read_signal(&mut self, signal: &mut Signal, now: Time) -> f64 {
        self.out.read_signal(signal, now)
    }
}

/// The proxy's.
pub(super) struct ToReceiver<'a, O> {
    pub now: Time,
    pub receiver: &'a mut Receiver,
    pub out: &'a mut O,
}

impl<O: Outlet> Outlet for ToReceiver<'_, O> {
    #[inline(always)]
    fn effects(&mut self) -> &mut Effects {
        self.out.effects()
    }

    #[inline(always)]
    fn send_bits(&mut self, _: RoleName, (_, message): Subject, segment: Segment) {
        self.receiver.take_bits(self.now, message, segment, self.out);
    }
}

/// The receiver's, at the end of an attempt, which has one answer at most.
pub(super) struct Answer<'a, O> {
    pub given: Option<(u64, Feedback)>,
    pub out: &'a mut O,
}

impl<O: Outlet> Outlet for Answer<'_, O> {
    #[inline(always)]
    fn effects(&mut self) -> &mut Effects {
        self.out.effects()
    }

    #[inline(always)]
    fn send_feedback(&mut self, _: RoleName, (_, message): Subject, feedback: Feedback) {
        self.given = Some((message, feedback));
    }

    #[inline(always)]
    fn outbox(&mut self) -> Option<&mut Outbox> {
        self.out.outbox()
    }

    #[inline(always)]
    fn update(&mut self, update: Update) {
        self.out.update(update);
    }
}

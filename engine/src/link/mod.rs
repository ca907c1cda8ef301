//! One flow's three roles, driven in virtual time.

mod direct;
mod networked;
mod shared;
mod transit;

use std::sync::Arc;

use aoilab_channel_proxy::Proxy;
use aoilab_model::design::Setup;
use aoilab_model::fleet::SensorKind;
use aoilab_model::scenario::Change;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Counts, Effects, Frame, Outlet, Role, RoleName, Slack};
use aoilab_receiver::Receiver;
use aoilab_sender::Sender;

use direct::{Answer, ToProxy, ToReceiver};
pub use networked::NetworkedLink;
pub use shared::SharedLink;
pub use transit::Network;
use transit::Parcel;

pub struct Link {
    sender: Sender,
    proxy: Proxy,
    receiver: Receiver,
    now: Time,
    /// The frames being delivered, while the roles add their answers to the effects.
    in_flight: Vec<(RoleName, Frame)>,
}

impl Link {
    pub fn factory(setup: &Arc<Setup>) -> impl Fn(u32) -> Link + Send + Sync {
        Link::factory_of(&SensorKind::of(setup), Slack::NONE)
    }

    #[doc(hidden)]
    pub fn factory_of(
        kind: &SensorKind,
        slack: Slack,
    ) -> impl Fn(u32) -> Link + Send + Sync + use<> {
        let sender = Sender::factory_of(kind, slack);
        let proxy = Proxy::factory_of(kind, slack);
        let receiver = Receiver::factory_of(kind, slack);
        move |flow| Link {
            sender: sender(flow),
            proxy: proxy(flow),
            receiver: receiver(flow),
            now: Time::ZERO,
            in_flight: Vec::new(),
        }
    }

    pub(crate) fn sender(&mut self) -> &mut Sender {
        &mut self.sender
    }

    pub fn now(&self) -> Time {
        self.now
    }

    /// Handles the next deadline, or else moves on to `until` and returns false.
    pub fn step(&mut self, until: Time, effects: &mut Effects) -> bool {
        self.step_watching(until, effects, |_, _, _| {})
    }

    /// As [`Link::step`] and to the same effect, but it may pass several deadlines: the bits that
    /// would come one by one while the decoder is busy come in one frame, or in none if the
    /// attempt is going to succeed without them.
    pub fn stride(&mut self, until: Time, effects: &mut Effects) -> bool {
        self.stride_to(until, effects)
    }

    /// As [`Link::stride`], for any outlet.
    #[doc(hidden)]
    #[inline(always)]
    pub fn stride_to(&mut self, until: Time, out: &mut impl Outlet) -> bool {
        if self.receiver.only_queues_from(self.proxy.deadline()) {
            let quiet_until = self.receiver.deadline().min(self.sender.deadline()).min(until);
            let bundled = self.proxy.bundle(quiet_until, out.effects());
            let concludes = self.receiver.deadline() <= until;
            if bundled.is_some_and(|message| concludes && self.receiver.will_ignore(message)) {
                self.proxy.air_unheard(out.counts());
            }
        }
        let Some(role) = self.advance(until) else { return false };
        let Link { sender, proxy, receiver, now, .. } = self;
        let now = *now;
        match role {
            RoleName::Sender => sender.meet_deadline(now, &mut ToProxy { now, proxy, out }),
            RoleName::Proxy => proxy.meet_deadline(now, &mut ToReceiver { now, receiver, out }),
            RoleName::Receiver => {
                let mut answer = Answer { given: None, out };
                receiver.meet_deadline(now, &mut answer);
                if let Some((message, feedback)) = answer.given
                    && let Some(feedback) = proxy.carry_back(now, message, feedback, out.counts())
                {
                    sender.take_feedback(now, message, &feedback, &mut ToProxy { now, proxy, out });
                }
            }
        }
        if !out.effects().frames.is_empty() || out.outbox().is_some_and(|it| !it.notices.is_empty())
        {
            self.deliver(out, |_, _, _| {});
        }
        true
    }

    /// As [`Link::step`], showing each frame to `watch` as it reaches a role.
    pub fn step_watching(
        &mut self,
        until: Time,
        effects: &mut Effects,
        watch: impl FnMut(Time, RoleName, &Frame),
    ) -> bool {
        let met = self.meet_deadline(until, effects);
        self.deliver(effects, watch);
        met
    }

    /// Passes the listed frames on, and those that they give rise to.
    #[inline(never)]
    fn deliver(&mut self, out: &mut impl Outlet, mut watch: impl FnMut(Time, RoleName, &Frame)) {
        while !out.effects().frames.is_empty() {
            let mut in_flight = std::mem::take(&mut self.in_flight);
            std::mem::swap(&mut in_flight, &mut out.effects().frames);
            for (to, frame) in in_flight.drain(..) {
                watch(self.now, to, &frame);
                self.hand_over(to, &Parcel::Frame(frame), Span::ZERO, out);
            }
            self.in_flight = in_flight;
        }
        while let Some((to, notice)) = out.outbox().and_then(|outbox| outbox.notices.pop()) {
            self.hand_over(to, &Parcel::Notice(notice), Span::ZERO, out);
        }
    }

    #[inline(always)]
    fn hand_over(&mut self, to: RoleName, parcel: &Parcel, delay: Span, out: &mut impl Outlet) {
        let Link { sender, proxy, receiver, now, .. } = self;
        match (to, parcel) {
            (RoleName::Sender, Parcel::Frame(it)) => sender.take_frame(*now, it, delay, out),
            (RoleName::Proxy, Parcel::Frame(it)) => proxy.take_frame(*now, it, delay, out),
            (RoleName::Receiver, Parcel::Frame(it)) => receiver.take_frame(*now, it, delay, out),
            (RoleName::Proxy, Parcel::Notice(it)) => proxy.take_notice(*now, it, delay, out),
            (_, Parcel::Notice(it)) => sender.take_notice(*now, it, delay, out),
        }
    }

    /// Moves on to the next deadline and says whose it is, or else moves on to `until`.
    #[inline(always)]
    fn advance(&mut self, until: Time) -> Option<RoleName> {
        let (proxy, receiver) = (self.proxy.deadline(), self.receiver.deadline());
        let next = proxy.min(receiver).min(self.sender.deadline());
        self.now = self.now.max(next.min(until));
        // At a tie a bit arrives before an attempt ends, and an answer before its timeout.
        match next {
            _ if next > until => None,
            _ if next == proxy => Some(RoleName::Proxy),
            _ if next == receiver => Some(RoleName::Receiver),
            _ => Some(RoleName::Sender),
        }
    }

    /// As [`Link::step`], but leaves the frames listed.
    fn meet_deadline(&mut self, until: Time, out: &mut impl Outlet) -> bool {
        match self.advance(until) {
            Some(RoleName::Sender) => self.sender.meet_deadline(self.now, out),
            Some(RoleName::Proxy) => self.proxy.meet_deadline(self.now, out),
            Some(RoleName::Receiver) => self.receiver.meet_deadline(self.now, out),
            None => return false,
        }
        true
    }

    /// Counts the frames and samples that the roles still hold.
    pub fn end(&self, counts: &mut Counts) {
        self.sender.on_end(counts);
        self.proxy.on_end(counts);
        self.receiver.on_end(counts);
    }

    /// Changes the channel now, as an operator would.
    pub fn change(&mut self, change: &Change, effects: &mut Effects) {
        self.proxy.on_change(self.now, change, effects);
    }
}

//! One flow's three roles, driven in virtual time.

mod networked;

use std::sync::Arc;

use aoilab_channel_proxy::Proxy;
use aoilab_model::design::Setup;
use aoilab_model::scenario::Change;
use aoilab_model::time::Time;
use aoilab_proto::role::{Counts, Effects, Frame, Role, RoleName, Slack};
use aoilab_receiver::Receiver;
use aoilab_sender::Sender;

pub use networked::{Network, NetworkedLink};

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
        Link::factory_with(setup, Slack::NONE)
    }

    fn factory_with(setup: &Arc<Setup>, slack: Slack) -> impl Fn(u32) -> Link + Send + Sync {
        let sender = Sender::factory(setup, slack);
        let proxy = Proxy::factory(setup, slack);
        let receiver = Receiver::factory(setup, slack);
        move |flow| Link {
            sender: sender(flow),
            proxy: proxy(flow),
            receiver: receiver(flow),
            now: Time::ZERO,
            in_flight: Vec::new(),
        }
    }

    pub fn now(&self) -> Time {
        self.now
    }

    /// Handles the next deadline, or else moves on to `until` and returns false.
    #[inline(always)]
    pub fn step(&mut self, until: Time, effects: &mut Effects) -> bool {
        self.step_watching(until, effects, |_, _, _| {})
    }

    /// As [`Link::step`] and to the same effect, but it may pass several deadlines: the bits that
    /// would come one by one while the decoder is busy come in one frame, or in none if the
    /// attempt is going to succeed without them.
    #[inline]
    pub fn stride(&mut self, until: Time, effects: &mut Effects) -> bool {
        if self.receiver.only_queues_from(self.proxy.deadline()) {
            let quiet_until = self.receiver.deadline().min(self.sender.deadline()).min(until);
            let bundled = self.proxy.bundle(quiet_until, effects);
            let concludes = self.receiver.deadline() <= until;
            if bundled.is_some_and(|message| concludes && self.receiver.will_ignore(message)) {
                self.proxy.air_unheard(&mut effects.counts);
            }
        }
        self.step(until, effects)
    }

    /// As [`Link::step`], showing each frame to `watch` as it reaches a role.
    #[inline(always)]
    pub fn step_watching(
        &mut self,
        until: Time,
        effects: &mut Effects,
        mut watch: impl FnMut(Time, RoleName, &Frame),
    ) -> bool {
        if !self.meet_deadline(until, effects) {
            return false;
        }
        while !effects.frames.is_empty() {
            std::mem::swap(&mut self.in_flight, &mut effects.frames);
            for (to, frame) in &self.in_flight {
                watch(self.now, *to, frame);
                match to {
                    RoleName::Sender => self.sender.on_frame(self.now, frame, effects),
                    RoleName::Proxy => self.proxy.on_frame(self.now, frame, effects),
                    RoleName::Receiver => self.receiver.on_frame(self.now, frame, effects),
                }
            }
            self.in_flight.clear();
        }
        true
    }

    /// As [`Link::step`], but leaves the frames in `effects`.
    #[inline(always)]
    fn meet_deadline(&mut self, until: Time, effects: &mut Effects) -> bool {
        let (proxy, receiver) = (self.proxy.deadline(), self.receiver.deadline());
        let next = proxy.min(receiver).min(self.sender.deadline());
        self.now = self.now.max(next.min(until));
        if next > until {
            return false;
        }
        // At a tie a bit arrives before an attempt ends, and an answer before its timeout.
        if proxy == next {
            self.proxy.on_deadline(self.now, effects);
        } else if receiver == next {
            self.receiver.on_deadline(self.now, effects);
        } else {
            self.sender.on_deadline(self.now, effects);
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

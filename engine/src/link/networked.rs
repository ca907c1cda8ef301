//! One flow's three roles in virtual time, with a network between them.

use std::collections::VecDeque;
use std::sync::Arc;

use aoilab_model::design::Setup;
use aoilab_model::scenario::{Change, NetworkMode, Transport};
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Counts, Effects, FateCount, Frame, Leg, Outlet, Role, RoleName, Slack};

use super::Link;

/// What becomes of packets between the roles.
pub trait Network: Sync {
    /// The delay of the packet that is sent on a leg at this time, or `None` if it is lost.
    fn delay(&self, leg: Leg, sent_at: Time) -> Option<Span>;
}

pub struct NetworkedLink<'a> {
    link: Link,
    network: &'a dyn Network,
    mode: NetworkMode,
    /// Over TCP, the latest arrival on each leg, which no later packet can precede.
    in_order: Option<[Time; 4]>,
    /// In order of arrival.
    in_transit: VecDeque<InTransit>,
}

struct InTransit {
    sent_at: Time,
    arrives_at: Time,
    to: RoleName,
    frame: Frame,
}

impl<'a> NetworkedLink<'a> {
    /// The roles treat the network as those of a live run in this `mode` do. Their timers are
    /// perfect, and the receiver does not answer early.
    pub fn factory(
        setup: &Arc<Setup>,
        network: &'a dyn Network,
        mode: NetworkMode,
    ) -> impl Fn(u32) -> NetworkedLink<'a> + Send + Sync {
        let mut scenario = setup.scenario.clone();
        if mode == NetworkMode::Measure {
            scenario.live.grace = Default::default();
        }
        let new_link = Link::factory_with(setup, Slack::live(&scenario));
        let in_order = (scenario.live.transport == Transport::Tcp).then_some([Time::ZERO; 4]);
        move |flow| {
            let (link, in_transit) = (new_link(flow), VecDeque::new());
            NetworkedLink { link, network, mode, in_order, in_transit }
        }
    }

    pub fn now(&self) -> Time {
        self.link.now
    }

    /// Handles the next arrival or deadline, or else moves on to `until` and returns false. `watch`
    /// is shown each frame as it reaches a role.
    pub fn step_watching(
        &mut self,
        until: Time,
        out: &mut impl Outlet,
        mut watch: impl FnMut(Time, RoleName, &Frame),
    ) -> bool {
        // At a tie a packet goes first, as it does live.
        let arrives_at = self.in_transit.front().map_or(Time::MAX, |first| first.arrives_at);
        if !self.link.meet_deadline(until.min(arrives_at - Span::TICK), out) {
            let Some(arrived) = self.in_transit.pop_front_if(|_| arrives_at <= until) else {
                return false;
            };
            self.link.now = arrives_at;
            watch(arrives_at, arrived.to, &arrived.frame);
            self.deliver(&arrived, out);
        }
        let effects = out.effects();
        for (to, frame) in effects.frames.drain(..) {
            effects.counts[FateCount::DepartedFrames] += frame.counts_as();
            self.send(to, frame);
        }
        true
    }

    pub fn change(&mut self, change: &Change, effects: &mut Effects) {
        self.link.change(change, effects);
    }

    /// Counts what the roles still hold.
    pub fn end(&self, counts: &mut Counts) {
        self.link.end(counts);
    }

    fn deliver(&mut self, arrived: &InTransit, out: &mut impl Outlet) {
        let InTransit { sent_at, arrives_at: now, to, ref frame } = *arrived;
        let delay = if self.mode == NetworkMode::Measure { now - sent_at } else { Span::ZERO };
        out.counts()[FateCount::ArrivedFrames] += frame.counts_as();
        match to {
            RoleName::Sender => self.link.sender.take_frame(now, frame, delay, out),
            RoleName::Proxy => self.link.proxy.take_frame(now, frame, delay, out),
            RoleName::Receiver => self.link.receiver.take_frame(now, frame, delay, out),
        }
    }

    fn send(&mut self, to: RoleName, frame: Frame) {
        let (leg, sent_at) = (Leg::of(&frame, to), self.link.now);
        let Some(delay) = self.network.delay(leg, sent_at) else { return };
        let mut arrives_at = sent_at + delay.or_zero();
        if let Some(latest) = &mut self.in_order {
            arrives_at = arrives_at.max(latest[leg as usize]);
            latest[leg as usize] = arrives_at;
        }
        let place = self.in_transit.partition_point(|other| other.arrives_at <= arrives_at);
        self.in_transit.insert(place, InTransit { sent_at, arrives_at, to, frame });
    }
}

//! Packets on their way between roles in virtual time.

use std::collections::VecDeque;
use std::panic::RefUnwindSafe;

use aoilab_model::scenario::{NetworkMode, Scenario, Transport};
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{FateCount, Frame, Leg, Notice, Outlet, RoleName, Slack};

/// What becomes of packets between the roles.
pub trait Network: Sync + RefUnwindSafe {
    /// The delay of the packet that is sent on a leg at this time, or `None` if it is lost.
    fn delay(&self, leg: Leg, sent_at: Time) -> Option<Span>;
}

#[derive(Clone, Copy)]
pub(super) enum Parcel {
    Frame(Frame),
    Notice(Notice),
}

#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub at: Time,
    pub to: RoleName,
    pub parcel: Parcel,
    /// The part of its delay that belongs to the experiment.
    pub delay: Span,
}

#[derive(Clone)]
pub(super) struct Transit<'a> {
    /// With none, packets take no time.
    network: Option<&'a dyn Network>,
    mode: NetworkMode,
    /// Over TCP, the latest arrival on each leg, which no later packet can precede.
    in_order: Option<[Time; 4]>,
    /// In order of arrival.
    under_way: VecDeque<Arrival>,
}

impl<'a> Transit<'a> {
    pub fn new(scenario: &Scenario, network: Option<&'a dyn Network>, mode: NetworkMode) -> Self {
        let in_order = (scenario.live.transport == Transport::Tcp).then_some([Time::ZERO; 4]);
        Transit { network, mode, in_order, under_way: VecDeque::new() }
    }

    /// That of the roles of a live run in this mode.
    pub fn slack(&self, scenario: &Scenario) -> Slack {
        let mut scenario = scenario.clone();
        if self.mode == NetworkMode::Measure {
            scenario.live.grace = Default::default();
        }
        self.network.map_or(Slack::NONE, |_| Slack::live(&scenario))
    }

    pub fn next_arrival(&self) -> Time {
        self.under_way.front().map_or(Time::MAX, |first| first.at)
    }

    pub fn take_by(&mut self, until: Time, out: &mut impl Outlet) -> Option<Arrival> {
        let arrival = self.under_way.pop_front_if(|first| first.at <= until)?;
        if let (Parcel::Frame(frame), Some(_)) = (&arrival.parcel, self.network) {
            out.counts()[FateCount::ArrivedFrames] += frame.counts_as();
        }
        Some(arrival)
    }

    /// Sends all that the outlet lists.
    pub fn send_all(&mut self, now: Time, out: &mut impl Outlet) {
        let effects = out.effects();
        for (to, frame) in effects.frames.drain(..) {
            effects.counts[FateCount::DepartedFrames] +=
                self.network.map_or(0, |_| frame.counts_as());
            self.send(now, Leg::of(&frame, to), Parcel::Frame(frame));
        }
        for (to, notice) in out.outbox().into_iter().flat_map(|outbox| outbox.notices.drain(..)) {
            let leg = if to == RoleName::Proxy { Leg::ReceiverToProxy } else { Leg::ProxyToSender };
            self.send(now, leg, Parcel::Notice(notice));
        }
    }

    fn send(&mut self, now: Time, leg: Leg, parcel: Parcel) {
        let Some(delay) = self.network.map_or(Some(Span::ZERO), |it| it.delay(leg, now)) else {
            return;
        };
        let mut at = now + delay.or_zero();
        if let Some(latest) = &mut self.in_order {
            at = at.max(latest[leg as usize]);
            latest[leg as usize] = at;
        }
        let delay = if self.mode == NetworkMode::Measure { at - now } else { Span::ZERO };
        let place = self.under_way.partition_point(|other| other.at <= at);
        self.under_way.insert(place, Arrival { at, to: leg.ends().1, parcel, delay });
    }
}

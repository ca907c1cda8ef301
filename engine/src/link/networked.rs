//! One flow's three roles in virtual time, with a network between them.

use std::sync::Arc;

use aoilab_model::design::Setup;
use aoilab_model::fleet::SensorKind;
use aoilab_model::scenario::{Change, NetworkMode};
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Counts, Effects, Frame, Outlet, RoleName};

use super::Link;
use super::transit::{Network, Parcel, Transit};

pub struct NetworkedLink<'a> {
    link: Link,
    transit: Transit<'a>,
}

impl<'a> NetworkedLink<'a> {
    /// The roles treat the network as those of a live run in this `mode` do. Their timers are
    /// perfect, and the receiver does not answer early.
    pub fn factory(
        setup: &Arc<Setup>,
        network: &'a dyn Network,
        mode: NetworkMode,
    ) -> impl Fn(u32) -> NetworkedLink<'a> + Send + Sync + use<'a> {
        NetworkedLink::factory_of(&SensorKind::of(setup), network, mode)
    }

    pub fn factory_of(
        kind: &SensorKind,
        network: &'a dyn Network,
        mode: NetworkMode,
    ) -> impl Fn(u32) -> NetworkedLink<'a> + Send + Sync + use<'a> {
        let transit = Transit::new(&kind.setup.scenario, Some(network), mode);
        let new_link = Link::factory_of(kind, transit.slack(&kind.setup.scenario));
        move |flow| NetworkedLink { link: new_link(flow), transit: transit.clone() }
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
        if !self.link.meet_deadline(until.min(self.transit.next_arrival() - Span::TICK), out) {
            let Some(arrival) = self.transit.take_by(until, out) else { return false };
            self.link.now = arrival.at;
            if let Parcel::Frame(frame) = &arrival.parcel {
                watch(arrival.at, arrival.to, frame);
            }
            self.link.hand_over(arrival.to, &arrival.parcel, arrival.delay, out);
        }
        self.transit.send_all(self.link.now, out);
        true
    }

    pub fn change(&mut self, change: &Change, effects: &mut Effects) {
        self.link.change(change, effects);
    }

    /// Counts what the roles still hold.
    pub fn end(&self, counts: &mut Counts) {
        self.link.end(counts);
    }
}

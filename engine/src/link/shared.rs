//! All flows' roles in virtual time, around one shared channel.

use aoilab_channel_proxy::Medium;
use aoilab_model::fleet::Fleet;
use aoilab_model::scenario::{Change, NetworkMode};
use aoilab_model::time::Time;
use aoilab_proto::role::{Agenda, Counts, Effects, Outlet, Role, RoleName};
use aoilab_receiver::Receiver;
use aoilab_sender::Sender;

use super::transit::{Arrival, Network, Parcel, Transit};

pub struct SharedLink<'a> {
    /// They act only when they are given a turn, so they have no deadlines.
    senders: Vec<Sender>,
    medium: Medium,
    receivers: Vec<Receiver>,
    attempts: Agenda,
    transit: Transit<'a>,
    now: Time,
}

impl<'a> SharedLink<'a> {
    /// `None` unless the fleet's sensors take turns.
    pub fn new(fleet: &Fleet, network: Option<&'a dyn Network>) -> Option<SharedLink<'a>> {
        let transit = Transit::new(fleet.scenario(), network, NetworkMode::Measure);
        let slack = transit.slack(fleet.scenario());
        let (medium, receivers) = (Medium::new(fleet, slack)?, Receiver::machines(fleet, slack));
        let attempts = Agenda::new(receivers.iter().map(Receiver::deadline));
        let senders = Sender::machines(fleet, slack);
        Some(SharedLink { senders, medium, receivers, attempts, transit, now: Time::ZERO })
    }

    pub fn now(&self) -> Time {
        self.now
    }

    /// Handles the next arrival or deadline, or else moves on to `until` and returns false. The
    /// outlet must have an outbox.
    pub fn step(&mut self, until: Time, out: &mut impl Outlet) -> bool {
        let attempt = self.attempts.next_deadline();
        let next = self.transit.next_arrival().min(attempt).min(self.medium.deadline());
        self.now = self.now.max(next.min(until));
        if next > until {
            return false;
        }
        // At a tie a word arrives, then its attempt ends, and only then is the next turn given.
        if let Some(arrival) = self.transit.take_by(next, out) {
            self.hand_over(&arrival, out);
        } else if attempt > next || self.medium.wire_deadline() == next {
            self.medium.meet_deadline(self.now, out);
        } else if let Some((flow, _)) = self.attempts.take_due(next) {
            let receiver = &mut self.receivers[flow as usize];
            receiver.meet_deadline(self.now, out);
            self.attempts.set(flow, receiver.deadline(), self.now);
        }
        self.transit.send_all(self.now, out);
        true
    }

    /// If all that comes next is the choice of a sensor, when that is.
    pub fn next_choice(&mut self) -> Option<Time> {
        let (choice, others) = (self.medium.deadline(), self.attempts.next_deadline());
        let is_first = choice < others.min(self.transit.next_arrival());
        (is_first && self.medium.chooses_next()).then_some(choice.max(self.now))
    }

    pub fn medium(&mut self) -> &mut Medium {
        &mut self.medium
    }

    fn hand_over(
        &mut self,
        &Arrival { to, ref parcel, delay, .. }: &Arrival,
        out: &mut impl Outlet,
    ) {
        let now = self.now;
        match (to, parcel) {
            (RoleName::Proxy, Parcel::Frame(frame)) => {
                self.medium.take_frame(now, frame, delay, out)
            }
            (RoleName::Proxy, Parcel::Notice(it)) => self.medium.take_notice(now, it, delay, out),
            (_, Parcel::Notice(it)) => {
                self.senders[it.flow as usize].take_notice(now, it, delay, out)
            }
            (_, Parcel::Frame(frame)) => {
                let receiver = &mut self.receivers[frame.flow as usize];
                receiver.take_frame(now, frame, delay, out);
                self.attempts.set(frame.flow, receiver.deadline(), now);
            }
        }
    }

    pub fn change(&mut self, change: &Change, effects: &mut Effects) {
        self.medium.on_change(self.now, change, effects);
    }

    /// Counts what the roles still hold.
    pub fn end(&self, counts: &mut Counts) {
        self.medium.on_end(counts);
        self.receivers.iter().for_each(|receiver| receiver.on_end(counts));
    }
}

//! What a proxy node runs: a wire for each flow, or one medium for them all.

use std::sync::Arc;

use aoilab_model::design::Setup;
use aoilab_model::fleet::Fleet;
use aoilab_model::scenario::Change;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Counts, Effects, Frame, Notice, Outlet, Role, RoleName, Slack};

use crate::medium::Medium;
use crate::proxy::Proxy;

pub enum Channel {
    Own(Box<Proxy>),
    Shared(Box<Medium>),
}

macro_rules! either {
    ($channel:expr, $method:ident($($argument:expr),*)) => {
        match $channel {
            Channel::Own(proxy) => proxy.$method($($argument),*),
            Channel::Shared(medium) => medium.$method($($argument),*),
        }
    };
}

impl Role for Channel {
    const NAME: RoleName = RoleName::Proxy;

    fn factory(setup: &Arc<Setup>, slack: Slack) -> impl Fn(u32) -> Self + Send + Sync + 'static {
        let proxy = Proxy::factory(setup, slack);
        move |flow| Channel::Own(proxy(flow).into())
    }

    fn machines(fleet: &Fleet, slack: Slack) -> Vec<Channel> {
        match Medium::new(fleet, slack) {
            Some(medium) => vec![Channel::Shared(medium.into())],
            None => Proxy::machines(fleet, slack)
                .into_iter()
                .map(|it| Channel::Own(it.into()))
                .collect(),
        }
    }

    fn on_frame(&mut self, now: Time, frame: &Frame, effects: &mut Effects) {
        self.take_frame(now, frame, Span::ZERO, effects);
    }

    fn on_deadline(&mut self, now: Time, effects: &mut Effects) {
        self.meet_deadline(now, effects);
    }

    fn take_frame(&mut self, now: Time, frame: &Frame, network: Span, out: &mut impl Outlet) {
        either!(self, take_frame(now, frame, network, out));
    }

    fn take_notice(&mut self, now: Time, notice: &Notice, network: Span, out: &mut impl Outlet) {
        either!(self, take_notice(now, notice, network, out));
    }

    fn meet_deadline(&mut self, now: Time, out: &mut impl Outlet) {
        either!(self, meet_deadline(now, out));
    }

    fn deadline(&self) -> Time {
        either!(self, deadline())
    }

    fn on_change(&mut self, now: Time, change: &Change, effects: &mut Effects) {
        either!(self, on_change(now, change, effects));
    }

    fn on_end(&self, counts: &mut Counts) {
        either!(self, on_end(counts));
    }
}

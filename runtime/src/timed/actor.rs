//! Drives one role's state machines, one for each flow, by a real clock and a real socket.

use std::future::poll_fn;
use std::mem::take;
use std::task::Poll;
use std::time::Duration;

use anyhow::{Result, bail};
use aoilab_model::fleet::Fleet;
use aoilab_model::scenario::{Change, NetworkMode};
use aoilab_model::time::{Span, Time};
use tokio::sync::mpsc::error::TryRecvError;
use tokio::sync::mpsc::{Receiver, Sender};

use super::head_start::{HeadStart, Held};
use super::timer::{DeadlineTimer, WakeUp};
use super::{News, Order};
use crate::clock::{Clock, Reading, Timeline};
use crate::net::{Heard, Inbox, Peers};
use crate::report::{NodeReport, Report};
use crate::role::{Agenda, Cause, FateCount, Frame, Outbox, Passage, Role, RoleName, Update};

const REPORT_EVERY: Duration = Duration::from_millis(100);
/// These keep a report well under gRPC's limit on a message.
const UPDATES_PER_REPORT: usize = 2048;
const TIMINGS_PER_REPORT: usize = 8192;
/// Packets and deadlines take turns, so that neither can starve the other.
const PACKETS_PER_TURN: usize = 16;
const DEADLINES_PER_TURN: usize = 128;
/// With many flows, deadlines that lie within this part of a bit share one wake-up.
const WAKE_UPS_PER_BIT: u32 = 200;

pub(super) struct Actor<R> {
    machines: Vec<R>,
    agenda: Agenda,
    head_start: HeadStart,
    peers: Peers,
    timer: DeadlineTimer,
    clock: Clock,
    timeline: Timeline,
    /// The latest time that was read, so that a correction of the timeline never turns it back.
    now: Time,
    end: Time,
    least_sleep: Duration,
    out: Outbox,
    arrived: Inbox,
    network: NetworkMode,
    report: Report,
    passages: Vec<Passage>,
    report_due: Reading,
}

impl<R: Role> Actor<R> {
    pub fn new(
        (fleet, network): (&Fleet, NetworkMode),
        machines: Vec<R>,
        peers: Peers,
        out: Outbox,
        beside_receiver: bool,
        (clock, timeline): (Clock, Timeline),
    ) -> Result<Actor<R>> {
        let (scenario, extras) = (fleet.scenario(), fleet.extras());
        let load = extras.load(scenario).ceil() as u32;
        let bit = scenario.live.speed.to_wall(scenario.channel.bit_time);
        let shared_wake_up = (bit / WAKE_UPS_PER_BIT).min(scenario.live.grace / 2);
        let epoch = scenario.live.speed.to_wall(scenario.least_spacing());
        let spacing = if R::NAME == RoleName::Proxy { bit } else { epoch };
        // With feedback, a sample and a bit can be due at the very instant that an update is.
        let wake_up = if beside_receiver && extras.has_feedback(scenario) {
            WakeUp::AfterReceiver
        } else {
            WakeUp::Early { spacing: spacing / load }
        };
        let head_start = HeadStart::new(fleet, R::NAME);
        let first_call = |(flow, machine): (usize, &R)| match peers.serves(flow as u32) {
            true => head_start.call_at(machine.deadline()),
            false => Time::MAX,
        };
        Ok(Actor {
            agenda: Agenda::new(machines.iter().enumerate().map(first_call)),
            head_start,
            machines,
            peers,
            timer: DeadlineTimer::new(scenario.live.timer, clock, wake_up)?,
            clock,
            timeline,
            now: timeline.time_at(clock.now()),
            end: scenario.end(),
            least_sleep: if load > 1 { shared_wake_up } else { Duration::ZERO },
            out,
            arrived: Inbox::default(),
            network,
            report: Report::default(),
            passages: Vec::new(),
            report_due: clock.now() + REPORT_EVERY,
        })
    }

    pub async fn run(mut self, orders: &mut Receiver<Order>, news: &Sender<News>) -> Result<()> {
        let outcome = self.drive(orders, news).await;
        self.report.last = outcome.is_ok();
        let counts = &mut self.out.effects.counts;
        self.machines.iter().for_each(|machine| machine.on_end(counts));
        counts[FateCount::PendingFrames] += self.head_start.answers_held();
        news.send(self.take_report()).await?;
        // Closing the socket now would look like a fault to a peer whose run has not quite ended.
        while outcome.is_ok() && orders.recv().await.is_some() {}
        outcome
    }

    async fn drive(&mut self, orders: &mut Receiver<Order>, news: &Sender<News>) -> Result<()> {
        loop {
            // Frames come first: after a stall, an answer must be seen before its timeout.
            let more_packets = self.take_in_packets()?;
            self.meet_deadlines();
            if self.now >= self.end {
                return Ok(());
            }
            if self.report_is_due() && news.try_send(self.take_report()).is_err() {
                bail!("the orchestrator does not take in results as fast as they come");
            }
            let order = match orders.try_recv() {
                Ok(order) => order,
                Err(TryRecvError::Disconnected) => Order::Finish,
                Err(TryRecvError::Empty) if more_packets => continue,
                Err(TryRecvError::Empty) => match self.rest(orders).await? {
                    Some(order) => order,
                    None => continue,
                },
            };
            match order {
                Order::Follow(timeline) => self.timeline = timeline,
                // A caller that has given up needs no answer.
                Order::Change(change, answer) => drop(answer.send(self.change(change))),
                Order::Finish => return Ok(()),
                Order::Connect { .. } => bail!("Connect came twice"),
            }
        }
    }

    #[inline]
    fn read_time(&mut self) -> Time {
        self.now = self.now.max(self.timeline.time_at(self.clock.now()));
        self.now
    }

    /// Returns whether there may be more.
    fn take_in_packets(&mut self) -> Result<bool> {
        for _ in 0..PACKETS_PER_TURN {
            let heard = self.peers.receive(&mut self.arrived, &mut self.out.effects.counts)?;
            let Heard::Frames { leg, sequence, sent_at, arrived_at } = heard else {
                if let Heard::Nothing = heard {
                    return Ok(false);
                }
                continue;
            };
            // A peer whose clock is a little ahead starts before this node does.
            let now = self.read_time().max(Time::ZERO);
            let arrived_at = arrived_at.map_or(now, |at| self.timeline.time_at(at).min(now));
            // The time that the packet then waited for this process is the host's in either mode.
            let measured = self.network == NetworkMode::Measure;
            let network = if measured { (arrived_at - sent_at).or_zero() } else { Span::ZERO };
            for index in 0..self.arrived.frames.len() {
                let mut frame = self.arrived.frames[index];
                let is_sender = R::NAME == RoleName::Sender;
                match if is_sender { self.head_start.redate(&mut frame, now) } else { now } {
                    later if later > now => self.head_start.hold(later, Held::Answer(frame)),
                    _ => self.deliver(now, &frame, network),
                }
            }
            for index in 0..self.arrived.notices.len() {
                let notice = self.arrived.notices[index];
                self.tell(notice.flow, now, |machine, out| {
                    machine.take_notice(now, &notice, network, out)
                });
            }
            self.send();
            self.report.hops.push(self.timeline.speed.to_wall(now - sent_at));
            self.passages
                .extend(leg.map(|leg| Passage::new(leg, sequence, sent_at, Some(arrived_at))));
        }
        Ok(true)
    }

    #[inline]
    fn deliver(&mut self, now: Time, frame: &Frame, network: Span) {
        self.tell(frame.flow, now, |machine, out| machine.take_frame(now, frame, network, out));
    }

    /// Calls the machine that serves a flow.
    #[inline]
    fn tell(&mut self, flow: u32, now: Time, call: impl FnOnce(&mut R, &mut Outbox)) {
        let place = flow.min(self.machines.len() as u32 - 1);
        let machine = &mut self.machines[place as usize];
        call(machine, &mut self.out);
        self.agenda.set(place, self.head_start.call_at(machine.deadline()), now);
    }

    fn meet_deadlines(&mut self) {
        self.read_time();
        for _ in 0..DEADLINES_PER_TURN {
            let (now, horizon) = (self.now, self.now.min(self.end));
            let due = if let Some((due, held)) = self.head_start.release(horizon) {
                match held {
                    Held::Update(update) => self.publish(update),
                    Held::Answer(frame) => self.deliver(now, &frame, Span::ZERO),
                }
                self.read_time();
                due
            } else if let Some((flow, due)) = self.agenda.take_due(horizon) {
                self.call(flow, due);
                due
            } else {
                break;
            };
            self.report.lateness.push(self.timeline.speed.to_wall(now - due));
        }
        self.send();
    }

    fn call(&mut self, flow: u32, due: Time) {
        let (machine, out) = (&mut self.machines[flow as usize], &mut self.out);
        let (deadline, frames, marks) =
            (machine.deadline(), out.effects.frames.len(), out.effects.marks.len());
        machine.meet_deadline(self.now, out);
        let effects = &mut out.effects;
        self.agenda.set(flow, self.head_start.call_at(machine.deadline()), due);
        if deadline > self.now {
            let early = deadline - self.now;
            effects.frames[frames..].iter_mut().for_each(|(_, f)| HeadStart::declare(f, early));
            effects.marks[marks..].iter_mut().for_each(|mark| mark.end += early);
        }
        self.read_time();
        while !self.out.effects.updates.is_empty() {
            let update = self.out.effects.updates.remove(0);
            if deadline > self.now {
                self.head_start.hold(deadline, Held::Update(update));
            } else {
                self.publish(update);
            }
        }
    }

    /// An estimate changes when it is there, and not when the work on it began.
    fn publish(&mut self, mut update: Update) {
        update.lag[Cause::ReceiverTimer] += self.now - update.at;
        self.report.updates.push(Update { at: self.now, ..update });
    }

    fn send(&mut self) {
        if !self.out.effects.frames.is_empty() || !self.out.notices.is_empty() {
            let now = self.read_time();
            self.peers.send(now, &mut self.out);
        }
    }

    fn change(&mut self, change: Change) -> Time {
        let now = self.read_time().clamp(Time::ZERO, self.end);
        for (flow, machine) in (0..).zip(&mut self.machines) {
            machine.on_change(now, &change, &mut self.out.effects);
            self.agenda.set(flow, self.head_start.call_at(machine.deadline()), now);
        }
        self.report.changes.push((now, change));
        now
    }

    /// Sleeps until there is a packet or an order, or a deadline is near enough to spin for.
    async fn rest(&mut self, orders: &mut Receiver<Order>) -> Result<Option<Order>> {
        let deadline =
            self.agenda.next_deadline().min(self.head_start.next_release()).min(self.end);
        let (now, deadline) = (self.clock.now(), self.timeline.reading_at(deadline));
        let soonest = now + self.least_sleep;
        let wake = if deadline < soonest { soonest } else { self.timer.time_for(deadline) };
        if deadline.min(wake) <= now {
            return Ok(None);
        }
        self.timer.set(wake.min(self.report_due))?;
        let woken = poll_fn(|context| {
            if self.timer.has_fired(context) | self.peers.became_ready(context) {
                return Poll::Ready(None);
            }
            orders.poll_recv(context).map(|order| order.or(Some(Order::Finish)))
        });
        Ok(woken.await)
    }

    fn report_is_due(&self) -> bool {
        self.clock.now() >= self.report_due
            || self.report.updates.len() + self.out.observations.len() >= UPDATES_PER_REPORT
            || self.report.lateness.len() + self.report.hops.len() >= TIMINGS_PER_REPORT
    }

    fn take_report(&mut self) -> News {
        self.report_due = self.clock.now() + REPORT_EVERY;
        let report = Report {
            until: self.now.clamp(Time::ZERO, self.end),
            counts: self.out.effects.counts.clone(),
            marks: take(&mut self.out.effects.marks),
            ..take(&mut self.report)
        };
        self.passages.extend(self.peers.last_sent());
        let (passages, observations) = (take(&mut self.passages), take(&mut self.out.observations));
        News::Report(Box::new(NodeReport { report, passages, observations }))
    }
}

//! A run in virtual time that stops at each decision, for an agent to make it.

use anyhow::Result;
use aoilab_model::fleet::{Fleet, SensorKind};
use aoilab_model::penalty::{AgePenalty, Curve};
use aoilab_model::policy::View;
use aoilab_model::scenario::{Access, Penalty, Sampling, Waiting};
use aoilab_model::signal::Truth;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Outbox, Slack, Update};
use aoilab_receiver::scorer::Scorer;

use crate::error::bad_input;
use crate::link::{Link, SharedLink};
use crate::prepared::Prepared;

const MAX_SENSORS: u32 = 1000;

/// What the agent decides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Task {
    /// Which sensor sends next. It observes each one's age as the feedback has told it.
    Schedule,
    /// Whether to sample now (1), or to look again after this long (0). It observes the age, and
    /// the signal less the receiver's estimate.
    Sample { look_every: Span },
}

pub struct Episode {
    roles: Roles,
    /// One for each flow, with its share of the weights.
    meters: Vec<(Meter, f64)>,
    out: Outbox,
    now: Time,
    end: Time,
    /// The weighted integral of the penalty since the last decision.
    cost: f64,
}

enum Roles {
    Shared(Box<SharedLink<'static>>),
    Single { link: Box<Link>, look_every: Span, view: Option<View> },
}

/// Integrates one flow's penalty.
enum Meter {
    Error(Box<Scorer>),
    Age { curve: Curve, until: Time, sampled_at: Time },
}

impl Task {
    /// How many actions there are, and how many numbers an observation has.
    pub fn sizes(self, prepared: &Prepared) -> Result<(u32, usize)> {
        let (scenario, extras) = (prepared.scenario(), prepared.fleet.extras());
        let is_scheduled = extras.access().is_some_and(|it| !matches!(it, Access::Aloha { .. }));
        let waits = extras.sampling == Sampling::Policy && scenario.uses_feedback();
        let need = match self {
            Task::Schedule if is_scheduled && scenario.flows <= MAX_SENSORS => {
                return Ok((scenario.flows, scenario.flows as usize));
            }
            Task::Sample { .. } if waits && scenario.flows == 1 && extras.access().is_none() => {
                return Ok((2, 2));
            }
            Task::Schedule => "2 to 1000 sensors, and a sharing.access other than \"aloha\"",
            Task::Sample { .. } => {
                "one flow that waits for its ACKs, so IIR or plain FR with no clock"
            }
        };
        Err(bad_input(format!("{}: this environment needs {need}", prepared.name)))
    }
}

impl Episode {
    /// At its first decision. [`Task::sizes`] must have accepted the scenario.
    pub fn new(prepared: &Prepared, task: Task, seed: u64) -> Episode {
        let seeded = |kind: &SensorKind| {
            kind.with(|setup| {
                (setup.scenario.seed, setup.scenario.warmup) = (seed, Span::ZERO);
                if let Truth::Synthetic(..) = setup.truth {
                    setup.truth = Truth::synthetic(setup.scenario.source.process, seed);
                }
                if task != Task::Schedule {
                    (setup.scenario.protocol.waiting, setup.threshold) = (Waiting::Zero, Span::MAX);
                }
            })
        };
        let fleet = Fleet::new(prepared.fleet.kinds.iter().map(seeded).collect());
        let roles = match task {
            Task::Schedule => {
                Roles::Shared(SharedLink::new(&fleet, None).expect("it shares").into())
            }
            Task::Sample { look_every } => {
                let link = Link::factory_of(&fleet.kinds[0], Slack::NONE)(0).into();
                Roles::Single { link, look_every, view: None }
            }
        };
        let meter = |flow| match &fleet.scenario().protocol.penalty {
            Penalty::Mse => Meter::Error(Scorer::new(&fleet.kind_of(flow).setup, flow).into()),
            Penalty::OfAge(curve) => {
                Meter::Age { curve: curve.clone(), until: Time::ZERO, sampled_at: Time::ZERO }
            }
        };
        let meters =
            (0..fleet.scenario().flows).map(|it| (meter(it), fleet.share_of(it))).collect();
        let (out, now, end) = (Outbox::default(), Time::ZERO, fleet.scenario().end());
        let mut episode = Episode { roles, meters, out, now, end, cost: 0.0 };
        episode.run_to_decision();
        episode.cost = 0.0;
        episode
    }

    pub fn now(&self) -> Time {
        self.now
    }

    pub fn is_over(&self) -> bool {
        self.now >= self.end
    }

    pub fn observe(&mut self, into: &mut Vec<f32>) {
        let now = self.now;
        match &mut self.roles {
            Roles::Shared(link) => {
                into.extend(link.medium().newest_samples().map(|at| (now - at).units() as f32));
            }
            Roles::Single { view, .. } => {
                let seen =
                    view.map(|it| [(it.now - it.sampled_at).units(), it.value - it.estimate]);
                into.extend(seen.unwrap_or_default().map(|number| number as f32));
            }
        }
    }

    /// Runs on to the next decision, and returns the integral of the penalty on the way.
    pub fn act(&mut self, action: u32) -> f64 {
        match &mut self.roles {
            Roles::Shared(link) => {
                link.medium().favour(action);
                link.step(self.end, &mut self.out);
            }
            Roles::Single { link, .. } if action == 1 => link.sender().sample_at(self.now),
            Roles::Single { link, look_every, .. } => {
                while link.stride_to(self.end.min(self.now + *look_every), &mut self.out) {}
            }
        }
        self.run_to_decision();
        std::mem::take(&mut self.cost)
    }

    fn run_to_decision(&mut self) {
        let (out, end) = (&mut self.out, self.end);
        self.now = loop {
            let decision = match &mut self.roles {
                Roles::Shared(link) => {
                    link.next_choice().or_else(|| (!link.step(end, out)).then_some(end))
                }
                Roles::Single { link, view, .. } => {
                    let now = link.now();
                    let waiting = link.sender().waiting_view(now, out);
                    *view = waiting.or(*view);
                    waiting.map(|_| now).or_else(|| (!link.stride_to(end, out)).then_some(end))
                }
            };
            if let Some(at) = decision {
                break at.min(end);
            }
        };
        out.observations.clear();
        for update in out.effects.updates.drain(..) {
            let (meter, share) = &mut self.meters[update.flow as usize];
            self.cost += *share * meter.advance(update.at, Some(&update));
        }
        for (meter, share) in &mut self.meters {
            self.cost += *share * meter.advance(self.now, None);
        }
    }
}

impl Meter {
    /// Integrates up to `time`, and applies the update that comes then, if any.
    fn advance(&mut self, time: Time, update: Option<&Update>) -> f64 {
        match self {
            Meter::Error(scorer) => {
                let mut cost = 0.0;
                scorer.advance(time, &mut |_, piece| cost += piece.penalty);
                update.and_then(|update| scorer.update(update, &mut |_, _| {}));
                cost
            }
            Meter::Age { curve, until, sampled_at } => {
                let cost =
                    curve.integral(time - *sampled_at) - curve.integral(*until - *sampled_at);
                *until = time;
                *sampled_at = update.map_or(*sampled_at, |it| it.sampled_at.max(*sampled_at));
                cost
            }
        }
    }
}

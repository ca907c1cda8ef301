//! Who sends next. Alike sensors are kept in order of age, so that a rule compares only the oldest
//! of each kind.

use std::collections::BTreeSet;
use std::ops::Range;

use aoilab_model::analysis::sharing::Turns;
use aoilab_model::estimator::Belief;
use aoilab_model::fleet::Fleet;
use aoilab_model::random::Stream;
use aoilab_model::registry;
use aoilab_model::scenario::Access;
use aoilab_model::scheduler::{Candidate, Scheduler};
use aoilab_model::signal::{Process, Signal};
use aoilab_model::time::{Span, Time};

use super::aloha::Aloha;

pub(super) struct Picker {
    rule: Rule,
    kinds: Vec<(Range<u32>, Turns)>,
    /// For each kind, those that can send, by rank.
    ready: Vec<BTreeSet<(Time, u32)>>,
    /// The rank of each flow in `ready`: its newest sample, or for round robin its last turn.
    ranks: Vec<Option<Time>>,
    ready_count: usize,
    /// Gets the next turn whatever the rule says, if it can send.
    pub favoured: Option<u32>,
}

enum Rule {
    RoundRobin { last_turns: Vec<Time> },
    Random { draws: Stream, turns: u64 },
    Index(fn(&Turns, Span) -> f64),
    MaxError(Vec<Watched>),
    Own(Box<dyn Scheduler>),
    Aloha(Aloha),
}

/// What only a genie knows of a sensor.
struct Watched {
    process: Process,
    signal: Signal,
    belief: Belief,
    /// While a word is decoded, the receiver is taken to have its sample.
    hoped: Option<Belief>,
}

impl Picker {
    pub fn new(fleet: &Fleet, access: &Access) -> Picker {
        let (scenario, flows) = (fleet.scenario(), fleet.scenario().flows);
        let turns = fleet.kinds.iter().map(|kind| {
            (kind.flows.clone(), Turns::of(&kind.setup.scenario, kind.flows.len(), kind.weight))
        });
        let (kinds, draws): (Vec<_>, _) = (turns.collect(), Stream::new(scenario.seed, "access"));
        let rule = match access {
            Access::RoundRobin => {
                Rule::RoundRobin { last_turns: vec![Time::ZERO - Span::TICK; flows as usize] }
            }
            Access::Random => Rule::Random { draws, turns: 0 },
            Access::MaxAge => Rule::Index(|_, age| age.units()),
            Access::MaxWeight => Rule::Index(Turns::max_weight_index),
            Access::MaxError => Rule::MaxError(fleet.each_flow(|kind| {
                let (setup, process) = (kind.setup.clone(), kind.setup.design.process);
                let belief = Belief { sampled_at: Time::ZERO, value: process.mean };
                move |flow| Watched {
                    process,
                    signal: setup.truth.signal(flow),
                    belief,
                    hoped: None,
                }
            })),
            Access::Own(values) => {
                Rule::Own(registry::make_scheduler(values, &fleet.kinds[0].setup.design, draws))
            }
            &Access::Aloha { chance, threshold } => {
                let slot = kinds.iter().map(|(_, turns)| turns.length).max().unwrap_or_default();
                Rule::Aloha(Aloha::new(flows, (chance, threshold), slot, draws))
            }
            _ => Rule::Index(Turns::whittle_index),
        };
        let (ready, ranks) = (vec![BTreeSet::new(); kinds.len()], vec![None; flows as usize]);
        let mut picker = Picker { rule, kinds, ready, ranks, ready_count: 0, favoured: None };
        (0..flows).for_each(|flow| picker.offer(flow, Time::ZERO, Time::ZERO));
        picker
    }

    fn kind_of(&self, flow: u32) -> usize {
        self.kinds.partition_point(|(flows, _)| flows.end <= flow)
    }

    /// The sensor can send from `free` on, and its newest sample is from `sampled_at`.
    pub fn offer(&mut self, flow: u32, sampled_at: Time, free: Time) {
        let rank = match &mut self.rule {
            Rule::Aloha(aloha) => return aloha.offer(flow, sampled_at, free),
            Rule::RoundRobin { last_turns } => last_turns[flow as usize],
            _ => sampled_at,
        };
        self.withdraw(flow);
        let kind = self.kind_of(flow);
        self.ready[kind].insert((rank, flow));
        (self.ranks[flow as usize], self.ready_count) = (Some(rank), self.ready_count + 1);
    }

    pub fn withdraw(&mut self, flow: u32) {
        if let Rule::Aloha(aloha) = &mut self.rule {
            aloha.withdraw(flow);
        } else if let Some(rank) = self.ranks[flow as usize].take() {
            let kind = self.kind_of(flow);
            self.ready[kind].remove(&(rank, flow));
            self.ready_count -= 1;
        }
    }

    pub fn note_busy_until(&mut self, free: Time) {
        if let Rule::Aloha(aloha) = &mut self.rule {
            aloha.stretch_slot(free);
        }
    }

    pub fn take_estimate(&mut self, flow: u32, belief: Belief) {
        if let Rule::MaxError(watched) = &mut self.rule {
            watched[flow as usize].belief = belief;
        }
    }

    /// When a sensor would send next, if the channel is free from `free` on.
    pub fn next_start(&self, free: Time) -> Time {
        match &self.rule {
            Rule::Aloha(aloha) => aloha.next_start(free),
            _ if self.ready_count == 0 => Time::MAX,
            _ => free,
        }
    }

    /// Those that send `now`, and the earliest that the next may. They stay out until offered again.
    pub fn pick(&mut self, now: Time) -> (Vec<u32>, Time) {
        if let Rule::Aloha(aloha) = &mut self.rule {
            return aloha.pick(now);
        }
        let favoured = self.favoured.take().filter(|&flow| self.ranks[flow as usize].is_some());
        let flow = favoured.or_else(|| (self.ready_count > 0).then(|| self.choose(now))?);
        flow.into_iter().for_each(|flow| self.withdraw(flow));
        (Vec::from_iter(flow), now)
    }

    fn choose(&mut self, now: Time) -> Option<u32> {
        let Picker { rule, kinds, ready, ranks, .. } = self;
        let oldest =
            || kinds.iter().zip(&*ready).filter_map(|((_, it), set)| Some((it, *set.first()?)));
        let all =
            kinds.iter().flat_map(|(flows, turns)| flows.clone().map(move |flow| (flow, turns)));
        let all = all.filter_map(|(flow, turns)| Some((flow, turns, ranks[flow as usize]?)));
        match rule {
            Rule::RoundRobin { last_turns } => {
                let (_, flow) = oldest().map(|(_, first)| first).min()?;
                last_turns[flow as usize] = now;
                Some(flow)
            }
            Rule::Index(index) => {
                // Where an index has flattened out, the older sensor goes first.
                highest(
                    oldest().map(|(turns, (at, flow))| ((index(turns, now - at), now - at), flow)),
                )
            }
            Rule::Random { draws, turns } => {
                *turns += 1;
                let shares = || {
                    kinds
                        .iter()
                        .zip(&*ready)
                        .map(|((_, it), set)| it.random_weight() * set.len() as f64)
                };
                let (draw, total) = (draws.at(*turns), shares().sum::<f64>());
                let mut left = draw.at(0).uniform() * total;
                let place = shares().position(|share| {
                    left -= share;
                    left < 0.0
                });
                let flows = &kinds[place.or(ready.iter().rposition(|set| !set.is_empty()))?].0;
                let size = f64::from(flows.end - flows.start);
                let tries = (1..).map(|it| flows.start + (draw.at(it).uniform() * size) as u32);
                tries.into_iter().find(|&flow| ranks[flow as usize].is_some())
            }
            Rule::MaxError(watched) => {
                let flow = highest(all.map(|(flow, turns, sampled_at)| {
                    let error = watched[flow as usize].error(now, sampled_at);
                    let gain = turns.weight * turns.success * error * error / turns.length.units();
                    ((gain, now - sampled_at), flow)
                }))?;
                let sensor = &mut watched[flow as usize];
                sensor.hoped = Some(Belief { sampled_at: now, value: sensor.signal.at(now) });
                Some(flow)
            }
            Rule::Own(scheduler) => {
                let candidate = |(flow, turns, at): (u32, &Turns, Time)| {
                    Candidate::new(flow, now - at, turns.weight, turns.success)
                };
                let candidates: Vec<_> = all.map(candidate).collect();
                let (place, count) = (scheduler.next_turn(now, &candidates), candidates.len());
                assert!(place < count, "the scheduler chose place {place} among {count} sensors");
                Some(candidates[place].flow)
            }
            Rule::Aloha(_) => None,
        }
    }
}

impl Watched {
    fn error(&mut self, now: Time, assumed: Time) -> f64 {
        let is_pending =
            |it: &Belief| self.belief.sampled_at < it.sampled_at && it.sampled_at <= assumed;
        let Belief { sampled_at, value } = self.hoped.filter(is_pending).unwrap_or(self.belief);
        self.signal.at(now) - self.process.predict(value, now - sampled_at)
    }
}

/// The first flow with the highest score.
fn highest(scored: impl Iterator<Item = ((f64, Span), u32)>) -> Option<u32> {
    scored.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|(_, flow)| flow)
}

//! Virtual time: the live state machines with perfect timers.

mod flow;
mod shared;

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use aoilab_model::design::Setup;
use aoilab_model::fleet::{Fleet, SensorKind};
use aoilab_model::scenario::{Change, NetworkMode};
use aoilab_model::time::Time;
use aoilab_proto::role::{Effects, Slack};
use rayon::prelude::*;

use self::flow::{Flow, Simulated};
use crate::experiment::Experiment;
use crate::interrupt::Interrupt;
pub use crate::link::Link;
use crate::link::{Network, NetworkedLink, SharedLink};
use crate::results::{FlowTally, Recorder, Status, Summary, Tally};

/// How many deadlines pass between two calls to the watcher, for a code of 5 message bits.
const STEPS_PER_CHECK: u32 = 1 << 12;
/// How many flows are under way for each thread. They all pause for each call to the watcher.
const FLOWS_PER_THREAD: usize = 32;

/// Simulates a whole experiment, unless it is interrupted.
pub fn simulate(experiment: &Experiment, interrupt: &Interrupt) -> Summary {
    let tally = Simulation::of(&experiment.setup).run(None, |_| {
        if interrupt.is_raised() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let status = if tally.is_complete() { Status::Complete } else { Status::Interrupted };
    Summary::new(experiment, &tally, status)
}

pub struct Simulation<'a> {
    fleet: Arc<Fleet>,
    /// Where to stop, which for the twin of a run cut short is before the scenario's end.
    pub until: Time,
    /// Changes that an operator made to the channel of a live run, in order of time.
    pub changes: &'a [(Time, Change)],
    network: Option<&'a dyn Network>,
}

/// A simulation under way.
pub struct Checkpoint<'a> {
    /// From 0 to 1.
    pub done: f64,
    pub recorder: Option<&'a mut Recorder>,
    finished: &'a Tally,
    /// Adds the other flows.
    under_way: &'a (dyn Fn(&mut Tally) + Sync + RefUnwindSafe),
}

impl Checkpoint<'_> {
    pub fn tally(&self) -> Tally {
        let mut tally = self.finished.clone();
        (self.under_way)(&mut tally);
        tally
    }
}

impl<'a> Simulation<'a> {
    pub fn of(setup: &'a Arc<Setup>) -> Simulation<'a> {
        Simulation::of_fleet(Arc::new(Fleet::of(setup)))
    }

    #[doc(hidden)]
    pub fn of_fleet(fleet: Arc<Fleet>) -> Simulation<'a> {
        Simulation { until: fleet.scenario().end(), fleet, changes: &[], network: None }
    }

    /// The same with a network between the roles, as a live run that measures it has.
    #[must_use]
    pub fn across(self, network: &'a dyn Network) -> Simulation<'a> {
        Simulation { network: Some(network), ..self }
    }

    /// Runs until the end, or until `watch` breaks off. It is called many times a second.
    ///
    /// Flows share the threads of the current rayon pool, and the result is the same on any number.
    /// A recorder takes them one after another.
    pub fn run(
        &self,
        recorder: Option<&mut Recorder>,
        watch: impl FnMut(Checkpoint) -> ControlFlow<()>,
    ) -> Tally {
        if let Some(link) = SharedLink::new(&self.fleet, self.network) {
            return self.run_shared(link, recorder, watch);
        }
        match self.network {
            None => self.run_links(|kind| Link::factory_of(kind, Slack::NONE), recorder, watch),
            Some(network) => {
                let links =
                    |kind: &_| NetworkedLink::factory_of(kind, network, NetworkMode::Measure);
                self.run_links(links, recorder, watch)
            }
        }
    }

    fn steps_per_check(&self) -> u32 {
        let largest = self.fleet.kinds.iter().map(|it| it.setup.design.code.dimension()).max();
        STEPS_PER_CHECK >> largest.unwrap_or_default().saturating_sub(8)
    }

    fn run_links<L: Simulated, F: Fn(u32) -> L>(
        &self,
        links: impl Fn(&SensorKind) -> F,
        mut recorder: Option<&mut Recorder>,
        mut watch: impl FnMut(Checkpoint) -> ControlFlow<()>,
    ) -> Tally {
        let (fleet, steps_per_check) = (&*self.fleet, self.steps_per_check());
        let scenario = fleet.scenario();
        let mut waiting = fleet.kinds.iter().flat_map(|kind| {
            let new_link = links(kind);
            kind.flows.clone().map(move |flow| Flow {
                link: new_link(flow),
                tally: FlowTally::in_fleet(fleet, flow),
                outbox: Effects::marking(scenario).into(),
                changes: self.changes,
            })
        });
        let at_once = match scenario.flows {
            2.. if recorder.is_none() => FLOWS_PER_THREAD * rayon::current_num_threads(),
            _ => 1,
        };
        let (mut tally, mut under_way, mut ended) = (Tally::new(scenario), VecDeque::new(), 0.0);
        let until = self.until;
        loop {
            under_way.extend(waiting.by_ref().take(at_once - under_way.len()));
            if under_way.len() == 1 {
                under_way[0].advance(until, steps_per_check, recorder.as_deref_mut());
            } else {
                let going = under_way.par_iter_mut().with_max_len(1);
                going.filter(|flow| flow.link.now() < until).for_each(|flow| {
                    flow.advance(until, steps_per_check, None);
                });
            }
            let part = |flow: &Flow<L>| flow.link.now().elapsed().ratio(until.elapsed());
            let open: Vec<_> =
                under_way.iter().map(|it| (&it.tally, &it.outbox.effects.counts)).collect();
            let stop = watch(Checkpoint {
                done: (ended + under_way.iter().map(part).sum::<f64>()) / f64::from(scenario.flows),
                recorder: recorder.as_deref_mut(),
                finished: &tally,
                under_way: &|tally| {
                    for &(flow, counts) in &open {
                        tally.add(flow);
                        tally.counts += counts;
                    }
                },
            })
            .is_break();
            // In order, since a sum of floats depends on it.
            while let Some(mut flow) = under_way.pop_front_if(|it| stop || it.link.now() >= until) {
                flow.end(recorder.as_deref_mut());
                tally.add(&flow.tally);
                tally.counts += &flow.outbox.effects.counts;
                ended += 1.0;
            }
            if stop || ended == f64::from(scenario.flows) {
                return tally;
            }
        }
    }
}

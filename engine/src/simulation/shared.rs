//! Flows that take turns on one channel, and so go through time together.

use std::ops::ControlFlow;

use aoilab_proto::role::{Effects, Observation, Outbox};

use super::flow::record;
use super::{Checkpoint, Simulation};
use crate::link::SharedLink;
use crate::results::{FlowTally, Recorder, Tally};

impl Simulation<'_> {
    pub(super) fn run_shared(
        &self,
        mut link: SharedLink,
        mut recorder: Option<&mut Recorder>,
        mut watch: impl FnMut(Checkpoint) -> ControlFlow<()>,
    ) -> Tally {
        let (scenario, steps) = (self.fleet.scenario(), self.steps_per_check());
        let flows = (0..scenario.flows).map(|flow| FlowTally::in_fleet(&self.fleet, flow));
        let (mut flows, mut tally) = (Vec::from_iter(flows), Tally::new(scenario));
        let mut outbox = Outbox::from(Effects::marking(scenario));
        let mut changes = self.changes.iter().filter(|(at, _)| *at < self.until).peekable();
        loop {
            let pause = changes.peek().map_or(self.until, |&&(at, _)| at);
            let paused = (0..steps).any(|_| !link.step(pause, &mut outbox));
            for update in outbox.effects.updates.drain(..) {
                flows[update.flow as usize].update(&update, recorder.as_deref_mut());
            }
            for observation in &outbox.observations {
                if let Observation::Airtime { flow, start, end, .. } = *observation {
                    flows[flow as usize].book_airtime(start..end.min(self.until));
                }
            }
            record(&mut outbox, recorder.as_deref_mut());
            let stop = watch(Checkpoint {
                done: link.now().elapsed().ratio(self.until.elapsed()),
                recorder: recorder.as_deref_mut(),
                finished: &tally,
                under_way: &|tally| {
                    flows.iter().for_each(|flow| tally.add(flow));
                    tally.counts += &outbox.effects.counts;
                },
            });
            match changes.next_if(|_| paused) {
                _ if stop.is_break() => break,
                Some((_, change)) => link.change(change, &mut outbox.effects),
                None if paused => break,
                None => {}
            }
        }
        link.end(&mut outbox.effects.counts);
        for mut flow in flows {
            flow.advance(link.now(), recorder.as_deref_mut());
            tally.add(&flow);
        }
        tally.counts = outbox.effects.counts;
        tally
    }
}

//! The runs in virtual time that a live run is set beside.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use aoilab_engine::network::{ConstantDelays, MeasuredNetwork, Network};
use aoilab_model::fleet::{Fleet, SensorKind};
use aoilab_model::scenario::{Event, NetworkMode, Scenario};

use crate::interrupt::Interrupt;
use crate::results::{NetworkSummary, Tally};
use crate::simulation::Simulation;

/// How long the twins of a run that was cut short may delay its result.
const HURRIED: Duration = Duration::from_secs(1);

/// Each is `None` if there was no time for it.
pub(super) struct Twins {
    mode: NetworkMode,
    pub plain: Option<Tally>,
    /// With the network that was measured, or with the part of it that the grace hid.
    networked: Option<Tally>,
}

impl Twins {
    /// They go as far as `live` got, and meet the operator's `changes` as events.
    pub fn run(
        fleet: &Fleet,
        changes: &[Event],
        (mode, network): (NetworkMode, &MeasuredNetwork),
        live: &Tally,
        interrupt: &Interrupt,
    ) -> Twins {
        let changed = |kind: &SensorKind| {
            kind.with(|setup| {
                setup.scenario.events.extend_from_slice(changes);
                setup.scenario.events.sort_by_key(|event| event.at);
            })
        };
        let fleet = Arc::new(Fleet::new(fleet.kinds.iter().map(changed).collect()));
        let began = Instant::now();
        let run = |mut simulation: Simulation| {
            simulation.until = live.reached;
            let mut in_time = true;
            let twin = simulation.run(None, |_| {
                let hurried = interrupt.is_raised() || !live.is_complete();
                in_time = !hurried || began.elapsed() < HURRIED;
                if in_time { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            in_time.then_some(twin)
        };
        let across =
            |network: &dyn Network| run(Simulation::of_fleet(fleet.clone()).across(network));
        let plain = run(Simulation::of_fleet(fleet.clone()));
        let networked = match mode {
            NetworkMode::Measure if network.unmeasured_leg().is_some() => None,
            NetworkMode::Measure => across(network),
            _ => across(&ConstantDelays::hidden(network, fleet.scenario())),
        };
        Twins { mode, plain, networked }
    }

    /// The twin that differs from the live run by the hosts alone.
    pub fn yardstick(&self) -> Option<&Tally> {
        if self.mode == NetworkMode::Measure { &self.networked } else { &self.plain }.as_ref()
    }

    pub fn add_to(&self, network: &mut NetworkSummary) {
        let both = self.networked.as_ref().zip(self.plain.as_ref());
        let effect = both.and_then(|(networked, plain)| networked.age_over(plain));
        if self.mode == NetworkMode::Measure {
            network.twin = self.networked.as_ref().map(Tally::as_twin);
            network.added_age = effect;
        } else {
            network.hidden_age = effect;
        }
    }
}

/// Says so if the run had no use for its `live.network`.
pub(super) fn network_warning(
    scenario: &Scenario,
    measured: &MeasuredNetwork,
    network: &NetworkSummary,
) -> Option<String> {
    if network.mode == NetworkMode::Measure {
        return measured.unmeasured_leg().map(|leg| {
            format!(
                "No packet was seen to get from {leg}: all were lost, or that node does not time \
                 them. So there is no twin with this network."
            )
        });
    }
    let (leg, median) =
        network.slowest_leg().filter(|&(_, median)| median > scenario.live.grace)?;
    Some(format!(
        "The network outlasts the grace of {:?}: packets took {median:.1?} from {leg}, so this \
         result is partly the network's and partly the model's. Set live.network = \"measure\" to \
         make all of the network part of the experiment.",
        scenario.live.grace
    ))
}

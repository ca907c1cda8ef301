//! The bias from the state in which every flow starts: no update yet, an age of zero, the link up.
//!
//! Flows and repetitions all share it, so pooling them narrows the interval and leaves the bias.

use std::f64::consts::TAU;

use aoilab_model::design::Setup;
use aoilab_model::scenario::{QuantizerKind, Scenario};
use aoilab_model::stats::{Estimate, Integrals};
use aoilab_model::time::{Span, Time};
use serde::{Deserialize, Serialize};

use super::{Cause, Doubt, bearable, round_up, silence};
use crate::results::Tally;

/// What the wrapped quantizer's filter needs to find the signal: 600 bits at a crossover of 0.1.
const LOCK_BITS: f64 = 320.0;
/// Any other filter needs only a few samples.
const LOCK_SAMPLES: f64 = 10.0;
/// The share of the age from which an unfinished cycle at either end of the scored time matters.
const CYCLE_SHARE: f64 = 0.01;

/// Follows one flow until it has forgotten how it started.
#[derive(Clone, Copy, Debug)]
pub(in crate::results) struct Settling {
    lock_time: Span,
    outages_mix: Time,
    first_update: Option<Time>,
    /// `Time::MAX` before the first update.
    settled: Time,
    /// What was scored before the first update, and before `settled`.
    undelivered: f64,
    unsettled: Integrals,
}

impl Settling {
    pub fn new(scenario: &Scenario) -> Settling {
        Settling {
            lock_time: lock_time(scenario),
            outages_mix: Time::ZERO + outage_mixing_time(scenario),
            first_update: None,
            settled: Time::MAX,
            undelivered: 0.0,
            unsettled: Integrals::default(),
        }
    }

    #[inline]
    pub fn piece(&mut self, time: Time, piece: Integrals) {
        if time < self.settled {
            self.unsettled += piece;
        }
    }

    #[inline]
    pub fn update(&mut self, at: Time) {
        if self.first_update.is_none() {
            (self.first_update, self.undelivered) = (Some(at), self.unsettled.weight);
            self.settled = (at + self.lock_time).max(self.outages_mix);
        }
    }
}

/// How long an estimator of bits takes to find the signal, once they arrive.
fn lock_time(scenario: &Scenario) -> Span {
    if !scenario.hears_bits() {
        return Span::ZERO;
    }
    let conditions = scenario.channel.conditions;
    let crossover = conditions.mean_crossover();
    let surprise = |chance: f64| if chance > 0.0 { -chance * libm::log2(chance) } else { 0.0 };
    let per_bit = (1.0 - surprise(crossover) - surprise(1.0 - crossover)) * (1.0 - conditions.loss);
    let per_unit = per_bit * f64::from(scenario.word_bits()) / scenario.least_spacing().units();
    let needed = match scenario.quantizer.kind {
        QuantizerKind::Wrapped => LOCK_BITS,
        _ => LOCK_SAMPLES * f64::from(scenario.quantizer.bits),
    };
    // The signal itself forgets within a few reversion times, and the filter with it.
    let forgotten = 3.0 / scenario.source.process.theta;
    Span::from_units((needed / per_unit).min(forgotten).min(scenario.duration.units()))
}

/// Until the chance of being in an outage is within about 2% of its long-run value. The more
/// regular the cycle of up and down, the longer that takes.
fn outage_mixing_time(scenario: &Scenario) -> Span {
    let conditions = scenario.channel.conditions;
    if !conditions.has_outages() {
        return Span::ZERO;
    }
    let (up, down) = (conditions.outage_every, conditions.outage_length);
    let blur = TAU * up.ratio(up + down);
    down.scaled((8.0 / libm::log1p(blur * blur)).min(10.0)) + conditions.delay
}

/// The start-up of all flows of one run, or of several runs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::results) struct Flows {
    count: u64,
    /// Those that had no update at all.
    silent: u64,
    /// When the last of the others had settled.
    settled: Span,
    /// The time scored before the first update and before settling, summed over flows.
    undelivered: f64,
    unsettled: f64,
    /// The integrals of the squared error, the age and the penalty before settling.
    sums: [f64; 3],
}

impl Flows {
    pub fn add(&mut self, flow: &Settling) {
        let Integrals { weight, squared_error, age, penalty, .. } = flow.unsettled;
        let is_silent = flow.first_update.is_none();
        self.pool(&Flows {
            count: 1,
            silent: is_silent.into(),
            settled: if is_silent { Span::ZERO } else { flow.settled.elapsed() },
            undelivered: if is_silent { weight } else { flow.undelivered },
            unsettled: weight,
            sums: [squared_error, age, penalty],
        });
    }

    fn pool(&mut self, other: &Flows) {
        self.count += other.count;
        self.silent += other.silent;
        self.settled = self.settled.max(other.settled);
        self.undelivered += other.undelivered;
        self.unsettled += other.unsettled;
        // JSON has no infinity.
        self.sums = [0, 1, 2].map(|part| (self.sums[part] + other.sums[part]).min(f64::MAX));
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct StartUp {
    flows: Flows,
    /// Summed over flows.
    scored: f64,
    warmup: Span,
    duration: Span,
    /// Whether flows settle with their filter, and not with the outages.
    awaits_filter: bool,
    /// The shortest time between updates, and the most that being in step can add to the integral
    /// of a flow's age.
    cycle: Span,
    cycle_area: f64,
    /// Why no longer run would deliver more, if that is so.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    cut: Option<String>,
    /// The sensors on a shared channel that got no turn in the scored time.
    #[serde(default)]
    unserved: u64,
}

impl StartUp {
    pub fn of(setup: &Setup, tally: &Tally) -> StartUp {
        let scenario = &setup.scenario;
        let (cycle, stagger) = (silence::shortest_cycle(setup), scenario.least_spacing());
        // Flows start evenly spread over one spacing, which cancels that much of the cycle.
        let in_step = (cycle - stagger + stagger / i64::from(scenario.flows)).units();
        StartUp {
            flows: tally.start_up.clone(),
            scored: tally.batches.total().weight,
            warmup: scenario.warmup,
            duration: scenario.duration,
            awaits_filter: lock_time(scenario) > outage_mixing_time(scenario),
            cycle,
            cycle_area: in_step * cycle.units() / 8.0,
            cut: silence::cut(scenario).map(|cut| cut.to_string()),
            unserved: tally.sensors.unserved(),
        }
    }

    pub fn pool(&mut self, other: &StartUp) {
        self.flows.pool(&other.flows);
        self.scored += other.scored;
        self.unserved += other.unserved;
    }

    /// Given the MSE, the age and the penalty.
    pub fn doubt(&self, estimates: [Estimate; 3]) -> Option<Doubt> {
        let text = self.transient(estimates).or_else(|| self.few_cycles(estimates[1]))?;
        Some(Doubt { cause: Cause::StartUp, text })
    }

    fn transient(&self, estimates: [Estimate; 3]) -> Option<String> {
        let Flows { count, silent, undelivered, unsettled, sums, .. } = self.flows;
        let settled = self.scored - unsettled;
        let shifts = |(estimate, sum): (Estimate, f64)| {
            (sum - estimate.mean * unsettled).abs() / settled > bearable(estimate)
        };
        // Until its first update a flow lacks the age that it would have brought with it.
        let age = estimates[1];
        let lacks_age = undelivered / self.scored * age.mean > bearable(age);
        let is_biased = lacks_age || estimates.into_iter().zip(sums).any(shifts);
        if silent > 0 && self.unserved > 0 {
            return Some(format!(
                "The ages are not to be trusted: {} of {count} sensors got no turn, so their age \
                 grows with the run. A scheduler passes over a sensor for good if a turn would \
                 hardly lower its penalty, and the MSE then stands. If the run was only too \
                 short, {}.",
                self.unserved,
                self.remedy()
            ));
        }
        let why = match () {
            () if silent > 0 => &format!(
                "nothing arrived in {silent} of {count} flows, so the warm-up ends before the first \
                 delivery"
            ),
            () if !is_biased && unsettled < settled => return None,
            () if undelivered > 0.0 => "the warm-up ends before the first delivery",
            () if self.awaits_filter => "the warm-up ends before the filter has found the signal",
            () => "every link starts up, and the warm-up ends before outages have had their share",
        };
        Some(format!(
            "The intervals are not to be trusted: {why}. That biases the means, and more flows or \
             repetitions do not mend it; {}.",
            self.remedy()
        ))
    }

    fn remedy(&self) -> String {
        let Flows { count, silent, settled, .. } = self.flows;
        let mut warmup = 2.0 * settled.units();
        if silent > 0 {
            if let Some(cut) = &self.cut {
                return format!("nor does a longer run, as {cut}");
            }
            // As if the silent share went on falling at the same rate, down to 1 in 10,000.
            let runs = libm::log(1e-4) / libm::log(silent as f64 / (count + 1) as f64);
            warmup = warmup.max(runs.max(2.0) * self.duration.units());
        }
        let Some(warmup) = round_up(warmup) else {
            return "no run may last long enough".to_owned();
        };
        match round_up(2.0 * warmup.units()) {
            Some(least) if least <= self.duration => format!("set warmup = {warmup}"),
            Some(least) => format!("set warmup = {warmup} and a duration of {least} or more"),
            None => format!("set warmup = {warmup} and the longest duration"),
        }
    }

    fn few_cycles(&self, age: Estimate) -> Option<String> {
        let window = self.scored / self.flows.count as f64;
        let harmless = (3.0 * bearable(age)).max(CYCLE_SHARE * age.mean);
        (self.cycle_area / window > harmless).then(|| {
            let enough = round_up(self.warmup.units() + 50.0 * self.cycle.units());
            format!(
                "The intervals are not to be trusted: updates are at least {} apart and all flows \
                 and repetitions start in step, so the means depend on where in that cycle the run \
                 ends; {}.",
                self.cycle,
                enough.map_or("no run may last long enough".to_owned(), |enough| {
                    format!("set a duration of {enough} or more")
                })
            )
        })
    }
}

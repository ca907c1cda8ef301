//! Running totals: of one flow, and of all flows pooled.

use std::ops::Range;

use aoilab_model::design::Setup;
use aoilab_model::fleet::Fleet;
use aoilab_model::scenario::{Penalty, Scenario};
use aoilab_model::stats::{AgeDistribution, Batches, Estimate, Integrals};
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Counts, Lag, Update};
use aoilab_receiver::scorer::{Point, Scored, Scorer};

use super::sensors::{Membership, SensorTally};
use super::trust::{Flows, Settling};
use super::{Excess, FlowSummary, Recorder, Twin};

/// The age's distribution takes some kilobytes for each flow.
const MAX_FLOWS_WITH_AGES: u32 = 1000;

pub struct FlowTally {
    flow: u32,
    scorer: Scorer,
    batches: Batches,
    warmup_ends: Time,
    deliveries: Deliveries,
    settling: Settling,
    /// The sampling time and the slip of the last update.
    last: (Time, Lag),
    pub(super) membership: Option<Membership>,
    ages: Option<Box<AgeDistribution>>,
    /// The last update's time and the age after it.
    last_age: (Time, Span),
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Deliveries {
    pub all: u64,
    pub wrong: u64,
    /// Those after the warm-up, and the highest age before one of them.
    pub scored: u64,
    pub highest_peak: Span,
    pub excess: Excess,
}

impl FlowTally {
    pub fn new(setup: &Setup, flow: u32) -> FlowTally {
        let warmup_ends = Time::ZERO + setup.scenario.warmup;
        FlowTally {
            flow,
            scorer: Scorer::new(setup, flow),
            batches: Batches::new(warmup_ends, setup.scenario.end()),
            warmup_ends,
            deliveries: Deliveries::default(),
            settling: Settling::new(&setup.scenario),
            last: (Time::ZERO, Lag::ZERO),
            membership: None,
            ages: None,
            last_age: (Time::ZERO, Span::ZERO),
        }
    }

    #[doc(hidden)]
    pub fn in_fleet(fleet: &Fleet, flow: u32) -> FlowTally {
        let (setup, scenario) = (&fleet.kind_of(flow).setup, fleet.scenario());
        let mut tally = FlowTally::new(setup, flow);
        if let Some(round) = fleet.round() {
            tally.scorer = Scorer::with_turns_every(setup, flow, round);
        } else if let Some(gap) = fleet.kind_of(flow).clock_gap() {
            tally.scorer =
                Scorer::with_spacing(setup, flow, gap.max(setup.scenario.least_spacing()));
        }
        tally.membership = Some(Membership::of(fleet, flow));
        tally.ages = (scenario.flows <= MAX_FLOWS_WITH_AGES).then(|| {
            AgeDistribution::new(tally.warmup_ends, scenario.end(), fleet.extras().deadline).into()
        });
        tally
    }

    /// Notes that the flow had a shared channel for this time.
    #[doc(hidden)]
    pub fn book_airtime(&mut self, held: Range<Time>) {
        let scored = (held.end - held.start.max(self.warmup_ends)).or_zero();
        self.membership.iter_mut().for_each(|member| member.airtime += scored);
    }

    #[doc(hidden)]
    pub fn airtime(&self) -> Span {
        self.membership.map_or(Span::ZERO, |member| member.airtime)
    }

    /// The last rise of the age, from the warm-up on: its start, and the age then.
    #[inline]
    fn rising(&self) -> (Time, Span) {
        let (since, age) = self.last_age;
        (since.max(self.warmup_ends), age + (self.warmup_ends - since).or_zero())
    }

    /// Scores up to `time`, by which all of this flow's updates are in.
    pub fn advance(&mut self, time: Time, mut recorder: Option<&mut Recorder>) {
        let FlowTally { scorer, batches, settling, .. } = self;
        scorer.advance(time, &mut book(batches, settling, recorder.as_deref_mut()));
        scorer.refresh_point();
        if let Some(recorder) = recorder.filter(|_| self.flow == 0) {
            recorder.draw_path(self.scorer.point().time);
        }
    }

    /// The signal at `now`, by which all of this flow's updates are in.
    #[inline(always)]
    pub(crate) fn read_signal(&mut self, now: Time, recorder: Option<&mut Recorder>) -> f64 {
        let FlowTally { scorer, batches, settling, .. } = self;
        scorer.read_signal(now, &mut book(batches, settling, recorder))
    }

    #[inline]
    pub fn update(
        &mut self,
        update: &Update,
        mut recorder: Option<&mut Recorder>,
    ) -> Option<Scored> {
        let FlowTally { scorer, batches, settling, .. } = self;
        let scored =
            scorer.update(update, &mut book(batches, settling, recorder.as_deref_mut()))?;
        settling.update(scored.at);
        let deliveries = &mut self.deliveries;
        deliveries.all += 1;
        deliveries.wrong += u64::from(scored.wrong);
        let sampled_at = scored.at - scored.age;
        if scored.at >= self.warmup_ends {
            deliveries.scored += 1;
            deliveries.highest_peak = deliveries.highest_peak.max(scored.peak_age);
            if !(update.lag.is_zero() && update.slip.is_zero()) {
                let (gap, gap_lag) = (sampled_at - self.last.0, update.slip - self.last.1);
                deliveries.excess.add(gap, gap_lag, scored.age, update.lag);
            }
        }
        let (from, age) = self.rising();
        if let Some(ages) = self.ages.as_mut().filter(|_| scored.at >= from) {
            ages.rise(from, age, scored.at);
            if scored.age < scored.peak_age {
                ages.peak(scored.at, scored.peak_age);
            }
        }
        (self.last, self.last_age) = ((sampled_at, update.slip), (scored.at, scored.age));
        if let Some(recorder) = recorder {
            recorder.update(update, &scored);
        }
        Some(scored)
    }

    /// Where scoring has got to, and the integrals up to there.
    pub fn standing(&self) -> (Point, Integrals) {
        (self.scorer.point(), self.batches.total())
    }
}

#[inline]
fn book(
    batches: &mut Batches,
    settling: &mut Settling,
    mut recorder: Option<&mut Recorder>,
) -> impl FnMut(Time, Integrals) {
    move |time, piece| {
        batches.add(time, piece);
        settling.piece(time, piece);
        if let Some(recorder) = &mut recorder {
            recorder.piece(time, piece);
        }
    }
}

#[derive(Clone)]
pub struct Tally {
    pub batches: Batches,
    pub counts: Counts,
    /// How far the flow that is furthest behind has been scored.
    pub reached: Time,
    pub(super) deliveries: Deliveries,
    pub(super) start_up: Flows,
    pub(super) per_flow: Vec<FlowSummary>,
    pub(super) sensors: SensorTally,
    pub(super) ages: Option<AgeDistribution>,
    flows: u32,
    end: Time,
    penalty_is_error: bool,
}

impl Tally {
    pub fn new(scenario: &Scenario) -> Tally {
        Tally {
            batches: Batches::new(Time::ZERO + scenario.warmup, scenario.end()),
            counts: Counts::default(),
            reached: Time::ZERO,
            deliveries: Deliveries::default(),
            start_up: Flows::default(),
            per_flow: Vec::new(),
            sensors: SensorTally::default(),
            ages: None,
            flows: scenario.flows,
            end: scenario.end(),
            penalty_is_error: matches!(scenario.protocol.penalty, Penalty::Mse),
        }
    }

    pub fn add(&mut self, flow: &FlowTally) {
        let reached = flow.scorer.point().time;
        self.reached = if self.per_flow.is_empty() { reached } else { self.reached.min(reached) };
        self.batches.pool(&flow.batches);
        self.start_up.add(&flow.settling);
        flow.membership.inspect(|member| self.sensors.add(member, &flow.batches));
        if let Some(mut ages) = flow.ages.as_deref().cloned() {
            let (from, age) = flow.rising();
            ages.rise(from, age, reached);
            self.ages.iter().for_each(|others| ages.pool(others));
            self.ages = Some(ages);
        }
        let (all, more) = (&mut self.deliveries, flow.deliveries);
        all.all += more.all;
        all.wrong += more.wrong;
        all.scored += more.scored;
        all.highest_peak = all.highest_peak.max(more.highest_peak);
        all.excess += more.excess;
        self.per_flow.push(FlowSummary {
            flow: flow.flow,
            mse: mse(&flow.batches),
            age: age(&flow.batches),
            delivered: more.all,
            wrong: more.wrong,
        });
    }

    pub fn is_complete(&self) -> bool {
        self.per_flow.len() == self.flows as usize && self.reached == self.end
    }

    /// This and the next three are time averages over all flows, or `None` while too little has
    /// been scored.
    pub fn age(&self) -> Option<Estimate> {
        age(&self.batches)
    }

    pub fn mse(&self) -> Option<Estimate> {
        mse(&self.batches)
    }

    pub fn held_mse(&self) -> Option<Estimate> {
        self.batches.estimate_error(|sum| sum.held_error).map(Estimate::non_negative)
    }

    pub fn penalty(&self) -> Option<Estimate> {
        if self.penalty_is_error {
            return self.mse();
        }
        self.batches.estimate(|sum| sum.penalty).map(Estimate::non_negative)
    }

    /// This age over that of `base`, minus one. Two runs with one seed meet the same noise, so
    /// pairing their batches takes most of the chance out.
    pub fn age_over(&self, base: &Tally) -> Option<Estimate> {
        let pairs = self.batches.paired(&base.batches);
        let parts: Vec<_> =
            pairs.iter().map(|(own, base)| (own.age - base.age, base.age)).collect();
        Estimate::of_ratio(&parts)
    }

    pub fn as_twin(&self) -> Twin {
        Twin { mse: self.mse(), age: self.age(), penalty: self.penalty() }
    }

    pub fn excess(&self) -> Excess {
        self.deliveries.excess
    }
}

pub(super) fn age(batches: &Batches) -> Option<Estimate> {
    batches.estimate(|sum| sum.age).map(Estimate::non_negative)
}

pub(super) fn mse(batches: &Batches) -> Option<Estimate> {
    batches.estimate_error(|sum| sum.squared_error).map(Estimate::non_negative)
}

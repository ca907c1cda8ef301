//! The CSV files that grow as a run goes.

use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use aoilab_model::design::Setup;
use aoilab_model::estimator::Belief;
use aoilab_model::signal::{Process, Signal};
use aoilab_model::stats::Integrals;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Effects, Mark, Observation, Update};
use aoilab_receiver::scorer::Scored;

use super::rows::Rows;
use crate::files;

const PATH_ROWS: i64 = 100_000;
const MAX_OBSERVATIONS: usize = 2000;
const HISTORY_ROWS: i64 = 200;
const MAX_HELD_UPDATES: usize = 1_000_000;

pub struct Recorder {
    updates: Rows,
    /// If set, this takes the rows of `updates` in place of the file, until they are too many.
    pub(crate) held_updates: Option<Vec<[f64; 7]>>,
    path: Rows,
    timeline: Rows,
    sampler: PathSampler,
    history: Vec<Integrals>,
    history_step: Span,
    warmup_ends: Time,
    /// The rows of two small tables that only some runs have.
    turns: Vec<String>,
    crossovers: Vec<String>,
}

/// Samples the first flow's signal and estimate.
struct PathSampler {
    process: Process,
    signal: Signal,
    belief: Belief,
    next: Time,
    step: Span,
    /// The timeline's window, which is drawn in finer steps.
    close_up: Range<Time>,
    close_step: Span,
}

impl Recorder {
    pub(super) fn create(folder: &Path, setup: &Setup) -> Result<Recorder> {
        let scenario = &setup.scenario;
        let rows = |name, header| Rows::create(&folder.join(name), header);
        let step = (scenario.duration / PATH_ROWS).rounded_down().max(scenario.channel.bit_time);
        let close_up = Effects::marking(scenario).marked;
        let process = scenario.source.process;
        let sampler = PathSampler {
            process,
            signal: setup.truth.signal(0),
            belief: Belief { sampled_at: Time::ZERO, value: process.mean },
            next: Time::ZERO,
            step,
            close_step: ((close_up.end - close_up.start) / 1000).rounded_down().min(step),
            close_up,
        };
        Ok(Recorder {
            updates: rows(files::UPDATES, "flow,time,sampled_at,delay,peak_age,value,wrong")?,
            held_updates: None,
            path: rows(files::PATH, "time,signal,estimate,age")?,
            timeline: rows(files::TIMELINE, "kind,message,start,end,bits,flips")?,
            warmup_ends: Time::ZERO + scenario.warmup,
            turns: Vec::new(),
            crossovers: Vec::new(),
            sampler,
            history: vec![Integrals::default(); HISTORY_ROWS as usize + 1],
            history_step: (scenario.duration + Span::from_ticks(HISTORY_ROWS - 1)) / HISTORY_ROWS,
        })
    }

    pub(super) fn update(&mut self, update: &Update, scored: &Scored) {
        let (Update { flow, value, .. }, Scored { at, peak_age, age, wrong }) = (*update, *scored);
        let (sampled_at, wrong) = (at - age, u8::from(wrong));
        match &mut self.held_updates {
            Some(rows) => {
                let [at, sampled_at] = [at, sampled_at].map(Time::units);
                rows.push([
                    flow.into(),
                    at,
                    sampled_at,
                    age.units(),
                    peak_age.units(),
                    value,
                    wrong.into(),
                ]);
            }
            None => (self.updates)
                .push(format_args!("{flow},{at},{sampled_at},{age},{peak_age},{value:?},{wrong}")),
        }
        if let Some(rows) = self.held_updates.take_if(|rows| rows.len() >= MAX_HELD_UPDATES) {
            for [flow, at, sampled_at, age, peak, value, wrong] in rows {
                (self.updates)
                    .push(format_args!("{flow},{at},{sampled_at},{age},{peak},{value:?},{wrong}"));
            }
        }
        if flow == 0 {
            self.draw_path(at);
            self.sampler.belief = Belief { sampled_at, value };
        }
    }

    /// Writes the rows of the path that come before `until`.
    pub(super) fn draw_path(&mut self, until: Time) {
        let sampler = &mut self.sampler;
        while sampler.next < until {
            let (time, age) = (sampler.next, sampler.next - sampler.belief.sampled_at);
            let estimate = sampler.process.predict(sampler.belief.value, age);
            if matches!(&sampler.signal, Signal::Recorded(recording) if !recording.stretch(time).known)
            {
                self.path.push(format_args!("{time},,{estimate:?},{age}"));
            } else {
                let signal = sampler.signal.at(time);
                self.path.push(format_args!("{time},{signal:?},{estimate:?},{age}"));
            }
            let step =
                if sampler.close_up.contains(&time) { sampler.close_step } else { sampler.step };
            sampler.next = time.next_multiple(step);
            if time < sampler.close_up.start {
                sampler.next = sampler.next.min(sampler.close_up.start);
            }
        }
    }

    #[inline]
    pub(super) fn piece(&mut self, time: Time, piece: Integrals) {
        self.history[(time.elapsed() / self.history_step) as usize] += piece;
    }

    pub fn mark(&mut self, mark: &Mark) {
        let Mark { kind, message, start, end, bits, flips } = *mark;
        self.timeline
            .push(format_args!("{},{message},{start},{end},{bits},{flips}", kind.as_str()));
    }

    #[doc(hidden)]
    pub fn observe(&mut self, observation: &Observation) {
        let has_room = |rows: &[String]| rows.len() < MAX_OBSERVATIONS;
        match *observation {
            Observation::Airtime { flow, start, end, collided } => {
                if start >= self.warmup_ends && has_room(&self.turns) {
                    self.turns.push(format!("{flow},{start},{end},{}\n", u8::from(collided)));
                }
            }
            Observation::Crossover { at, value } if has_room(&self.crossovers) => {
                self.crossovers.push(format!("{at},{value:?}\n"));
            }
            Observation::Crossover { .. } => {}
        }
    }

    /// The tables of what was observed, each with its file's name.
    pub(super) fn observed(&self) -> impl Iterator<Item = (&'static str, String)> {
        let tables = [
            (files::TURNS, "flow,start,end,collided\n", &self.turns),
            (files::CROSSOVER, "time,crossover\n", &self.crossovers),
        ];
        let filled = tables.into_iter().filter(|(.., rows)| !rows.is_empty());
        filled.map(|(name, header, rows)| (name, header.to_owned() + &rows.concat()))
    }

    /// Fails once any file could not be written.
    pub fn check(&self) -> Result<()> {
        [&self.updates, &self.path, &self.timeline].into_iter().try_for_each(Rows::check)
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        let flushed = [&mut self.updates, &mut self.path, &mut self.timeline].map(Rows::flush);
        flushed.into_iter().collect()
    }

    /// The averages over all flows in each stretch of the run.
    pub(super) fn history_csv(&self) -> String {
        let row = |(index, sum): (i64, &Integrals)| {
            let (start, end) = (self.history_step * index, self.history_step * (index + 1));
            let (age, mse) = (sum.age / sum.weight, sum.squared_error / sum.weight);
            (sum.weight > 0.0).then(|| format!("{start},{end},{:?},{age:?},{mse:?}\n", sum.weight))
        };
        let rows: String = (0..).zip(&self.history).filter_map(row).collect();
        format!("start,end,scored_time,age,mse\n{rows}")
    }
}

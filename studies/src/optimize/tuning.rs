//! The best access rule for a shared channel, or the best rate for a sender on a clock.

use std::fmt::{self, Display, Formatter};
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result};
use aoilab_engine::experiment::ScenarioFile;
use aoilab_engine::interrupt::Interrupt;
use aoilab_engine::results::FORMAT;
use aoilab_engine::results::text::{interval, number, table};
use aoilab_model::analysis::sharing::{Turns, Weighted};
use aoilab_model::analysis::{Theory, busy_time};
use aoilab_model::scenario::{Clock, Override, Pace, Sampling, Scheme, Whole};
use aoilab_model::stats::Estimate;
use aoilab_model::time::Span;
use rayon::prelude::*;
use serde::Serialize;

const RULES: [&str; 6] = ["round-robin", "random", "max-age", "max-weight", "whittle", "max-error"];
/// ALOHA's threshold in slots for each sensor, with its chance times the number of sensors.
const ALOHA: [(f64, &[f64]); 5] = [
    (0.0, &[0.7, 1.0, 1.4]),
    (1.0, &[1.0, 1.5, 2.0]),
    (1.5, &[1.5, 2.0, 2.6]),
    (2.0, &[2.0, 2.6, 3.2]),
    (2.2, &[2.6, 3.2, 4.0]),
];
/// The rate, in samples for each time that one keeps the channel busy.
const LOADS: [f64; 14] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.3, 2.0, 4.0, 8.0];
const TURNS: f64 = 200_000.0;
const LEAST_ROUNDS: f64 = 100.0;

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tuning {
    pub format: u32,
    pub scenario: String,
    /// "theory" or "simulate".
    pub method: &'static str,
    /// From the least penalty to the most.
    pub ranking: Vec<Ranked>,
    #[serde(flatten)]
    pub limits: Option<Limits>,
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Limits {
    pub bound: Option<f64>,
    pub optimum: Option<f64>,
}

/// With sensors, the values are the weighted ones.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Ranked {
    pub settings: toml::Table,
    pub penalty: Estimate,
    pub mse: Estimate,
    pub age: Estimate,
}

type Candidate = Vec<Override>;

struct Trials<'a> {
    file: &'a ScenarioFile,
    duration: Span,
    done: AtomicUsize,
    total: usize,
    report: &'a (dyn Fn(f64) + Sync),
}

impl Tuning {
    pub fn applies(whole: &Whole) -> bool {
        let has_rate = matches!(whole.extras().sampling, Sampling::Clock(Clock { pace, .. }) if pace != Pace::Logged);
        whole.extras().access().is_some() || has_rate
    }

    /// A rate comes from the formula where there is one, unless `simulates`.
    pub fn search(
        file: &ScenarioFile,
        simulates: bool,
        effort: f64,
        report: &(dyn Fn(f64) + Sync),
    ) -> Result<Tuning> {
        let whole = file.resolve_whole(&[])?;
        let (scenario, shares) = (whole.scenario(), whole.extras().access().is_some());
        let mut tuning = Tuning {
            format: FORMAT,
            scenario: file.name().to_owned(),
            method: "theory",
            ranking: Vec::from_iter(
                (!shares && !simulates).then(|| best_rate(file, &whole)).flatten(),
            ),
            limits: None,
            notes: Vec::new(),
        };
        if !tuning.ranking.is_empty() {
            return Ok(tuning);
        }
        let slots = whole.sensors.iter().map(|it| Turns::of(&it.scenario, 1, 1.0).length);
        let (slot, sensors) = (slots.max().unwrap_or_default(), f64::from(scenario.flows));
        let turns =
            effort * if shares { TURNS.max(LEAST_ROUNDS * sensors) } else { TURNS / sensors };
        let is_recorded = whole.sensors.iter().any(|it| it.scenario.source.trace.is_some());
        let keeps_length = is_recorded || !scenario.events.is_empty();
        let duration =
            if keeps_length { scenario.duration } else { slot.scaled(turns.max(1000.0)) };
        // Each group sends its best to the final round, whose seed has had no say in that choice.
        let groups = if shares { rules(file, &whole, slot) } else { rates(&whole) };
        let heats = groups.iter().map(Vec::len).filter(|&size| size > 1).sum::<usize>();
        let trials = Trials { file, duration, done: 0.into(), total: heats + groups.len(), report };
        let best = |group: Vec<Candidate>| match group.len() {
            1 => Ok(group[0].clone()),
            _ => Ok(group[trials.rank(&group, scenario.seed ^ 1)?[0].0].clone()),
        };
        let finalists: Vec<_> = groups.into_iter().map(best).collect::<Result<_>>()?;
        tuning.ranking =
            trials.rank(&finalists, scenario.seed)?.into_iter().map(|it| it.1).collect();
        tuning.method = "simulate";
        tuning.notes.push(format!("Each row is a run of {duration} units, all with one seed."));
        if shares {
            let Weighted { bound, optimum, .. } = Weighted::in_full(&whole).0;
            tuning.limits = Some(Limits { bound, optimum });
            tuning.notes.push(
                "The values are weighted. \"max-error\" is a genie: it sees the signals.".into(),
            );
        }
        Ok(tuning)
    }
}

fn rules(file: &ScenarioFile, whole: &Whole, slot: Span) -> Vec<Vec<Candidate>> {
    let access = |name: &str| Override::new("sharing.access", name);
    let mut names = RULES.to_vec();
    names.extend(
        whole.extras().sharing.iter().map(|it| it.name.as_str()).filter(|it| it.contains(':')),
    );
    let rules = names.into_iter().map(|name| vec![access(name)]);
    let mut groups: Vec<_> =
        rules.filter(|it| file.resolve(it).is_ok()).map(|it| vec![it]).collect();
    let sensors = f64::from(whole.scenario().flows);
    let aloha = |&(slots, chances): &(f64, &'static [f64])| {
        let threshold =
            Override::new("sharing.threshold", (slot * (slots * sensors) as i64).units());
        chances.iter().map(move |chance| {
            let chance = Override::new("sharing.chance", rounded((chance / sensors).min(0.8)));
            vec![access("aloha"), chance, threshold.clone()]
        })
    };
    if whole.scenario().protocol.scheme == Scheme::Fr {
        groups.extend([&ALOHA[..1], &ALOHA[1..]].map(|part| part.iter().flat_map(aloha).collect()));
    }
    groups
}

fn rounded(value: f64) -> f64 {
    number(value).parse().unwrap_or(value)
}

fn rates(whole: &Whole) -> Vec<Vec<Candidate>> {
    let busy = busy_time(whole.scenario()).units();
    let rate = |load: f64| vec![vec![Override::new("protocol.rate", rounded(load / busy))]];
    let most = 100.0 * busy / whole.scenario().channel.bit_time.units();
    LOADS.into_iter().filter(|&load| load < most).map(rate).collect()
}

/// `None` unless the formula covers the rates around the best one.
fn best_rate(file: &ScenarioFile, whole: &Whole) -> Option<Ranked> {
    let busy = busy_time(whole.scenario()).units();
    let at = |rate: f64| {
        let whole = file.resolve_whole(&[Override::new("protocol.rate", rate)]).ok()?;
        Some(Theory::mean(&whole, &Theory::of_each(&whole).ok()?, |sensors| sensors.weight))
    };
    let penalty = |rate| at(rate).map_or(f64::INFINITY, |theory| theory.penalty);
    let (mut low, mut high) = (0.01 / busy, LOADS[LOADS.len() - 1] / busy);
    for _ in 0..60 {
        let [lower, upper] = [0.35, 0.65].map(|share| low + share * (high - low));
        if penalty(lower) <= penalty(upper) { high = upper } else { low = lower }
    }
    let rate = [rounded(low), low].into_iter().find(|&rate| at(rate).is_some())?;
    let Theory { penalty, mse, age, .. } = at(rate)?;
    let [penalty, mse, age] = [penalty, mse, age].map(|mean| Estimate { mean, ci95: [mean; 2] });
    let settings = toml::Table::from_iter([("protocol.rate".to_owned(), rate.into())]);
    Some(Ranked { settings, penalty, mse, age })
}

impl Trials<'_> {
    /// The best first, each with its place among the candidates.
    fn rank(&self, candidates: &[Candidate], seed: u64) -> Result<Vec<(usize, Ranked)>> {
        let run = |(place, candidate): (usize, &Candidate)| {
            let [duration, warmup] = [self.duration, self.duration / 10].map(Span::units);
            let length = [Override::new("duration", duration), Override::new("warmup", warmup)];
            let settings = [candidate, &length[..], &[Override::new("seed", seed as i64)]].concat();
            let result = self.file.prepare(&settings)?.simulate(&Interrupt::never());
            (self.report)(
                (self.done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / self.total as f64,
            );
            let (weighted, summary) = (result.weighted, result.summary);
            let ranked = || {
                Some(Ranked {
                    settings: candidate
                        .iter()
                        .map(|it| (it.key.clone(), it.value.clone()))
                        .collect(),
                    penalty: weighted.weighted_penalty.or(summary.penalty)?,
                    mse: weighted.weighted_mse.or(summary.mse)?,
                    age: weighted.weighted_age.or(summary.age)?,
                })
            };
            Ok((place, ranked().context("a trial scored nothing; check `aoilab simulate`")?))
        };
        let mut ranked: Vec<_> =
            candidates.par_iter().enumerate().map(run).collect::<Result<_>>()?;
        ranked.sort_by(|a, b| a.1.penalty.mean.total_cmp(&b.1.penalty.mean));
        Ok(ranked)
    }
}

impl Display for Tuning {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let is_exact = self.method == "theory";
        let titles = ["penalty", "MSE", "age"]
            .map(|it| if is_exact { it.into() } else { format!("{it} [95%]") });
        let mut rows = vec![[&["--set".to_owned()], &titles[..]].concat()];
        for Ranked { settings, penalty, mse, age } in &self.ranking {
            let words =
                settings.iter().map(|(key, value)| format!("{key}={value}").replace('"', ""));
            let cell = |it: &Estimate| if is_exact { number(it.mean) } else { interval(Some(*it)) };
            rows.push(
                [vec![words.collect::<Vec<_>>().join(" ")], [penalty, mse, age].map(cell).into()]
                    .concat(),
            );
        }
        writeln!(
            f,
            "{}: the best first, by {}\n\n{}",
            self.scenario.escape_debug(),
            self.method,
            table(&rows)
        )?;
        if let Some(Limits { bound, optimum }) = self.limits {
            bound
                .into_iter()
                .try_for_each(|it| writeln!(f, "No rule has an age below {}.", number(it)))?;
            let text = "The best scheduler that sees no signal has a penalty of";
            optimum.into_iter().try_for_each(|it| writeln!(f, "{text} {}.", number(it)))?;
        }
        self.notes.iter().try_for_each(|note| writeln!(f, "Note: {note}"))
    }
}

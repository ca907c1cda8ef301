//! How long updates took, and how far apart they were, against the analysis.

use std::collections::BTreeMap;

use aoilab_engine::results::text::number;
use aoilab_model::analysis::{self, Law};
use aoilab_model::penalty::Curve;
use aoilab_model::scenario::Scenario;
use aoilab_model::time::Span;

use super::page::Figure;
use super::settings::timed;
use crate::plot::{Axis, Chart, Marker, Series, Stroke, colour};

const MOST_BARS: i64 = 40;
const FEWEST_BARS: i64 = 5;
/// The share of a distribution that may lie beyond the chart.
const TAIL: f64 = 1e-3;

pub struct Delays {
    delay: Histogram,
    /// Between delivered samples, which is where FR's failures and IIR's waiting show.
    gap: Histogram,
}

/// Counts in bins that are centred on the values which the protocol can produce.
struct Histogram {
    origin: Span,
    step: Span,
    counts: BTreeMap<i64, u64>,
    /// Empty where there is no analysis.
    law: Vec<(Span, f64)>,
}

impl Delays {
    pub fn new(scenario: &Scenario, threshold: Span) -> Delays {
        let epochs = analysis::epochs(scenario, &Curve::Age).ok();
        let (delay, gap) = epochs.map(|epochs| (epochs.delay, epochs.spacing)).unzip();
        let bit_time = scenario.channel.bit_time;
        let mut gap = Histogram::new(gap, scenario.least_spacing(), bit_time);
        gap.law.iter_mut().for_each(|(span, _)| *span = threshold.max(*span));
        Delays { delay: Histogram::new(delay, scenario.first_delay(), bit_time), gap }
    }

    /// For a run that the analysis of its scenario does not describe.
    pub fn drop_analysis(&mut self) {
        self.delay.law.clear();
        self.gap.law.clear();
    }

    pub fn add(&mut self, delay: Span, peak_age: Span) {
        self.delay.add(delay);
        self.gap.add(peak_age - delay);
    }

    pub fn figures(&self, scenario: &Scenario) -> [Figure; 2] {
        [
            self.delay.figure(["delay", "delay"], "From a sample to its delivery", scenario),
            self.gap.figure(
                ["gap", "time between delivered samples"],
                "From one delivered sample to the next",
                scenario,
            ),
        ]
    }
}

impl Histogram {
    fn new(law: Option<Law>, origin: Span, step: Span) -> Histogram {
        let law = law.map(|law| law.atoms().to_vec()).unwrap_or_default();
        let (origin, step) = match law[..] {
            [(first, _), (second, _), ..] if second > first => (first, second - first),
            _ => (origin, step),
        };
        Histogram { origin, step, counts: BTreeMap::new(), law }
    }

    fn bin(&self, span: Span) -> i64 {
        (span - self.origin + self.step / 2) / self.step
    }

    fn add(&mut self, span: Span) {
        *self.counts.entry(self.bin(span)).or_default() += 1;
    }

    fn figure(&self, [name, quantity]: [&str; 2], title: &str, scenario: &Scenario) -> Figure {
        let total: u64 = self.counts.values().sum();
        let measured = self.counts.iter().map(|(&bin, &count)| (bin, count as f64 / total as f64));
        let atoms = self.law.iter();
        let laws: [Vec<(i64, f64)>; 2] =
            [measured.collect(), atoms.map(|&(span, mass)| (self.bin(span), mass)).collect()];
        let shown = || laws.iter().flat_map(|law| before_tail(law)).map(|&(bin, _)| bin);
        let first = shown().min().unwrap_or_default();
        let count = shown().max().unwrap_or_default().saturating_sub(first).saturating_add(1);
        let merged = (count - 1) / MOST_BARS + 1;
        let bars = ((count - 1) / merged + 1).max(FEWEST_BARS);
        let width = self.step.units() * merged as f64;
        let start = self.origin.units() + self.step.units() * (first as f64 - 0.5);
        let [measured, predicted] = laws.each_ref().map(|law| {
            let mut shares = BTreeMap::new();
            for &(bin, share) in law {
                *shares.entry(bin.saturating_sub(first) / merged).or_insert(0.0) += share;
            }
            let middle = |(&bar, &share): (&i64, &f64)| (start + width * (bar as f64 + 0.5), share);
            shares.range(..bars).map(middle).collect::<Vec<_>>()
        });

        let x =
            Axis::linear(timed(quantity, scenario)).spanning(start..start + width * bars as f64);
        let mut chart = Chart::new(x, Axis::linear("share of updates").including_zero());
        // An outline of the bins, since the law has nothing between its atoms.
        let outline = (0..bars).filter(|_| !self.law.is_empty()).flat_map(|bar| {
            let left = start + width * bar as f64;
            let found = predicted.iter().find(|(x, _)| (left..left + width).contains(x));
            [left, left + width].map(|x| (x, found.map_or(0.0, |&(_, share)| share)))
        });
        chart.add(Series::new("analysis", colour::BLACK).line(outline, Stroke::Thin));
        chart.add(Series::new("measured", colour::BLUE).dots(measured.clone(), Marker::Circle));
        let mut caption = format!("Bins are {} wide.", self.step * merged);
        if let Some((&last, _)) = self.counts.last_key_value() {
            let beyond = 1.0 - measured.iter().map(|&(_, share)| share).sum::<f64>();
            caption += &format!(" {total} updates after the warm-up");
            if beyond * total as f64 > 0.5 {
                let longest = number((self.origin + self.step * last).units());
                let share = 100.0 * beyond;
                caption += &format!("; {share:.3}% lie beyond the chart, up to {longest}");
            }
            caption += if self.law.is_empty() { ". No formula covers this link." } else { "." };
        }
        Figure::new(name, title, chart).caption(caption)
    }
}

fn before_tail(law: &[(i64, f64)]) -> impl Iterator<Item = &(i64, f64)> {
    let mut left = 1.0;
    law.iter().take_while(move |&&(_, share)| {
        let before = left;
        left -= share;
        before > TAIL
    })
}

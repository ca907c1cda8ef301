//! The charts that have the run's time along the bottom.

use std::ops::Range;

use anyhow::Result;
use aoilab_engine::results::store::files;

use super::tracks::{Tracks, View};
use super::{Run, rows};
use crate::page::Figure;
use crate::plot::{Axis, Chart, Point, Series, Stroke, colour};
use crate::settings::{MSE, SIGNAL, timed};

/// Past this many bytes, a title loses what it has in brackets.
const LONG_TITLE: usize = 40;

/// The means over all flows in successive stretches of the run.
pub struct History {
    pub age: Vec<Point>,
    pub mse: Vec<Point>,
}

impl History {
    pub fn read(run: &Run) -> Result<History> {
        let columns = ["start", "end", "age", "mse"];
        let rows = rows::collect(&run.folder.join(files::HISTORY), columns, |row| row.numbers())?;
        let reached = run.first_flow_reached().units();
        let steps = |column: usize| {
            let mut points: Vec<Point> = Vec::new();
            for row in &rows {
                if points.last().is_some_and(|&(last_end, _)| last_end < row[0]) {
                    points.push((row[0], f64::NAN));
                }
                points.extend([(row[0], row[column]), (row[1].min(reached), row[column])]);
            }
            points
        };
        Ok(History { age: steps(2), mse: steps(3) })
    }
}

impl Run {
    /// A chart over `span`, with the changes to the channel marked by their numbers.
    pub(super) fn time_chart(
        &self,
        span: &Range<f64>,
        y: Axis,
        series: impl IntoIterator<Item = Series>,
    ) -> Chart {
        let in_seconds = self.scenario().source.trace.is_some();
        let larger = [("time (days)", 86_400.0), ("time (h)", 3600.0)].into_iter();
        let mut suited =
            larger.filter(|(_, unit)| in_seconds && span.end - span.start > 5.0 * unit);
        let x = match suited.next() {
            Some((title, unit)) => Axis::linear(title).counted_in(unit),
            None => Axis::linear(timed("time", self.scenario())),
        };
        let mut chart = Chart::new(x.spanning(span.clone()), y);
        chart.extend(series);
        let kinds = [
            (false, "scheduled change", colour::GREEN, Stroke::Dashed),
            (true, "manual change", colour::PURPLE, Stroke::Dotted),
        ];
        for (manual, label, colour, stroke) in kinds {
            let events =
                (1..).zip(&self.summary.events).filter(|(_, event)| event.manual == manual);
            let rules = events.map(|(number, event)| (event.at.units(), number.to_string()));
            let rules = rules.filter(|(at, _)| (span.start..=span.end).contains(at));
            if !chart.is_empty() {
                chart.add(Series::new(label, colour).rules(rules, stroke));
            }
        }
        chart
    }

    /// A recording's own name for its values, which often has their unit.
    fn signal_title(&self) -> &str {
        let column = self.summary.trace.as_ref().map(|trace| &trace.read["value_column"]["name"]);
        match column.and_then(|name| name.as_str()) {
            None | Some("" | "value") => SIGNAL,
            Some(name) if name.len() > LONG_TITLE => name.split(" (").next().unwrap_or(name),
            Some(name) => name,
        }
    }

    fn first_flow_note(&self) -> &'static str {
        if self.summary.flows > 1 { " This is the first flow." } else { "" }
    }

    pub(super) fn tracking_figures(&self, tracks: &Tracks, history: &History) -> [Figure; 3] {
        let chart = |view: &View, stroke| {
            let series = [
                Series::new("signal", colour::ORANGE).line(view.signal.points(), Stroke::Thin),
                Series::new("estimate", colour::BLUE).line(view.estimate.points(), stroke),
            ];
            self.time_chart(&view.span, Axis::linear(self.signal_title()), series)
        };
        let flow = self.first_flow_note();
        let whole = chart(&tracks.whole, Stroke::Thin);
        let close = chart(&tracks.close, Stroke::Solid);

        let stretches = Series::new("each stretch", colour::BLUE);
        let mean = Series::new("whole run", colour::BLACK);
        let mean = self.summary.mse.map(|mse| mean.level(mse.mean, Stroke::Dashed));
        let series = [stretches.line(history.mse.clone(), Stroke::Thin)].into_iter().chain(mean);
        let error = self.time_chart(&tracks.whole.span, Axis::linear(MSE).including_zero(), series);
        [
            Figure::new("tracking", "The whole run", whole)
                .caption(format!(
                    "Thinning keeps the highest and lowest value at each pixel.{flow}"
                ))
                .wide(),
            Figure::new("tracking-zoom", "Close up", close).caption(format!(
                "The estimate jumps at each update, and decays towards the mean in between.{flow}"
            )),
            Figure::new("error", "Error over time", error)
                .caption("Each stretch is 1/200 of the duration. The warm-up is not scored."),
        ]
    }

    pub(super) fn age_figures(&self, tracks: &Tracks, history: &History) -> [Figure; 2] {
        let y = || Axis::linear(timed("age", self.scenario())).including_zero();
        let age = |view: &View, colour, stroke| {
            Series::new("age", colour).line(view.age.points(), stroke)
        };
        let mean = Series::new("mean of the run", colour::BLACK);
        let mean = self.summary.age.map(|age| mean.level(age.mean, Stroke::Dashed));
        let threshold = self.summary.threshold;
        let waits = threshold > self.scenario().first_delay();
        let waiting = Series::new("waiting threshold", colour::VERMILION);
        let waiting = waits.then(|| waiting.level(threshold.units(), Stroke::Dotted));
        let close = [age(&tracks.close, colour::BLUE, Stroke::Solid)].into_iter();
        let close = self.time_chart(&tracks.close.span, y(), close.chain(mean).chain(waiting));

        let pooled =
            if self.summary.flows > 1 { "mean of all flows" } else { "mean of each stretch" };
        let stretches = Series::new(pooled, colour::BLACK).line(history.age.clone(), Stroke::Thin);
        let whole = [age(&tracks.whole, colour::SKY, Stroke::Thin), stretches];
        let whole = self.time_chart(&tracks.whole.span, y(), whole);
        let flow = self.first_flow_note();
        [
            Figure::new("age-zoom", "The sawtooth", close).caption(format!(
                "The age grows with time, and falls to the sample's delay at each update.{flow}"
            )),
            Figure::new("age", "The whole run", whole)
                .caption(format!("Thinning keeps the highest peak at each pixel.{flow}")),
        ]
    }
}

//! The charts that have the run's time along the bottom.

use std::ops::Range;

use super::Run;
use super::history::{History, Stretch};
use super::tracks::{Tracks, View};
use crate::page::Figure;
use crate::plot::{Axis, Chart, Marker, Series, Stroke, colour};
use crate::settings::{MSE, SIGNAL, timed};

/// Past this many bytes, a title loses what it has in brackets.
const LONG_TITLE: usize = 40;

/// Into how many stretches a run is cut where its path is too dense for a line.
const BAND_STRETCHES: usize = 100;
/// The same for means that are drawn as markers.
const MEAN_STRETCHES: usize = 40;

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
        let flow = self.first_flow_note();
        let figure = |name, title, view: &View, stroke| {
            let (signal, estimate) = (&view.signal, &view.estimate);
            let (series, caption) = if signal.is_dense() || estimate.is_dense() {
                let band = Series::new("range of the signal", colour::ORANGE);
                let edges = Series::new("range of the estimate", colour::BLUE);
                let series = [
                    band.between(signal.extremes(BAND_STRETCHES)),
                    edges.edges(estimate.extremes(BAND_STRETCHES)),
                ];
                (
                    series,
                    format!("The lowest and highest value in each of {BAND_STRETCHES} stretches."),
                )
            } else {
                let series = [
                    Series::new("signal", colour::ORANGE).line(signal.points(), Stroke::Thin),
                    Series::new("estimate", colour::BLUE).line(estimate.points(), stroke),
                ];
                (
                    series,
                    "The signal, and the estimate, which jumps when an update arrives.".to_owned(),
                )
            };
            let chart = self.time_chart(&view.span, Axis::linear(self.signal_title()), series);
            Figure::new(name, title, chart).caption(caption + flow)
        };

        let means = history.means(MEAN_STRETCHES, Stretch::mse);
        let stretches = Series::new("each stretch", colour::BLUE).dots(means, Marker::Circle);
        let mean = Series::new("whole run", colour::BLACK);
        let mean = self.summary.mse.map(|mse| mean.level(mse.mean, Stroke::Dashed));
        let series = mean.into_iter().chain([stretches]);
        let error = self.time_chart(&tracks.whole.span, Axis::linear(MSE).including_zero(), series);
        [
            figure("tracking", "The whole run", &tracks.whole, Stroke::Thin).wide(),
            figure("tracking-zoom", "Close up", &tracks.close, Stroke::Solid),
            Figure::new("error", "Error over time", error)
                .caption("The mean in successive stretches of the run, after the warm-up."),
        ]
    }

    pub(super) fn age_figures(&self, tracks: &Tracks, history: &History) -> [Figure; 2] {
        let y = || Axis::linear(timed("age", self.scenario())).including_zero();
        let age = |view: &View, colour, stroke| {
            Series::new("age", colour).line(view.age.points(), stroke)
        };
        let mean = Series::new("mean of the run", colour::BLACK);
        let own = self.summary.per_flow.first().map_or(self.summary.age, |flow| flow.age);
        let mean = own.map(|age| mean.level(age.mean, Stroke::Dashed));
        let threshold = self.summary.threshold;
        let waits = threshold > self.scenario().first_delay();
        let waiting = Series::new("waiting threshold", colour::VERMILION);
        let waiting = waits.then(|| waiting.level(threshold.units(), Stroke::Dotted));
        let close = [age(&tracks.close, colour::BLUE, Stroke::Solid)].into_iter();
        let close = self.time_chart(&tracks.close.span, y(), close.chain(mean).chain(waiting));

        let pooled =
            if self.summary.flows > 1 { "mean of all flows" } else { "mean of each stretch" };
        let means = history.means(MEAN_STRETCHES, Stretch::age);
        let stretches = Series::new(pooled, colour::BLACK).dots(means, Marker::Circle);
        let (path, drawn) = if tracks.whole.age.is_dense() {
            let range = tracks.whole.age.extremes(BAND_STRETCHES);
            let drawn = format!("The lowest and highest age in each of {BAND_STRETCHES} stretches");
            (Series::new("range of the age", colour::BLUE).between(range), drawn)
        } else {
            (age(&tracks.whole, colour::SKY, Stroke::Thin), "The age".to_owned())
        };
        let whole = self.time_chart(&tracks.whole.span, y(), [path, stretches]);
        let flow = self.first_flow_note();
        [
            Figure::new("age-zoom", "The sawtooth", close).caption(format!(
                "The age grows with time, and falls to the sample's delay at each update.{flow}"
            )),
            Figure::new("age", "The whole run", whole)
                .caption(format!("{drawn}, and its means after the warm-up.{flow}")),
        ]
    }
}

//! The curves of a sweep, one quantity at a time.

use aoilab_model::stats::Estimate;
use aoilab_studies::sweep::stored::Point;

use super::layout::{Curve, Layout, axis_for};
use crate::page::Figure;
use crate::parts::{exact, mapped};
use crate::plot::{Axis, Chart, Marker, Series, Stroke, colour};
use crate::settings::MSE;

const CURVES_PER_CHART: usize = 6;
const ROWS_PER_CHART: usize = 24;
const MOST_CHARTS: usize = 12;
/// Past this many points, a curve is drawn as a line, with its intervals as a band.
const MOST_ERROR_BARS: usize = 40;

pub struct Quantity {
    name: &'static str,
    title: &'static str,
    axis: &'static str,
    pub measured: fn(&Point) -> Option<Estimate>,
    predicted: fn(&Point) -> Option<f64>,
}

pub const ERROR: Quantity = Quantity {
    name: "mse",
    title: "MSE",
    axis: MSE,
    measured: |point| point.mse,
    predicted: |point| Some(point.theory?.mse),
};

pub const AGE: Quantity = Quantity {
    name: "age",
    title: "Mean age",
    axis: "mean age (model units)",
    measured: |point| point.age,
    predicted: |point| Some(point.theory?.age),
};

pub const PENALTY: Quantity = Quantity {
    name: "penalty",
    title: "Mean penalty",
    axis: "mean penalty",
    measured: |point| point.penalty,
    predicted: |point| Some(point.theory?.penalty),
};

pub const PAPER: Quantity = Quantity {
    name: "mse-paper",
    title: "MSE by the paper's formula",
    axis: MSE,
    measured: |_| None,
    predicted: |point| Some(point.theory?.mse_paper),
};

pub const EXCESS: Quantity = Quantity {
    name: "excess-age",
    title: "What the host added",
    axis: "age over the twin's (%)",
    measured: |point| Some(mapped(point.live?.excess_age?, |share| 100.0 * share)),
    predicted: |_| None,
};

pub const WRONG: Quantity = Quantity {
    name: "wrong",
    title: "Wrong updates",
    axis: "wrong updates (%)",
    measured: |point| {
        (point.delivered > 0).then(|| exact(100.0 * point.wrong as f64 / point.delivered as f64))
    },
    predicted: |_| None,
};

impl Layout<'_> {
    /// Gives every chart the same number of curves if it can, so that related curves stay together.
    fn curves_per_chart(&self) -> usize {
        let count = self.curves.len().max(1);
        if self.across.is_none() {
            return count.div_ceil(count.div_ceil(ROWS_PER_CHART));
        }
        let even = (3..=CURVES_PER_CHART).rev().find(|&size| count.is_multiple_of(size));
        even.filter(|_| count > CURVES_PER_CHART).unwrap_or(CURVES_PER_CHART)
    }

    pub fn left_out(&self) -> usize {
        self.curves.len().saturating_sub(MOST_CHARTS * self.curves_per_chart())
    }

    pub fn figures(&self, quantity: &Quantity) -> Vec<Figure> {
        let groups = self.curves.chunks(self.curves_per_chart()).take(MOST_CHARTS);
        let count = groups.len();
        let figure = |(number, curves): (usize, &[Curve])| {
            let chart = match self.across {
                Some(across) => quantity.lines(axis_for(across), curves),
                None => quantity.rows(curves),
            };
            let Quantity { name, title, .. } = *quantity;
            let figure = match count {
                1 => Figure::new(name, title, chart),
                _ => Figure::new(
                    format!("{name}-{number}"),
                    format!("{title}, {number} of {count}"),
                    chart,
                ),
            };
            figure.caption(quantity.caption(curves))
        };
        (1..).zip(groups).map(figure).collect()
    }
}

fn points<'a>(curves: &'a [Curve]) -> impl Iterator<Item = &'a Point> {
    curves.iter().flat_map(|curve| &curve.points).map(|&(_, point)| point)
}

impl Quantity {
    /// The measured value, or the analysis where nothing was measured.
    pub fn value(&self, point: &Point) -> Option<f64> {
        (self.measured)(point).map(|estimate| estimate.mean).or((self.predicted)(point))
    }

    fn value_axis(&self, curves: &[Curve]) -> Axis {
        Axis::suited_to(self.axis, points(curves).filter_map(|point| self.value(point)))
    }

    fn caption(&self, curves: &[Curve]) -> String {
        let has_width = |estimate: Estimate| estimate.half_width() > 0.0;
        let intervals = points(curves).filter_map(self.measured).any(has_width);
        let lloyd_max = self.name == ERROR.name && points(curves).any(|p| p.theory.is_some());
        let sentences = [
            (intervals, "Bars and bands are 95% intervals. "),
            (lloyd_max, "The analysis has a Lloyd-Max quantizer."),
        ];
        sentences.into_iter().filter(|&(applies, _)| applies).map(|(_, text)| text).collect()
    }

    fn lines(&self, across: Axis, curves: &[Curve]) -> Chart {
        let mut chart = Chart::new(across, self.value_axis(curves));
        let any_measured = points(curves).any(|point| (self.measured)(point).is_some());
        for (index, Curve { label, points }) in curves.iter().enumerate() {
            let measured = points.iter().filter_map(|&(x, p)| Some((x, (self.measured)(p)?)));
            let measured: Vec<_> = measured.collect();
            let trace = |of: &dyn Fn(&Point) -> Option<f64>| -> Vec<_> {
                let line = points.iter().map(|&(x, point)| (x, of(point).unwrap_or(f64::NAN)));
                if points.iter().any(|(_, p)| of(p).is_some()) {
                    line.collect()
                } else {
                    Vec::new()
                }
            };
            let (analysis, means) =
                (trace(&self.predicted), trace(&|p| Some((self.measured)(p)?.mean)));
            let (series, marker) = (Series::new(label, colour::nth(index)), Marker::nth(index));
            let sparse = points.len() <= MOST_ERROR_BARS;
            chart.add(match (any_measured, sparse) {
                (false, _) => series.line(analysis, Stroke::nth(index)),
                (true, true) => {
                    series.line(analysis, Stroke::nth(index)).estimates(&measured, marker)
                }
                (true, false) => {
                    series.band(&measured).line(analysis, Stroke::Dashed).line(means, Stroke::Thin)
                }
            });
        }
        let ink = if curves.len() > 1 { colour::GREY } else { colour::nth(0) };
        let any_predicted = points(curves).any(|point| (self.predicted)(point).is_some());
        let dense = any_measured && curves.iter().any(|c| c.points.len() > MOST_ERROR_BARS);
        let explained = (any_measured && any_predicted) || curves[0].label.is_empty();
        if explained && dense {
            chart.key("measured", ink, Stroke::Thin);
        } else if explained && any_measured {
            chart.marker_key("measured", ink, Marker::Circle);
        }
        if explained && any_predicted {
            chart.key("analysis", ink, if dense { Stroke::Dashed } else { Stroke::Solid });
        }
        chart
    }

    fn rows(&self, curves: &[Curve]) -> Chart {
        let names = Axis::rows(curves.iter().map(|curve| &curve.label));
        let mut chart = Chart::new(self.value_axis(curves), names);
        let rows = || {
            let numbered = (0..).map(f64::from).zip(curves);
            numbered.flat_map(|(y, curve)| curve.points.iter().take(1).map(move |&(_, p)| (y, p)))
        };
        let measured: Vec<_> = rows().filter_map(|(y, p)| Some((y, (self.measured)(p)?))).collect();
        let predicted = rows().filter_map(|(y, point)| Some(((self.predicted)(point)?, y)));
        chart.add(
            Series::new("measured", colour::BLUE).estimates_in_rows(&measured, Marker::Circle),
        );
        chart.add(Series::new("analysis", colour::BLACK).ticks(predicted));
        chart
    }
}

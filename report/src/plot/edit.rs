//! Changes to a finished chart: one scale for several, and what a user asks for.

use std::ops::Range;

use super::axis::{Axis, Kind};
use super::{Chart, Layer, Point, font};

/// What to change in a chart. The default changes nothing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Edits {
    pub title: Option<String>,
    pub x: AxisEdits,
    pub y: AxisEdits,
    /// Entries of the legend, and what to call each. An empty name takes it out of the legend.
    pub renamed: Vec<(String, String)>,
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AxisEdits {
    pub label: Option<String>,
    pub log: Option<bool>,
    /// In the units of the axis's labels.
    pub range: Option<Range<f64>>,
}

impl Chart {
    /// Gives one scale to charts that show the same quantity against the same thing.
    pub fn share_scales(charts: &mut [&mut Chart]) {
        let values = |chart: &Chart| -> Vec<f64> {
            let of = |point: Point| if chart.has_rows() { point.0 } else { point.1 };
            chart.extent().into_iter().map(of).filter(|value| value.is_finite()).collect()
        };
        let shared = |chart: &Chart| {
            let alike = || charts.iter().filter(|other| chart.is_comparable_to(other));
            let all: Vec<f64> = alike().flat_map(|other| values(other)).collect();
            let (low, high) =
                all.iter().fold((f64::MAX, f64::MIN), |b, &v| (b.0.min(v), b.1.max(v)));
            let any_log = alike().any(|other| other.value_axis().kind == Kind::Log);
            (alike().count() > 1 && low <= high).then_some(([low, high], any_log))
        };
        let scales: Vec<_> = charts.iter().map(|chart| shared(chart)).collect();
        for (chart, scale) in charts.iter_mut().zip(scales) {
            let Some((bounds, any_log)) = scale else { continue };
            let axis = if chart.has_rows() { &mut chart.x } else { &mut chart.y };
            axis.also = Some(bounds);
            if any_log {
                axis.kind = if bounds[0] > 0.0 { Kind::Log } else { Kind::Linear };
            }
        }
    }

    fn has_rows(&self) -> bool {
        matches!(self.y.kind, Kind::Rows(_))
    }

    fn value_axis(&self) -> &Axis {
        if self.has_rows() { &self.x } else { &self.y }
    }

    fn is_comparable_to(&self, other: &Chart) -> bool {
        (&self.x.title, &self.y.title, &self.x.fixed)
            == (&other.x.title, &other.y.title, &other.x.fixed)
            && self.has_rows() == other.has_rows()
    }

    /// Returns what to warn of, or why an edit cannot be made. Both name the command line's flags.
    pub fn edit(&mut self, edits: &Edits) -> Result<Vec<String>, String> {
        if let Some(title) = &edits.title {
            self.title.clone_from(title);
        }
        let labels: Vec<String> = self.series.iter().map(|series| series.label.clone()).collect();
        for (old, new) in &edits.renamed {
            let Some(index) = labels.iter().position(|label| label == old) else {
                let known = labels.iter().filter(|label| !label.is_empty());
                let known: Vec<_> = known.map(|label| format!("`{label}`")).collect();
                return Err(format!(
                    "--rename: the legend has no `{old}`, only {}",
                    known.join(", ")
                ));
            };
            self.series[index].label.clone_from(new);
        }
        let across = self.edit_axis("x", &edits.x, |chart| &mut chart.x, |point| point.0)?;
        let up = self.edit_axis("y", &edits.y, |chart| &mut chart.y, |point| point.1)?;
        Ok(across.into_iter().chain(up).collect())
    }

    fn edit_axis(
        &mut self,
        name: &str,
        edits: &AxisEdits,
        axis_of: fn(&mut Chart) -> &mut Axis,
        of: fn(Point) -> f64,
    ) -> Result<Option<String>, String> {
        let any_positive = self.extent().into_iter().any(|point| of(point) > 0.0);
        let axis = axis_of(self);
        if let Some(label) = &edits.label {
            axis.title.clone_from(label);
        }
        if edits.log.is_none() && edits.range.is_none() {
            return Ok(None);
        }
        if matches!(axis.kind, Kind::Rows(_)) {
            return Err(format!(
                "this plot's {name} axis has names, not numbers; leave out --{name}-scale and \
                 --{name}-range"
            ));
        }
        match edits.log {
            Some(true) => axis.kind = Kind::Log,
            Some(false) if axis.kind == Kind::Log => axis.kind = Kind::Linear,
            _ => {}
        }
        let log = axis.kind == Kind::Log;
        axis.fixed.take_if(|range| log && range.start <= 0.0);
        if let Some(Range { start, end }) = edits.range {
            if log && start <= 0.0 {
                return Err(format!(
                    "--{name}-range: a logarithmic axis must start above 0; raise the start, or \
                     give --{name}-scale linear"
                ));
            }
            axis.fixed = Some(start * axis.unit..end * axis.unit);
        }
        if log && !any_positive {
            return Err(format!("--{name}-scale log: no value is above 0; use a linear axis"));
        }
        let dropped = if log { self.drop_points(|point| of(point) <= 0.0) } else { 0 };
        Ok((dropped > 0).then(|| {
            format!("the logarithmic {name} axis leaves out the points at or below 0 ({dropped})")
        }))
    }

    /// Returns how many there were.
    fn drop_points(&mut self, unwanted: impl Fn(Point) -> bool) -> usize {
        let mut dropped = 0;
        for layer in self.series.iter_mut().flat_map(|series| &mut series.layers) {
            if let Layer::Line(points, _) | Layer::Dots(points, _) | Layer::Ticks(points) = layer {
                for point in points.iter_mut().filter(|point| unwanted(**point)) {
                    (point.1, dropped) = (f64::NAN, dropped + 1);
                }
            }
        }
        dropped
    }

    /// The letters of its labels that a PDF shows as empty boxes.
    pub fn letters_beyond_font(&self) -> String {
        let rows = if let Kind::Rows(names) = &self.y.kind { &names[..] } else { &[] };
        let titles = [&self.title, &self.x.title, &self.y.title].into_iter();
        let texts = titles.chain(rows).chain(self.series.iter().map(|series| &series.label));
        let lacking =
            texts.flat_map(|text| text.chars()).filter(|&letter| font::glyph(letter) == 0);
        let printable = lacking.filter(|letter| !letter.is_control());
        printable.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Marker, Series, Size, colour};
    use super::*;

    fn chart(title: &str, top: f64) -> Chart {
        let mut chart = Chart::new(Axis::linear("x"), Axis::linear(title));
        chart.add(Series::new("a", colour::BLUE).dots([(0.0, 0.0), (1.0, top)], Marker::Circle));
        chart
    }

    #[test]
    fn only_charts_of_one_quantity_share_a_scale() {
        let mut charts = [chart("age", 1.0), chart("age", 40.0), chart("error", 1.0)];
        Chart::share_scales(&mut charts.each_mut());
        let reaches_40 = |chart: Chart| chart.svg(Size::COLUMN).unwrap().contains("\n40\n");
        assert_eq!(charts.map(reaches_40), [true, true, false]);
    }

    #[test]
    fn a_point_beyond_a_range_or_a_log_axis_is_left_out_and_not_moved() {
        let markers = |y: AxisEdits| {
            let mut chart = chart("age", 9.0);
            let warnings = chart.edit(&Edits { y, ..Edits::default() }).unwrap().len();
            // The legend has one too.
            (chart.svg(Size::COLUMN).unwrap().matches("<circle").count() - 1, warnings)
        };
        assert_eq!(markers(AxisEdits::default()), (2, 0));
        assert_eq!(markers(AxisEdits { range: Some(-1.0..5.0), ..AxisEdits::default() }), (1, 0));
        assert_eq!(markers(AxisEdits { log: Some(true), ..AxisEdits::default() }), (1, 1));
    }
}

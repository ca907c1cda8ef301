//! Charts, described as data and saved as SVG, PDF or CSV. Markers are for what was measured,
//! and lines for what a formula gives.
//!
//! ```
//! use aoilab_report::plot::{Axis, Chart, Series, Size, Stroke, colour};
//!
//! let mut chart = Chart::new(Axis::linear("age (s)"), Axis::linear("penalty"));
//! chart.add(Series::new("square", colour::BLUE).line([(0.0, 0.0), (2.0, 4.0)], Stroke::Solid));
//! assert!(chart.svg(Size::COLUMN)?.contains("square"));
//! # Ok::<(), anyhow::Error>(())
//! ```

mod axis;
mod data;
mod drawing;
mod edit;
mod font;
mod frame;
mod legend;
mod pdf;
mod pen;
mod render;
mod style;
mod svg;
mod thin;

use aoilab_model::stats::Estimate;

pub use axis::Axis;
pub use edit::{AxisEdits, Edits};
pub use style::{Colour, Marker, PrintWidth, Size, Stroke, colour};
pub use thin::Envelope;

pub type Point = (f64, f64);

#[derive(Clone, Debug)]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
}

impl Chart {
    pub fn new(x: Axis, y: Axis) -> Chart {
        Chart { title: String::new(), x, y, series: Vec::new() }
    }

    /// Later series are drawn on top. One with nothing to draw is left out of the legend too.
    pub fn add(&mut self, mut series: Series) {
        series.layers.retain(|layer| !layer.extent().is_empty());
        if !series.layers.is_empty() {
            self.series.push(series);
        }
    }

    /// Explains a stroke in the legend, and draws nothing.
    pub fn key(&mut self, label: &str, colour: Colour, stroke: Stroke) {
        if !self.is_empty() {
            self.series.push(Series::new(label, colour).line([], stroke));
        }
    }

    /// Explains a marker in the legend, and draws nothing.
    pub fn marker_key(&mut self, label: &str, colour: Colour, marker: Marker) {
        if !self.is_empty() {
            self.series.push(Series::new(label, colour).dots([], marker));
        }
    }

    fn extent(&self) -> Vec<Point> {
        self.series.iter().flat_map(|series| &series.layers).flat_map(Layer::extent).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.series.is_empty()
    }
}

impl Extend<Series> for Chart {
    fn extend<I: IntoIterator<Item = Series>>(&mut self, series: I) {
        series.into_iter().for_each(|series| self.add(series));
    }
}

/// What shares a colour and an entry in the legend.
#[derive(Clone, Debug)]
pub struct Series {
    label: String,
    colour: Colour,
    layers: Vec<Layer>,
}

#[derive(Clone, Debug)]
enum Layer {
    Line(Vec<Point>, Stroke),
    Dots(Vec<Point>, Marker),
    Ticks(Vec<Point>),
    /// True if they lie level.
    Whiskers(Vec<[Point; 2]>, bool),
    Band(Vec<[Point; 2]>),
    Edges(Vec<[Point; 2]>),
    Blocks(Vec<[Point; 2]>),
    Level(f64, Stroke),
    Rules(Vec<(f64, String)>, Stroke),
}

impl Layer {
    /// The points that the axes must take in. A coordinate that is NaN is ignored.
    fn extent(&self) -> Vec<Point> {
        match self {
            Layer::Line(points, _) | Layer::Dots(points, _) | Layer::Ticks(points) => {
                points.clone()
            }
            Layer::Whiskers(pairs, _)
            | Layer::Band(pairs)
            | Layer::Edges(pairs)
            | Layer::Blocks(pairs) => pairs.concat(),
            Layer::Level(y, _) => vec![(f64::NAN, *y)],
            Layer::Rules(rules, _) => rules.iter().map(|&(x, _)| (x, f64::NAN)).collect(),
        }
    }
}

impl Series {
    /// An empty label keeps the series out of the legend.
    pub fn new(label: impl Into<String>, colour: Colour) -> Series {
        Series { label: label.into(), colour, layers: Vec::new() }
    }

    fn with(mut self, layer: Layer) -> Series {
        self.layers.push(layer);
        self
    }

    /// A line in order of x, broken wherever y is NaN.
    pub fn line(self, points: impl IntoIterator<Item = Point>, stroke: Stroke) -> Series {
        self.with(Layer::Line(points.into_iter().collect(), stroke))
    }

    pub fn dots(self, points: impl IntoIterator<Item = Point>, marker: Marker) -> Series {
        self.with(Layer::Dots(points.into_iter().collect(), marker))
    }

    /// Means at given values of x, with upright error bars.
    pub fn estimates(self, estimates: &[(f64, Estimate)], marker: Marker) -> Series {
        let bars = estimates.iter().map(|&(x, estimate)| estimate.ci95.map(|y| (x, y)));
        let means = estimates.iter().map(|&(x, estimate)| (x, estimate.mean));
        self.with(Layer::Whiskers(bars.collect(), false)).dots(means, marker)
    }

    /// Means in given rows, with level error bars.
    pub fn estimates_in_rows(self, estimates: &[(f64, Estimate)], marker: Marker) -> Series {
        let bars = estimates.iter().map(|&(y, estimate)| estimate.ci95.map(|x| (x, y)));
        let means = estimates.iter().map(|&(y, estimate)| (estimate.mean, y));
        self.with(Layer::Whiskers(bars.collect(), true)).dots(means, marker)
    }

    /// The intervals as a shaded band, for points too close for error bars.
    pub fn band(self, estimates: &[(f64, Estimate)]) -> Series {
        let edges = estimates.iter().map(|&(x, estimate)| estimate.ci95.map(|y| (x, y)));
        self.with(Layer::Band(edges.collect()))
    }

    /// A shaded band between two edges, broken wherever they are NaN.
    pub fn between(self, edges: Vec<[Point; 2]>) -> Series {
        self.with(Layer::Band(edges))
    }

    /// The same with only its edges, to lie over another band.
    pub fn edges(self, edges: Vec<[Point; 2]>) -> Series {
        self.with(Layer::Edges(edges))
    }

    /// Short upright lines, for what a formula gives in a chart of rows.
    pub fn ticks(self, points: impl IntoIterator<Item = Point>) -> Series {
        self.with(Layer::Ticks(points.into_iter().collect()))
    }

    /// Filled rectangles, each given by two opposite corners.
    pub fn blocks(self, corners: impl IntoIterator<Item = [Point; 2]>) -> Series {
        self.with(Layer::Blocks(corners.into_iter().collect()))
    }

    /// A line across the chart at height `y`.
    pub fn level(self, y: f64, stroke: Stroke) -> Series {
        self.with(Layer::Level(y, stroke))
    }

    /// Upright lines in order of x, each with a short tag.
    pub fn rules(self, rules: impl IntoIterator<Item = (f64, String)>, stroke: Stroke) -> Series {
        self.with(Layer::Rules(rules.into_iter().collect(), stroke))
    }

    pub fn rule(self, x: f64, stroke: Stroke) -> Series {
        self.rules([(x, String::new())], stroke)
    }
}

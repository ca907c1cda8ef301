//! The legend, which stands in lines above the plot so that it never covers data.

use super::drawing::{Anchor, Drawing, Paint};
use super::{Layer, Point, Series, Size, Stroke, colour};

const SWATCH: f64 = 28.0;
const GAP: f64 = 5.0;
const BETWEEN: f64 = 12.0;

pub(super) struct Legend<'a> {
    /// Each with its label as shown, and the left end of its swatch.
    entries: Vec<(&'a Series, String, Point)>,
    size: Size,
    pub height: f64,
}

impl<'a> Legend<'a> {
    /// In line with the frame at `indent`, unless starting at the edge saves a line.
    pub fn lay_out(series: &'a [Series], size: Size, indent: f64) -> Legend<'a> {
        let (aligned, wide) = (Legend::from(series, size, indent), Legend::from(series, size, 2.0));
        if wide.height < aligned.height { wide } else { aligned }
    }

    fn from(series: &'a [Series], size: Size, indent: f64) -> Legend<'a> {
        let line_height = 1.35 * size.font;
        let mut legend = Legend { entries: Vec::new(), size, height: 0.0 };
        let mut x = f64::INFINITY;
        for series in series.iter().filter(|series| !series.label.is_empty()) {
            let label = size.shorten(&series.label, size.width - indent - SWATCH - GAP);
            let width = SWATCH + GAP + size.width_of(&label);
            if x + width > size.width {
                (x, legend.height) = (indent, legend.height + line_height);
            }
            legend.entries.push((series, label, (x, legend.height - 0.45 * line_height)));
            x += width + BETWEEN;
        }
        legend
    }

    pub fn draw(&self, drawing: &mut Drawing, top: f64) {
        for &(series, ref label, (x, y)) in &self.entries {
            let mut pen = drawing.pen(series.colour);
            let (y, middle, end) = (top + y, x + SWATCH / 2.0, x + SWATCH);
            let patch = [(x + 4.0, y - 5.0), (end - 2.0, y + 5.0)];
            let upright = [(middle, y - 7.0), (middle, y + 7.0)];
            for layer in &series.layers {
                match *layer {
                    Layer::Line(_, stroke) | Layer::Level(_, stroke) => {
                        pen.path(&[(x, y), (end, y)], stroke);
                    }
                    Layer::Rules(_, stroke) => pen.path(&upright, stroke),
                    Layer::Ticks(_) => pen.path(&upright, Stroke::Solid),
                    Layer::Dots(_, marker) => pen.marker((middle, y), marker),
                    Layer::Blocks(_) => pen.block(patch, Paint::Fill),
                    Layer::Band(_) => pen.block(patch, Paint::Shade),
                    Layer::Edges(_) => {
                        for y in [y - 4.0, y + 4.0] {
                            pen.path(&[(x + 4.0, y), (end - 2.0, y)], Stroke::Thin);
                        }
                    }
                    Layer::Whiskers(..) => {}
                }
            }
            drawing.pen(colour::BLACK).text(label, (end + GAP, y), Anchor::Start, self.size.font);
        }
    }
}

//! The legend, which flows in lines above the plot so that it never covers data.

use anyhow::Result;
use plotters::style::text_anchor::HPos;

use super::pen::{Pen, font};
use super::{Layer, Point, Series, Size, colour};

const SWATCH: f64 = 24.0;
const GAP: f64 = 5.0;
const BETWEEN: f64 = 12.0;

pub(super) struct Legend<'a> {
    /// Each with its label as shown, and the left end of its swatch.
    entries: Vec<(&'a Series, String, Point)>,
    size: Size,
    pub height: f64,
}

impl<'a> Legend<'a> {
    pub fn lay_out(series: &'a [Series], size: Size, indent: f64) -> Legend<'a> {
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

    pub fn draw(&self, pen: Pen) -> Result<()> {
        for &(series, ref label, (x, y)) in &self.entries {
            let pen = Pen { colour: series.colour, ..pen };
            let (middle, end) = (x + SWATCH / 2.0, x + SWATCH);
            for layer in &series.layers {
                match *layer {
                    Layer::Line(_, stroke) | Layer::Level(_, stroke) => {
                        pen.line(&[(x, y), (end, y)], stroke)?;
                    }
                    Layer::Rules(_, stroke) => {
                        pen.line(&[(middle, y - 8.0), (middle, y + 8.0)], stroke)?;
                    }
                    Layer::Dots(_, marker) => pen.marker((middle, y), marker)?,
                    Layer::Blocks(_) => pen.block([(x + 4.0, y - 5.0), (end - 2.0, y + 5.0)])?,
                    Layer::Whiskers(_) | Layer::Band(_) => {}
                }
            }
            let ink = Pen { colour: colour::BLACK, ..pen };
            ink.text(label, (end + GAP, y), HPos::Left, font(self.size.font))?;
        }
        Ok(())
    }
}

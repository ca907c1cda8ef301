//! From a chart to SVG.

use anyhow::Result;
use plotters::prelude::{ChartBuilder, Color, IntoDrawingArea, RGBColor, SVGBackend, WHITE};
use plotters::style::FontTransform;
use plotters::style::text_anchor::HPos;

use super::axis::{Kind, Scale};
use super::legend::Legend;
use super::pen::{self, Pen, font, printable, units};
use super::{Chart, Envelope, Layer, Point, Size, Stroke, colour};

const GRID: RGBColor = RGBColor(228, 228, 228);
const TICK: f64 = 4.0;

/// The plotting area, in pixels from the top left corner.
struct Frame {
    x: Scale,
    y: Scale,
    left: f64,
    top: f64,
    width: f64,
    height: f64,
    size: Size,
}

impl Chart {
    pub fn svg(&self, size: Size) -> Result<String> {
        let (frame, legend) = self.lay_out(size);
        let below = 2.9 * size.font + 2.0 * TICK;
        let whole = (size.width, (frame.top + frame.height + below).ceil());
        let mut svg = String::new();
        {
            let canvas = (units(whole.0) as u32, units(whole.1) as u32);
            let area = SVGBackend::with_string(&mut svg, canvas).into_drawing_area();
            area.fill(&WHITE)?;
            let pen = Pen { area: &area, colour: colour::BLACK };
            self.draw_axes(&frame, pen, whole)?;
            for series in &self.series {
                let pen = Pen { colour: series.colour, ..pen };
                series.layers.iter().try_for_each(|layer| frame.draw(layer, pen))?;
            }
            legend.draw(pen)?;
            area.present()?;
        }
        Ok(pen::finish(&svg, whole))
    }

    fn lay_out(&self, size: Size) -> (Frame, Legend<'_>) {
        let layers = || self.series.iter().flat_map(|series| &series.layers);
        let points: Vec<Point> = layers().flat_map(Layer::extent).collect();
        let height = match &self.y.kind {
            Kind::Rows(names) => 2.4 * size.font * names.len().max(2) as f64,
            _ => size.plot_height,
        };
        let mut y = self.y.fit(points.iter().map(|p| p.1), (height / (2.4 * size.font)) as usize);
        for (_, label) in &mut y.ticks {
            *label = printable(&size.shorten(label, 0.42 * size.width));
        }
        let widest = |scale: &Scale| {
            scale.ticks.iter().map(|(_, label)| size.width_of(label)).fold(0.0, f64::max)
        };
        let title = if self.y.title.is_empty() { 2.0 } else { 1.7 * size.font };
        let left = (title + widest(&y) + 2.0 * TICK).max(4.2 * size.font).ceil();
        let fit_x = |room: f64| {
            let most = (size.width - left) / (room + size.font);
            self.x.fit(points.iter().map(|p| p.0), (most as usize).min(11))
        };
        let x = fit_x(widest(&fit_x(0.0)).max(2.0 * size.font));
        let width = size.width - left - (widest(&x) / 2.0 + 2.0).ceil();
        let legend = Legend::lay_out(&self.series, size, left.min(4.2 * size.font));
        let tagged = layers().any(
            |layer| matches!(layer, Layer::Rules(rules, _) if rules.iter().any(|r| !r.1.is_empty())),
        );
        let top = (legend.height + size.font * if tagged { 1.3 } else { 0.7 }).ceil();
        (Frame { x, y, left, top, width, height, size }, legend)
    }

    fn draw_axes(&self, frame: &Frame, pen: Pen, whole: Point) -> Result<()> {
        let Frame { left, top, width, height, size, .. } = *frame;
        let mut axes = ChartBuilder::on(pen.area)
            .margin_top(units(top))
            .margin_right(units(whole.0 - left - width))
            .y_label_area_size(units(left))
            .x_label_area_size(units(whole.1 - top - height))
            .build_cartesian_2d(frame.x.clone(), frame.y.clone())?;
        axes.configure_mesh()
            .bold_line_style(GRID.stroke_width(3))
            .axis_style(colour::BLACK.stroke_width(3))
            .set_all_tick_mark_size(units(TICK))
            .label_style(font(size.font - 1.0))
            .draw()?;
        let title = |text: &str, room: f64| {
            let text = size.shorten(text, 1.3 * room);
            let pixels = size.font * (room / size.width_of(&text)).min(1.0);
            (text, font(pixels))
        };
        let middle = left + width / 2.0;
        let (text, style) = title(&self.x.title, 2.0 * (whole.0 - middle));
        pen.text(&text, (middle, whole.1 - 0.9 * size.font), HPos::Center, style)?;
        let (text, style) = title(&self.y.title, height + 2.0 * top.min(2.0 * size.font));
        let upright = style.transform(FontTransform::Rotate270);
        pen.text(&text, (0.7 * size.font, top + height / 2.0), HPos::Center, upright)
    }
}

impl Frame {
    fn place(&self, (x, y): Point) -> Point {
        let down = if y.is_nan() { y } else { 1.0 - self.y.share(y) };
        (self.left + self.width * self.x.share(x), self.top + self.height * down)
    }

    fn draw(&self, layer: &Layer, pen: Pen) -> Result<()> {
        let placed = |pairs: &[[Point; 2]]| -> Vec<[Point; 2]> {
            let known = pairs.iter().filter(|[a, b]| !(a.0 + a.1 + b.0 + b.1).is_nan());
            known.map(|pair| pair.map(|point| self.place(point))).collect()
        };
        match layer {
            Layer::Line(points, stroke) => {
                let points = self.thinned(points);
                let pieces = points.split(|point| point.1.is_nan());
                pieces
                    .filter(|piece| piece.len() > 1)
                    .try_for_each(|piece| pen.line(piece, *stroke))
            }
            Layer::Dots(points, marker) => {
                let known = points.iter().filter(|point| !(point.0 + point.1).is_nan());
                known.into_iter().try_for_each(|&point| pen.marker(self.place(point), *marker))
            }
            Layer::Whiskers(bars) => placed(bars).into_iter().try_for_each(|bar| pen.whisker(bar)),
            Layer::Blocks(blocks) => placed(blocks).into_iter().try_for_each(|b| pen.block(b)),
            Layer::Band(edges) => {
                let edge =
                    |side: usize| self.thinned(&edges.iter().map(|e| e[side]).collect::<Vec<_>>());
                let outline = edge(0).into_iter().chain(edge(1).into_iter().rev());
                pen.shade(&outline.filter(|point| !point.1.is_nan()).collect::<Vec<_>>())
            }
            Layer::Level(y, stroke) => {
                let ends = [self.x.range.start, self.x.range.end];
                pen.line(&ends.map(|x| self.place((x, *y))), *stroke)
            }
            Layer::Rules(rules, stroke) => self.draw_rules(rules, *stroke, pen),
        }
    }

    /// Places a line, with at most two points to a pixel's width.
    fn thinned(&self, points: &[Point]) -> Vec<Point> {
        let placed = points.iter().map(|&point| self.place(point));
        if points.len() <= 2 * self.width as usize {
            return placed.collect();
        }
        let mut envelope = Envelope::new(self.left..self.left + self.width, self.width as usize);
        envelope.extend(placed);
        envelope.points()
    }

    /// Rules and tags that would fall on an earlier one are left out.
    fn draw_rules(&self, rules: &[(f64, String)], stroke: Stroke, pen: Pen) -> Result<()> {
        let (mut last_rule, mut last_tag) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        for (at, tag) in rules {
            let x = self.left + self.width * self.x.share(*at);
            if x - last_rule >= 2.0 {
                pen.line(&[(x, self.top), (x, self.top + self.height)], stroke)?;
                last_rule = x;
            }
            let reach = self.size.width_of(tag) / 2.0;
            if x - reach > last_tag {
                let position = (x, self.top - 0.55 * self.size.font);
                pen.text(tag, position, HPos::Center, font(self.size.font - 2.0))?;
                last_tag = x + reach;
            }
        }
        Ok(())
    }
}

//! Lays a chart out: its title, its legend, its axes, and the frame that its data goes into.

use anyhow::Result;

use super::axis::{Kind, Scale};
use super::drawing::{Anchor, Drawing, Paint};
use super::frame::Frame;
use super::legend::Legend;
use super::{Chart, Colour, Layer, PrintWidth, Size, colour};

const GRID: Colour = plotters::style::RGBColor(228, 228, 228);
const TICK: f64 = 4.0;
/// From one line of text to the next, in sizes of the font.
const LEADING: f64 = 1.25;

impl Chart {
    pub fn svg(&self, size: Size) -> Result<String> {
        Ok(self.drawing(size).svg())
    }

    /// With labels of 8 points, whatever the width.
    pub fn pdf(&self, width: PrintWidth) -> Result<Vec<u8>> {
        let size = width.size();
        Ok(self.drawing(size).pdf(width.points() / size.width)?)
    }

    fn drawing(&self, size: Size) -> Drawing {
        let line = LEADING * size.font;
        let heading = size.wrap(&self.title, size.width - 4.0);
        let heading_height =
            heading.len() as f64 * line + if heading.is_empty() { 0.0 } else { 4.0 };
        let y_title = size.wrap(&self.y.title, self.plot_height(size) + 1.4 * size.font);
        let (frame, legend) = self.lay_out(size, heading_height, y_title.len());
        let middle = frame.left + frame.width / 2.0;
        let x_title = size.wrap(&self.x.title, 2.0 * (size.width - middle));
        let labels_end = frame.top + frame.height + 2.0 * TICK + 1.2 * size.font;
        let height = (labels_end + x_title.len() as f64 * line + 3.0).ceil();

        let mut drawing = Drawing { width: size.width, height, shapes: Vec::new() };
        draw_axes(&frame, &mut drawing);
        for series in &self.series {
            series
                .layers
                .iter()
                .for_each(|layer| frame.draw(layer, &mut drawing.pen(series.colour)));
        }
        legend.draw(&mut drawing, heading_height);
        let mut ink = drawing.pen(colour::BLACK);
        let offsets = || (0..).map(|index| (f64::from(index) + 0.55) * line);
        for (text, down) in heading.iter().zip(offsets()) {
            ink.text(text, (size.width / 2.0, down), Anchor::Middle, size.font);
        }
        for (text, down) in x_title.iter().zip(offsets()) {
            ink.text(text, (middle, labels_end + down), Anchor::Middle, size.font);
        }
        for (text, across) in y_title.iter().zip(offsets()) {
            ink.upright_text(text, (across, frame.top + frame.height / 2.0), size.font);
        }
        drawing
    }

    fn plot_height(&self, size: Size) -> f64 {
        match &self.y.kind {
            Kind::Rows(names) => 2.4 * size.font * names.len().max(2) as f64,
            _ => size.plot_height,
        }
    }

    fn lay_out(&self, size: Size, heading: f64, title_lines: usize) -> (Frame, Legend<'_>) {
        let (points, height) = (self.extent(), self.plot_height(size));
        let mut y = self.y.fit(points.iter().map(|p| p.1), (height / (2.4 * size.font)) as usize);
        for (_, label) in &mut y.ticks {
            *label = size.shorten(label, 0.42 * size.width);
        }
        let widest = |scale: &Scale| {
            scale.ticks.iter().map(|(_, label)| size.width_of(label)).fold(0.0, f64::max)
        };
        let title = 3.0 + LEADING * size.font * title_lines as f64;
        let left = (title + widest(&y) + 2.0 * TICK).max(3.6 * size.font).ceil();
        let fit_x = |room: f64| {
            let most = (size.width - left) / (room + size.font);
            self.x.fit(points.iter().map(|p| p.0), (most as usize).min(11))
        };
        let x = fit_x(widest(&fit_x(0.0)).max(2.0 * size.font));
        let width = size.width - left - (widest(&x) / 2.0 + 2.0).ceil();
        let legend = Legend::lay_out(&self.series, size, left.min(4.2 * size.font));
        let tagged = self.series.iter().flat_map(|series| &series.layers).any(
            |layer| matches!(layer, Layer::Rules(rules, _) if rules.iter().any(|r| !r.1.is_empty())),
        );
        let top = (heading + legend.height + size.font * if tagged { 1.3 } else { 0.7 }).ceil();
        (Frame { x, y, left, top, width, height, size }, legend)
    }
}

fn draw_axes(frame: &Frame, drawing: &mut Drawing) {
    let Frame { left, top, size, .. } = *frame;
    let (right, bottom, pixels) = (left + frame.width, top + frame.height, size.font - 1.0);
    for (value, label) in &frame.x.ticks {
        let x = frame.place((*value, f64::NAN)).0;
        drawing.pen(GRID).path(&[(x, top), (x, bottom)], Paint::HAIRLINE);
        let mut ink = drawing.pen(colour::BLACK);
        ink.path(&[(x, bottom), (x, bottom + TICK)], Paint::HAIRLINE);
        ink.text(label, (x, bottom + 1.5 * TICK + 0.6 * pixels), Anchor::Middle, pixels);
    }
    for (value, label) in &frame.y.ticks {
        let y = frame.place((f64::NAN, *value)).1;
        drawing.pen(GRID).path(&[(left, y), (right, y)], Paint::HAIRLINE);
        let mut ink = drawing.pen(colour::BLACK);
        ink.path(&[(left - TICK, y), (left, y)], Paint::HAIRLINE);
        ink.text(label, (left - 1.75 * TICK, y), Anchor::End, pixels);
    }
    let corner = [(left, top), (left, bottom), (right, bottom)];
    drawing.pen(colour::BLACK).path(&corner, Paint::HAIRLINE);
}

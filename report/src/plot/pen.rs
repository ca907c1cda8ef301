//! Shapes and text at positions in CSS pixels, drawn through plotters.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Colour, Marker, Point, Stroke, colour};

/// plotters counts in whole units, so several go to a pixel, which keeps curves smooth.
pub(super) const UNITS_PER_PIXEL: f64 = 4.0;

/// plotters cuts a dashed line into one element per dash, which is large and hard to edit. These
/// opacities stand for SVG's own dashes until [`finish`] puts those in.
const DASHES: [(Stroke, f64, &str); 2] =
    [(Stroke::Dashed, 0.999, "26 16"), (Stroke::Dotted, 0.998, "7 11")];

pub(super) fn units(pixels: f64) -> i32 {
    (pixels * UNITS_PER_PIXEL).round() as i32
}

fn at((x, y): Point) -> (i32, i32) {
    (units(x), units(y))
}

pub(super) fn font(pixels: f64) -> TextStyle<'static> {
    // plotters divides the size by this factor.
    let size = 1.24 * pixels * UNITS_PER_PIXEL;
    ("Helvetica, Arial, sans-serif", size).into_font().color(&colour::BLACK)
}

/// XML has no way to write most control characters.
pub(super) fn printable(text: &str) -> String {
    text.replace(
        |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'),
        "\u{fffd}",
    )
}

/// Gives the document its size in pixels, and its dashes.
pub(super) fn finish(svg: &str, (width, height): Point) -> String {
    let from_view_box = svg.find("viewBox").map_or(svg, |start| &svg[start..]);
    let sized = format!(
        r#"<svg width="{width}" height="{height}" stroke-linejoin="round" {from_view_box}"#
    );
    DASHES.iter().fold(sized.replace(r#" opacity="1""#, ""), |svg, (_, opacity, dashes)| {
        svg.replace(&format!(r#"opacity="{opacity}""#), &format!(r#"stroke-dasharray="{dashes}""#))
    })
}

#[derive(Clone, Copy)]
pub(super) struct Pen<'a, 'b> {
    pub area: &'a DrawingArea<SVGBackend<'b>, Shift>,
    pub colour: Colour,
}

impl Pen<'_, '_> {
    pub fn line(&self, points: &[Point], stroke: Stroke) -> Result<()> {
        let opacity = DASHES.iter().find(|dash| dash.0 == stroke).map_or(1.0, |dash| dash.1);
        let width = if stroke == Stroke::Thin { 5 } else { 8 };
        let mut path: Vec<_> = points.iter().copied().map(at).collect();
        path.dedup();
        Ok(self.area.draw(&PathElement::new(path, self.colour.mix(opacity).stroke_width(width)))?)
    }

    pub fn shade(&self, outline: &[Point]) -> Result<()> {
        let outline: Vec<_> = outline.iter().copied().map(at).collect();
        Ok(self.area.draw(&Polygon::new(outline, self.colour.mix(0.22)))?)
    }

    /// Never narrower than a pixel, and with a thin gap to its neighbour.
    pub fn block(&self, [a, b]: [Point; 2]) -> Result<()> {
        let (left, top, bottom) = (a.0.min(b.0), a.1.min(b.1), a.1.max(b.1));
        let right = (a.0.max(b.0) - 0.75).max(left + 1.0);
        let corners = [(left, top), (right, bottom)].map(at);
        Ok(self.area.draw(&Rectangle::new(corners, self.colour.filled()))?)
    }

    /// An upright or level error bar with its caps.
    pub fn whisker(&self, [a, b]: [Point; 2]) -> Result<()> {
        let (dx, dy) = if a.0 == b.0 { (3.0, 0.0) } else { (0.0, 3.0) };
        let cap = |(x, y): Point| [(x, y), (x - dx, y - dy), (x + dx, y + dy), (x, y)];
        if a == b { Ok(()) } else { self.line(&[cap(a), cap(b)].concat(), Stroke::Thin) }
    }

    pub fn marker(&self, centre @ (x, y): Point, marker: Marker) -> Result<()> {
        let circle = |radius, style| self.area.draw(&Circle::new(at(centre), units(radius), style));
        let around =
            |offsets: &[Point]| offsets.iter().map(|d| (x + d.0, y + d.1)).collect::<Vec<_>>();
        let polygon = |offsets: &[Point]| {
            let corners: Vec<_> = around(offsets).into_iter().map(at).collect();
            self.area.draw(&Polygon::new(corners, self.colour))
        };
        match marker {
            Marker::Circle => circle(3.5, self.colour.filled())?,
            Marker::Ring => circle(7.5, self.colour.stroke_width(5))?,
            Marker::Square => polygon(&[(-3.0, -3.0), (3.0, -3.0), (3.0, 3.0), (-3.0, 3.0)])?,
            Marker::Triangle => polygon(&[(0.0, -4.5), (4.25, 3.0), (-4.25, 3.0)])?,
            Marker::Diamond => polygon(&[(0.0, -4.5), (4.5, 0.0), (0.0, 4.5), (-4.5, 0.0)])?,
            Marker::Cross => {
                let arms = [(-3.5, -3.5), (3.5, 3.5), (0.0, 0.0), (-3.5, 3.5), (3.5, -3.5)];
                self.line(&around(&arms), Stroke::Solid)?;
            }
        }
        Ok(())
    }

    pub fn text(&self, text: &str, position: Point, anchor: HPos, style: TextStyle) -> Result<()> {
        if !text.is_empty() {
            let style = style.color(&self.colour).pos(Pos::new(anchor, VPos::Center));
            self.area.draw_text(&printable(text), &style, at(position))?;
        }
        Ok(())
    }
}

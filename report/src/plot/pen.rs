//! Lines, markers and text in one colour, added to a drawing.

use super::drawing::{Anchor, Drawing, Paint, Shape, Text};
use super::{Colour, Marker, Point};

/// From the middle of a digit down to the baseline, as a share of the font's size.
const HALF_DIGIT: f64 = 0.36;

pub(super) struct Pen<'a> {
    drawing: &'a mut Drawing,
    colour: Colour,
}

impl Drawing {
    pub fn pen(&mut self, colour: Colour) -> Pen<'_> {
        Pen { drawing: self, colour }
    }
}

impl Pen<'_> {
    fn add(&mut self, shape: Shape) {
        self.drawing.shapes.push((shape, self.colour));
    }

    pub fn path(&mut self, points: &[Point], paint: impl Into<Paint>) {
        if points.len() > 1 {
            self.add(Shape::Path(points.to_vec(), paint.into()));
        }
    }

    /// Never narrower than a pixel, and with a thin gap to its neighbour.
    pub fn block(&mut self, [a, b]: [Point; 2], paint: Paint) {
        let (left, top, bottom) = (a.0.min(b.0), a.1.min(b.1), a.1.max(b.1));
        let right = (a.0.max(b.0) - 0.75).max(left + 1.0);
        self.path(&[(left, top), (right, top), (right, bottom), (left, bottom)], paint);
    }

    /// An upright or level error bar. An end that was cut off has no cap.
    pub fn whisker(&mut self, [a, b]: [Point; 2], capped: [bool; 2]) {
        let (dx, dy) = if a.0 == b.0 { (3.0, 0.0) } else { (0.0, 3.0) };
        let end = |(x, y): Point, capped| match capped {
            true => vec![(x, y), (x - dx, y - dy), (x + dx, y + dy), (x, y)],
            false => vec![(x, y)],
        };
        if a != b {
            self.path(&[end(a, capped[0]), end(b, capped[1])].concat(), super::Stroke::Thin);
        }
    }

    pub fn marker(&mut self, centre @ (x, y): Point, marker: Marker) {
        let outline = Paint::Line { width: 1.4, dashes: None };
        let (offsets, paint): (&[Point], Paint) = match marker {
            Marker::Circle => {
                return self.add(Shape::Circle { centre, radius: 3.25, paint: Paint::Fill });
            }
            Marker::Ring => return self.add(Shape::Circle { centre, radius: 7.0, paint: outline }),
            Marker::Square => (&[(-3.0, -3.0), (3.0, -3.0), (3.0, 3.0), (-3.0, 3.0)], Paint::Fill),
            Marker::Triangle => (&[(0.0, -4.5), (4.25, 3.0), (-4.25, 3.0)], Paint::Fill),
            Marker::Diamond => (&[(0.0, -4.5), (4.5, 0.0), (0.0, 4.5), (-4.5, 0.0)], Paint::Fill),
            Marker::Cross => {
                (&[(-3.5, -3.5), (3.5, 3.5), (0.0, 0.0), (-3.5, 3.5), (3.5, -3.5)], outline)
            }
        };
        self.path(&offsets.iter().map(|d| (x + d.0, y + d.1)).collect::<Vec<_>>(), paint);
    }

    /// The middle of the text's height is at `y`.
    pub fn text(&mut self, words: &str, (x, y): Point, anchor: Anchor, pixels: f64) {
        self.write(words, (x, y + HALF_DIGIT * pixels), anchor, pixels, false);
    }

    pub fn upright_text(&mut self, words: &str, (x, y): Point, pixels: f64) {
        self.write(words, (x + HALF_DIGIT * pixels, y), Anchor::Middle, pixels, true);
    }

    fn write(&mut self, words: &str, at: Point, anchor: Anchor, pixels: f64, upright: bool) {
        // XML has no way to write most control characters.
        let unprintable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
        if !words.is_empty() {
            let words = words.replace(unprintable, "\u{fffd}");
            self.add(Shape::Text(Text { words, at, anchor, pixels, upright }));
        }
    }
}

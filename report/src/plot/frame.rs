//! The plotting area: where data lands in it, and what is cut off at its edges.

use super::axis::Scale;
use super::drawing::{Anchor, Paint};
use super::pen::Pen;
use super::{Envelope, Layer, Point, Size, Stroke};

/// Rounding must not push a point on the edge out of the frame.
const SLACK: f64 = 0.01;

/// In pixels from the top left corner.
pub(super) struct Frame {
    pub x: Scale,
    pub y: Scale,
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
    pub size: Size,
}

impl Frame {
    pub fn place(&self, (x, y): Point) -> Point {
        (self.left + self.width * self.x.share(x), self.top + self.height * (1.0 - self.y.share(y)))
    }

    fn nearest_inside(&self, (x, y): Point) -> Point {
        (x.clamp(self.left, self.left + self.width), y.clamp(self.top, self.top + self.height))
    }

    /// False for a point with a NaN.
    fn holds(&self, point: Point) -> bool {
        let inside = self.nearest_inside(point);
        (inside.0 - point.0).abs() + (inside.1 - point.1).abs() <= SLACK
    }

    /// Places bars or rectangles, and keeps what is inside.
    fn cropped(&self, pairs: &[[Point; 2]]) -> Vec<[Point; 2]> {
        let touches = |&[a, b]: &[Point; 2]| {
            let (x, y) = self.nearest_inside(a);
            let between =
                |at: f64, a: f64, b: f64| (a.min(b) - SLACK..=a.max(b) + SLACK).contains(&at);
            !(b.0 + b.1).is_nan() && between(x, a.0, b.0) && between(y, a.1, b.1)
        };
        let placed = pairs.iter().map(|pair| pair.map(|point| self.place(point)));
        placed.filter(touches).map(|pair| pair.map(|point| self.nearest_inside(point))).collect()
    }

    pub fn draw(&self, layer: &Layer, pen: &mut Pen) {
        let visible = |points: &[Point]| -> Vec<Point> {
            points.iter().map(|&point| self.place(point)).filter(|&at| self.holds(at)).collect()
        };
        let edge = |edges: &[[Point; 2]], side: usize| {
            self.thinned(&edges.iter().map(|pair| pair[side]).collect::<Vec<_>>())
        };
        match layer {
            Layer::Line(points, stroke) => self.line(&self.thinned(points), *stroke, pen),
            Layer::Dots(points, marker) => {
                visible(points).into_iter().for_each(|at| pen.marker(at, *marker));
            }
            Layer::Ticks(points) => {
                let reach = 0.8 * self.size.font;
                for (x, y) in visible(points) {
                    pen.path(&[(x, y - reach), (x, y + reach)], Stroke::Solid);
                }
            }
            Layer::Whiskers(bars, _) => {
                for bar in bars {
                    let capped = bar.map(|end| self.holds(self.place(end)));
                    self.cropped(&[*bar]).into_iter().for_each(|ends| pen.whisker(ends, capped));
                }
            }
            Layer::Blocks(blocks) => {
                self.cropped(blocks).into_iter().for_each(|block| pen.block(block, Paint::Fill));
            }
            Layer::Band(edges) => {
                for piece in edges.split(|[a, b]| (a.0 + a.1 + b.1).is_nan()) {
                    let outline =
                        edge(piece, 0).into_iter().chain(edge(piece, 1).into_iter().rev());
                    let outline: Vec<_> = outline.map(|at| self.nearest_inside(at)).collect();
                    pen.path(&outline, Paint::Shade);
                }
            }
            Layer::Edges(edges) => {
                (0..2).for_each(|side| self.line(&edge(edges, side), Stroke::Thin, pen));
            }
            Layer::Level(y, stroke) => {
                let ends = [self.x.range.start, self.x.range.end];
                self.line(&ends.map(|x| self.place((x, *y))), *stroke, pen);
            }
            Layer::Rules(rules, stroke) => self.rules(rules, *stroke, pen),
        }
    }

    /// Draws the parts of a placed line that are known and inside.
    fn line(&self, points: &[Point], stroke: Stroke, pen: &mut Pen) {
        let mut piece: Vec<Point> = Vec::new();
        for [from, to] in points.windows(2).filter_map(|pair| self.clipped(pair[0], pair[1])) {
            if piece.last() != Some(&from) {
                pen.path(&piece, stroke);
                piece = vec![from];
            }
            piece.push(to);
        }
        pen.path(&piece, stroke);
        // A point between two gaps would otherwise not show.
        for known in points.split(|point| point.1.is_nan()) {
            if let &[(x, y)] = known
                && self.holds((x, y))
            {
                pen.path(&[(x - 4.0, y), (x + 4.0, y)], Stroke::Solid);
            }
        }
    }

    /// Liang and Barsky's method: narrows the share of the segment that is inside, axis by axis.
    fn clipped(&self, from: Point, to: Point) -> Option<[Point; 2]> {
        if self.holds(from) && self.holds(to) {
            return Some([from, to]);
        }
        if !(from.0 + from.1 + to.0 + to.1).is_finite() {
            return None;
        }
        let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
        let axes = [(from.0, to.0, self.left, self.width), (from.1, to.1, self.top, self.height)];
        for (start, end, low, length) in axes {
            // Along an edge this divides by zero, and the infinities give the right answer.
            let [a, b] =
                [low - SLACK, low + length + SLACK].map(|edge| (edge - start) / (end - start));
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        }
        let at = |share: f64| match share {
            1.0 => to,
            _ => (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1)),
        };
        (enter < leave).then(|| [at(enter), at(leave)])
    }

    /// Places a line, with at most two points to a pixel's width.
    fn thinned(&self, points: &[Point]) -> Vec<Point> {
        let placed: Vec<Point> = points.iter().map(|&point| self.place(point)).collect();
        let across = self.left..self.left + self.width;
        if placed.iter().filter(|at| across.contains(&at.0)).count() <= 2 * self.width as usize {
            return placed;
        }
        let mut envelope = Envelope::new(across, self.width as usize);
        envelope.extend(placed);
        envelope.points()
    }

    /// Rules and tags that would fall on an earlier one are left out.
    fn rules(&self, rules: &[(f64, String)], stroke: Stroke, pen: &mut Pen) {
        let (mut last_rule, mut last_tag) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        for (at, tag) in rules {
            let x = self.left + self.width * self.x.share(*at);
            if !self.holds((x, self.top)) {
                continue;
            }
            if x - last_rule >= 2.0 {
                pen.path(&[(x, self.top), (x, self.top + self.height)], stroke);
                last_rule = x;
            }
            let reach = self.size.width_of(tag) / 2.0;
            if x - reach > last_tag {
                let position = (x, self.top - 0.55 * self.size.font);
                pen.text(tag, position, Anchor::Middle, self.size.font - 2.0);
                last_tag = x + reach;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Axis;
    use super::*;

    #[test]
    fn a_line_is_cut_where_it_leaves_the_frame_and_not_bent() {
        let [x, y] = [(); 2].map(|()| Axis::linear("").fit([].into_iter(), 5));
        let frame =
            Frame { x, y, left: 0.0, top: 0.0, width: 10.0, height: 10.0, size: Size::PAGE };
        let [from, to] = frame.clipped((5.0, 5.0), (25.0, 15.0)).unwrap();
        assert!(from == (5.0, 5.0) && (to.0 - 10.0).abs() < 0.02 && (to.1 - 7.5).abs() < 0.02);
        assert!(frame.clipped((-5.0, 5.0), (15.0, 5.0)).is_some());
        for (from, to) in [((-5.0, 12.0), (15.0, 12.0)), ((9.0, -5.0), (15.0, 1.0))] {
            assert_eq!(frame.clipped(from, to), None);
        }
        assert_eq!(frame.clipped((1.0, 1.0), (2.0, f64::NAN)), None);
    }
}

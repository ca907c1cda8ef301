//! A chart once it is laid out: plain shapes in CSS pixels, which SVG and PDF both can show.

use super::{Colour, Point, Stroke};

pub(super) struct Drawing {
    pub width: f64,
    pub height: f64,
    /// Later ones lie on top.
    pub shapes: Vec<(Shape, Colour)>,
}

pub(super) enum Shape {
    Path(Vec<Point>, Paint),
    Circle { centre: Point, radius: f64, paint: Paint },
    Text(Text),
}

#[derive(Clone, Copy)]
pub(super) enum Paint {
    Line {
        width: f64,
        dashes: Option<[f64; 2]>,
    },
    Fill,
    /// A fill that lets what is below show through.
    Shade,
}

impl Paint {
    pub const SHADE_OPACITY: f64 = 0.3;
    pub const HAIRLINE: Paint = Paint::Line { width: 0.75, dashes: None };
}

impl From<Stroke> for Paint {
    fn from(stroke: Stroke) -> Paint {
        let (width, dashes) = match stroke {
            Stroke::Solid => (2.0, None),
            Stroke::Thin => (1.0, None),
            Stroke::Dashed => (1.75, Some([6.5, 4.0])),
            Stroke::Dotted => (1.75, Some([1.75, 2.75])),
        };
        Paint::Line { width, dashes }
    }
}

pub(super) struct Text {
    pub words: String,
    /// On the baseline.
    pub at: Point,
    pub anchor: Anchor,
    pub pixels: f64,
    /// Whether it reads from the bottom up.
    pub upright: bool,
}

/// Which part of a text is at its position.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

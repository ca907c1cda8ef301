//! A drawing as SVG, with one element for each line or label, so that it is easy to edit.

use maud::html;

use super::drawing::{Drawing, Paint, Shape, Text};
use super::{Colour, Point};

/// Coordinates are whole numbers, which are short. Several to a pixel keep curves smooth.
const UNITS_PER_PIXEL: f64 = 4.0;

fn units(pixels: f64) -> i32 {
    (pixels * UNITS_PER_PIXEL).round() as i32
}

impl Drawing {
    pub fn svg(&self) -> String {
        let Drawing { width, height, .. } = *self;
        let (across, down) = (units(width), units(height));
        let mut svg = format!(
            "<svg width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {across} {down}\" \
             stroke-linejoin=\"round\" font-family=\"Helvetica, Arial, sans-serif\" \
             xmlns=\"http://www.w3.org/2000/svg\">\n\
             <rect width=\"{across}\" height=\"{down}\" fill=\"#FFFFFF\"/>\n"
        );
        svg.extend(self.shapes.iter().map(|(shape, colour)| element(shape, *colour)));
        svg + "</svg>\n"
    }
}

fn element(shape: &Shape, colour: Colour) -> String {
    let colour = format!("#{:02X}{:02X}{:02X}", colour.0, colour.1, colour.2);
    match shape {
        Shape::Path(points, paint) => {
            let name = if matches!(paint, Paint::Line { .. }) { "polyline" } else { "polygon" };
            format!("<{name} {} points=\"{}\"/>\n", style(*paint, &colour), list(points))
        }
        &Shape::Circle { centre: (x, y), radius, paint } => {
            let [x, y, radius] = [x, y, radius].map(units);
            format!("<circle cx=\"{x}\" cy=\"{y}\" r=\"{radius}\" {}/>\n", style(paint, &colour))
        }
        Shape::Text(Text { words, at, anchor, pixels, upright }) => {
            let [x, y, size] = [at.0, at.1, *pixels].map(units);
            let anchor = ["start", "middle", "end"][*anchor as usize];
            let turn = upright.then(|| format!("rotate(-90 {x} {y})"));
            let element = html! {
                text x=(x) y=(y) font-size=(size) text-anchor=(anchor) fill=(colour)
                    transform=[turn] { "\n" (words) "\n" }
            };
            element.into_string() + "\n"
        }
    }
}

fn list(points: &[Point]) -> String {
    let mut whole: Vec<_> = points.iter().map(|&(x, y)| (units(x), units(y))).collect();
    whole.dedup();
    whole.iter().map(|(x, y)| format!("{x},{y}")).collect::<Vec<_>>().join(" ")
}

fn style(paint: Paint, colour: &str) -> String {
    match paint {
        Paint::Fill => format!("fill=\"{colour}\""),
        Paint::Shade => format!("fill=\"{colour}\" opacity=\"{}\"", Paint::SHADE_OPACITY),
        Paint::Line { width, dashes } => {
            let dashes = dashes.map(|lengths| lengths.map(units));
            let dashes = dashes.map(|[on, off]| format!(" stroke-dasharray=\"{on} {off}\""));
            let (width, dashes) = (units(width), dashes.unwrap_or_default());
            format!("fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"{dashes}")
        }
    }
}

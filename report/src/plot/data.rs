//! What a chart shows, as CSV, for drawing it again with another tool.

use anyhow::Result;

use super::{Chart, Layer, Point};

const HEADER: [&str; 8] = ["series", "mark", "x", "y", "x_low", "x_high", "y_low", "y_high"];
const NONE: f64 = f64::NAN;

/// A position, and two opposite corners of what it spans. NaN is an empty cell.
type Row = (Point, [Point; 2]);

impl Chart {
    /// One row for each point, in the units of the axes. A row with no `y` breaks its line.
    pub fn csv(&self) -> Result<String> {
        let mut table = csv::Writer::from_writer(Vec::new());
        table.write_record(HEADER)?;
        for series in &self.series {
            let mut before = None;
            for layer in &series.layers {
                let (mark, rows) = rows(layer, before);
                for ((x, y), [a, b]) in rows {
                    let (across, up) = (|x| self.x.cell(x), |y| self.y.cell(y));
                    let spans = [across(a.0.min(b.0)), across(a.0.max(b.0))];
                    let heights = [up(a.1.min(b.1)), up(a.1.max(b.1))];
                    let named = [series.label.clone(), mark.to_owned(), across(x), up(y)];
                    table.write_record(named.into_iter().chain(spans).chain(heights))?;
                }
                before = Some(layer);
            }
        }
        Ok(String::from_utf8(table.into_inner()?)?)
    }
}

/// Error bars come just `before` their markers, and share their rows.
fn rows(layer: &Layer, before: Option<&Layer>) -> (&'static str, Vec<Row>) {
    let bare = |point: &Point| (*point, [(NONE, NONE); 2]);
    let upright = |&[a, b]: &[Point; 2]| ((a.0, NONE), [(NONE, a.1), (NONE, b.1)]);
    match (layer, before) {
        (Layer::Dots(points, _), Some(Layer::Whiskers(bars, level))) => {
            let along = |(x, y): Point| if *level { (x, NONE) } else { (NONE, y) };
            ("marker", points.iter().zip(bars).map(|(&at, bar)| (at, bar.map(along))).collect())
        }
        (Layer::Dots(points, _), _) => ("marker", points.iter().map(bare).collect()),
        (Layer::Line(points, _), _) => ("line", points.iter().map(bare).collect()),
        (Layer::Ticks(points), _) => ("tick", points.iter().map(bare).collect()),
        (Layer::Whiskers(..), _) => ("", Vec::new()),
        (Layer::Band(edges) | Layer::Edges(edges), _) => {
            ("band", edges.iter().map(upright).collect())
        }
        (Layer::Blocks(blocks), _) => {
            let row = |&[a, b]: &[Point; 2]| ((NONE, NONE), [a, b]);
            ("block", blocks.iter().map(row).collect())
        }
        (Layer::Level(y, _), _) => ("level", vec![bare(&(NONE, *y))]),
        (Layer::Rules(rules, _), _) => {
            ("rule", rules.iter().map(|&(x, _)| bare(&(x, NONE))).collect())
        }
    }
}

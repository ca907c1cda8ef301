//! Thinning that keeps the peaks.

use std::ops::Range;

use super::Point;

/// The lowest and the highest point in each of many narrow columns. Points come in any order.
#[derive(Clone, Debug)]
pub struct Envelope {
    span: Range<f64>,
    columns: Vec<Column>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Column {
    extremes: Option<[Point; 2]>,
    /// Where a value was missing.
    gap: Option<f64>,
}

impl Envelope {
    pub fn new(span: Range<f64>, columns: usize) -> Envelope {
        Envelope { span, columns: vec![Column::default(); columns.max(1)] }
    }

    /// A y of NaN is a gap. Points outside the span are dropped.
    pub fn add(&mut self, point @ (x, y): Point) {
        let (Range { start, end }, count) = (self.span.clone(), self.columns.len());
        if !(start..=end).contains(&x) {
            return;
        }
        let index = ((x - start) / (end - start) * count as f64) as usize;
        let column = &mut self.columns[index.min(count - 1)];
        match &mut column.extremes {
            _ if y.is_nan() => column.gap = Some(x),
            None => column.extremes = Some([point; 2]),
            Some([low, _]) if y < low.1 => *low = point,
            Some([_, high]) if y > high.1 => *high = point,
            Some(_) => {}
        }
    }

    /// In order of x. Of two points at one x the higher comes first, as in a sawtooth.
    pub fn points(&self) -> Vec<Point> {
        let mut points = Vec::new();
        for column in &self.columns {
            match column.extremes {
                Some([low, high]) if low == high => points.push(low),
                Some([low, high]) if low.0 < high.0 => points.extend([low, high]),
                Some([low, high]) => points.extend([high, low]),
                None => points.extend(column.gap.map(|x| (x, f64::NAN))),
            }
        }
        points
    }

    /// Whether a line through the points would cross its own range so often as to fill it with ink.
    pub fn is_dense(&self) -> bool {
        const MOST_CROSSINGS: f64 = 100.0;
        let mut heights: Vec<f64> = self.points().into_iter().map(|(_, y)| y).collect();
        heights.retain(|height| !height.is_nan());
        let travel: f64 = heights.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
        // Without the rare peaks, which stretch the axis and leave the rest as dense as before.
        heights.sort_unstable_by(f64::total_cmp);
        let usual = &heights[heights.len() / 20..heights.len() - heights.len() / 20];
        let spread = usual.last().zip(usual.first()).map_or(0.0, |(high, low)| high - low);
        spread > 0.0 && travel > MOST_CROSSINGS * spread
    }

    /// The lowest and highest value in each of `stretches` equal parts of the span, at its middle.
    /// Both are NaN for a part that has only gaps.
    pub fn extremes(&self, stretches: usize) -> Vec<[Point; 2]> {
        let each = self.columns.len().div_ceil(stretches.max(1));
        let width = (self.span.end - self.span.start) / self.columns.len() as f64;
        let part = |(index, columns): (usize, &[Column])| {
            let x = self.span.start + width * ((index * each) as f64 + columns.len() as f64 / 2.0);
            let found = columns.iter().filter_map(|column| column.extremes);
            let ends = found.map(|[low, high]| [low.1, high.1]);
            let ends = ends.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
            let gap = columns.iter().any(|column| column.gap.is_some()).then_some([f64::NAN; 2]);
            Some(ends.or(gap)?.map(|y| (x, y)))
        };
        self.columns.chunks(each).enumerate().filter_map(part).collect()
    }
}

impl Extend<Point> for Envelope {
    fn extend<I: IntoIterator<Item = Point>>(&mut self, points: I) {
        points.into_iter().for_each(|point| self.add(point));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_single_spike_survives_in_either_direction() {
        let height = |step| match step {
            31_337 => 9.0,
            77_001 => -4.0,
            _ => f64::from(step).sin(),
        };
        let mut envelope = Envelope::new(0.0..1e5, 50);
        envelope.extend((0..100_000).map(|step| (f64::from(step), height(step))));
        let points = envelope.points();
        assert!(points.len() <= 100 && points.is_sorted_by(|a, b| a.0 <= b.0));
        assert!(points.contains(&(31_337.0, 9.0)) && points.contains(&(77_001.0, -4.0)));
        let heights = |edges: &[Point; 2]| edges.map(|(_, y)| y.round());
        let band: Vec<_> = envelope.extremes(4).iter().map(heights).collect();
        assert_eq!(band, [[-1.0, 1.0], [-1.0, 9.0], [-4.0, 1.0], [-1.0, 1.0]]);
    }

    #[test]
    fn a_gap_stays_a_gap() {
        let mut envelope = Envelope::new(0.0..3.0, 3);
        envelope.extend([(0.5, 1.0), (1.5, f64::NAN), (2.5, 1.0)]);
        assert!(envelope.points()[1].1.is_nan());
    }
}

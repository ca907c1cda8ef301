//! The age in successive stretches of a log, over all sources.

use std::ops::Range;

use aoilab_model::time::{Span, Time};

use crate::updates::{Rise, Updates};

const STRETCHES: i64 = 500;

#[derive(Clone, Default)]
pub(crate) struct Stretch {
    pub span: Range<Time>,
    /// The integrals of 1 and of the age, in seconds.
    pub weight: f64,
    pub area: f64,
    pub highest: Span,
}

/// Those in which any source was scored.
pub(crate) fn stretches(sources: &[Updates]) -> Vec<Stretch> {
    let start = sources.iter().filter_map(|it| it.list.first()).map(|first| first.at).min();
    let end = sources.iter().map(|updates| updates.end).max();
    let Some((start, end)) = start.zip(end) else { return Vec::new() };
    let length = (end - start) / STRETCHES + Span::TICK;
    let empty = |index: i64| Stretch {
        span: start + length * index..end.min(start + length * (index + 1)),
        ..Stretch::default()
    };
    let mut stretches: Vec<Stretch> = (0..STRETCHES).map(empty).collect();
    for mut rest in sources.iter().flat_map(Updates::rises) {
        while rest.from < rest.until {
            let stretch = &mut stretches[((rest.from - start) / length) as usize];
            let piece = Rise { until: rest.until.min(stretch.span.end), ..rest };
            stretch.weight += piece.length().units();
            stretch.area += piece.area();
            stretch.highest = stretch.highest.max(piece.top());
            rest = Rise { from: piece.until, age: piece.top(), ..rest };
        }
    }
    stretches.retain(|stretch| stretch.weight > 0.0);
    stretches
}

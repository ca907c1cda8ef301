//! A few epochs event by event: sample, bits, attempts and feedback.

use anyhow::Result;
use aoilab_engine::results::store::files;
use aoilab_model::time::Span;
use aoilab_proto::role::MarkKind;

use super::{Run, rows};
use crate::page::Figure;
use crate::plot::{Axis, Marker, Series, Stroke, colour};

const EPOCHS: usize = 4;
const MOST_MARKS: usize = 300;
const LANES: [&str; 4] = ["sender", "channel", "decoder", "feedback"];

struct Mark {
    kind: MarkKind,
    start: f64,
    end: f64,
    flipped: bool,
}

pub fn figure(run: &Run) -> Result<Option<Figure>> {
    let columns = ["kind", "start", "end", "flips"];
    let mut marks = rows::collect(&run.folder.join(files::TIMELINE), columns, |row| {
        let kind = MarkKind::ALL.into_iter().find(|kind| Some(kind.as_str()) == row.text(0))?;
        Some(Mark {
            kind,
            start: row.number(1)?,
            end: row.number(2)?,
            flipped: row.number(3)? > 0.0,
        })
    })?;
    marks.sort_by(|a, b| a.start.total_cmp(&b.start));
    let Some((start, end)) = window(&marks, run.scenario().first_delay()) else { return Ok(None) };
    marks.retain(|mark| mark.end >= start && mark.start <= end);

    let of = |kind| marks.iter().filter(move |mark| mark.kind == kind);
    let blocks = |label, colour, kind, flipped: Option<bool>, lane: f64| {
        let marks = of(kind).filter(|mark| flipped.is_none_or(|wanted| mark.flipped == wanted));
        let marks =
            marks.filter(|mark| mark.start == mark.end || (mark.end > start && mark.start < end));
        let corners = |m: &Mark| [(m.start.max(start), lane - 0.28), (m.end.min(end), lane + 0.28)];
        Series::new(label, colour).blocks(marks.map(corners))
    };
    let dots = |label, colour, kind, marker, lane: f64| {
        Series::new(label, colour).dots(of(kind).map(|mark| (mark.end, lane)), marker)
    };
    let samples = of(MarkKind::Sample).map(|mark| (mark.start, String::new()));
    let series = [
        Series::new("", colour::GREY).rules(samples, Stroke::Thin),
        dots("sample", colour::BLACK, MarkKind::Sample, Marker::Diamond, 0.0),
        blocks("clean bits", colour::SKY, MarkKind::Bits, Some(false), 1.0),
        blocks("bits with a flip", colour::BLACK, MarkKind::Bits, Some(true), 1.0),
        blocks("lost bits", colour::VERMILION, MarkKind::Lost, None, 1.0),
        blocks("failed attempt", colour::ORANGE, MarkKind::Rejected, None, 2.0),
        blocks("decoded", colour::BLUE, MarkKind::Accepted, None, 2.0),
        dots("NACK", colour::VERMILION, MarkKind::Nack, Marker::Cross, 3.0),
        dots("ACK", colour::BLUE, MarkKind::Ack, Marker::Triangle, 3.0),
    ];
    let feedback = run.scenario().uses_feedback();
    let lanes = Axis::rows(LANES.into_iter().take(LANES.len() - usize::from(!feedback)));
    let margin = 0.015 * (end - start);
    let shown = series.into_iter().take(if feedback { 9 } else { 7 });
    let chart = run.time_chart(&(start - margin..end + margin), lanes, shown);
    let mut caption = "Each block on the channel is one frame's airtime.".to_owned();
    if run.summary.count("forecasts") > 0 {
        caption += " The forecast that follows each attempt is not drawn.";
    } else if !feedback {
        caption += " Enhanced FR uses no feedback.";
    }
    Ok(Some(Figure::new("timeline", "A few epochs", chart).caption(caption).wide()))
}

/// From a sample through the next few, chosen to show a failed attempt if there is one.
fn window(marks: &[Mark], first_delay: Span) -> Option<(f64, f64)> {
    let samples = marks.iter().filter(|mark| mark.kind == MarkKind::Sample);
    let samples: Vec<f64> = samples.map(|mark| mark.start).collect();
    let failure = marks.iter().find(|mark| {
        mark.kind == MarkKind::Rejected && samples.first().is_some_and(|&first| first < mark.start)
    });
    let before = failure.map_or(0, |mark| samples.partition_point(|&at| at < mark.start));
    let first = before.saturating_sub(2).min(samples.len().saturating_sub(EPOCHS + 1));
    let start = samples.get(first).copied().unwrap_or(marks.first()?.start);
    let later = marks.iter().filter(|mark| mark.start >= start).take(MOST_MARKS);
    let furthest = later.map(|mark| mark.end).fold(start, f64::max);
    // Where samples overlap in flight, a few of them would not reach a whole attempt.
    let least = start + 3.0 * first_delay.units();
    let end = samples.iter().skip(first + EPOCHS).find(|&&end| end >= least);
    Some((start, end.map_or(furthest, |&end| end.min(furthest))))
}

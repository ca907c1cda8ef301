//! What the host added to a live run: late timers, excess age and uncertain clocks.

use std::collections::BTreeMap;

use anyhow::Result;
use aoilab_engine::results::store::files;
use aoilab_engine::results::text::{number, percent};
use aoilab_engine::results::{Clocks, Spread, Timing};
use maud::html;

use super::{Run, rows};
use crate::page::{Figure, Page};
use crate::parts::{mapped, table};
use crate::plot::{Axis, Chart, Marker, Point, Series, Stroke, colour};
use crate::settings::time_unit;

/// A logarithmic axis has no zero, so a timer that was on time is drawn here.
const LEAST_LATENESS_US: f64 = 1.0;

pub fn show(run: &Run, page: &mut Page) -> Result<()> {
    let Some(timing) = &run.summary.timing else { return Ok(()) };
    page.heading("What the host added");
    page.figures([lateness(run, timing)?].into_iter().chain(excess(run, timing)))?;
    let row = |name: String, Spread { mean, p50, p99, max }: Spread| {
        [name].into_iter().chain([mean, p50, p99, max].map(|us| format!("{us:.0}"))).collect()
    };
    let roles = timing.role_lateness_us.iter().map(|(role, &late)| (format!("{role} timer"), late));
    let others = [("all timers", timing.lateness_us), ("hop between processes", timing.hop_us)];
    let rows = roles.chain(others.map(|(name, spread)| (name.to_owned(), spread)));
    let titles = ["delay", "mean (µs)", "median (µs)", "99% (µs)", "max (µs)"];
    page.push(table(&titles, rows.map(|(name, spread)| row(name, spread))));
    if let Some(clocks) = &run.summary.clocks {
        show_clocks(clocks, time_unit(run.scenario()), page);
    }
    Ok(())
}

fn lateness(run: &Run, timing: &Timing) -> Result<Figure> {
    let columns = ["role", "quantile", "lateness_us"];
    let rows = rows::collect(&run.folder.join(files::LATENESS), columns, |row| {
        Some((row.text(0)?.to_owned(), row.number(1)?, row.number(2)?))
    })?;
    let mut curves: BTreeMap<String, Vec<Point>> = BTreeMap::new();
    for (role, quantile, late) in rows.into_iter().filter(|row| row.1 < 1.0) {
        curves.entry(role).or_default().push((late.max(LEAST_LATENESS_US), 1.0 - quantile));
    }
    let mut chart =
        Chart::new(Axis::log("lateness (µs)"), Axis::log("share of timers later still"));
    for (index, (role, points)) in curves.into_iter().enumerate() {
        // A sender that never waits has a timer only for its first sample.
        let lone = points.first().copied().filter(|_| points.len() == 1);
        let series = Series::new(role, colour::nth(index)).dots(lone, Marker::Circle);
        chart.add(series.line(points, Stroke::nth(index)));
    }
    let bit_us = 1e6 * timing.speed.to_wall(run.scenario().channel.bit_time).as_secs_f64();
    if !chart.is_empty() {
        chart.add(Series::new("one bit", colour::BLACK).rule(bit_us, Stroke::Thin));
    }
    Ok(Figure::new("lateness", "Timer lateness", chart).caption(format!(
        "How long after its deadline each timer fired. At speed {} a bit lasts {bit_us:.0} µs.",
        timing.speed.0
    )))
}

fn excess(run: &Run, timing: &Timing) -> Option<Figure> {
    let (total, parts) = (timing.excess_age?, timing.excess_parts?.named());
    let named = parts.iter().copied().chain([("total", total.mean)]);
    let rows = Axis::rows(named.map(|(name, share)| format!("{name} {}", percent(share))));
    let x = Axis::linear(format!("age over {} (%)", run.yardstick())).including_zero();
    let mut chart = Chart::new(x, rows);
    let bar =
        |(row, (_, share)): (f64, (&str, f64))| [(0.0, row - 0.3), (100.0 * share, row + 0.3)];
    chart.add(Series::new("part", colour::SKY).blocks((0..).map(f64::from).zip(parts).map(bar)));
    let sum = [(parts.len() as f64, mapped(total, |share| 100.0 * share))];
    let measured = Series::new("measured, 95% interval", colour::BLUE);
    chart.add(measured.estimates_in_rows(&sum, Marker::Circle));
    Some(Figure::new("excess-age", "Where the excess age came from", chart).caption(
        "The parts add up to the total. “Other” is frames that were dropped or missed their \
         attempt, and chance.",
    ))
}

fn show_clocks(clocks: &Clocks, unit: &str, page: &mut Page) {
    if clocks.roles.values().all(|role| role.shared) {
        return page
            .push(html! { p { "All roles read one clock, which adds no error to the age." } });
    }
    page.push(html! {
        p {
            "The roles' clocks were corrected for offset and drift, which leaves the age uncertain by "
            (number(clocks.age_uncertainty.units())) " " (unit) "."
        }
    });
    let rows = clocks.roles.iter().map(|(role, clock)| {
        let values = [(clock.offset_s, 6), (clock.drift_ppm, 1), (clock.uncertainty_us, 0)];
        let cells = values.map(|(value, decimals)| format!("{value:.decimals$}"));
        [role.clone()].into_iter().chain(cells).collect()
    });
    page.push(table(&["clock", "offset (s)", "drift (ppm)", "uncertainty (µs)"], rows));
}

//! The real network of a live run: each leg's delay and loss, and what they did to the age.

use std::collections::BTreeMap;

use anyhow::Result;
use aoilab_engine::results::store::files;
use aoilab_engine::results::text::{network_effect, network_rows};
use aoilab_model::time::{Span, Speed};
use aoilab_proto::role::Leg;
use maud::html;

use super::{Run, rows};
use crate::page::{Figure, Page};
use crate::parts::table;
use crate::plot::{Axis, Chart, Marker, Series, Stroke, colour};
use crate::settings::timed;

/// How many points draw a leg's distribution.
const STEPS: usize = 200;

pub fn show(run: &Run, page: &mut Page) -> Result<()> {
    let Some(network) = run.network.as_ref().filter(|network| !network.legs.is_empty()) else {
        return Ok(());
    };
    page.heading("The network");
    let role = if run.measures_network() {
        "The real network between the roles was part of this experiment."
    } else {
        "The real network between the roles was no part of this experiment: a hop within the \
         grace ran beside the model's own delays."
    };
    page.push(html! { p { (role) " " (network_effect(network).unwrap_or_default()) } });
    if let Some(timing) = run.summary.timing.as_ref().filter(|_| run.measures_network()) {
        page.figures([ages(run), delays(run, timing.speed)?])?;
    }
    let mut rows = network_rows(network).into_iter();
    page.push(table(&rows.next().unwrap_or_default(), rows));
    Ok(())
}

fn ages(run: &Run) -> Figure {
    let steps = [
        ("Virtual-time twin", run.summary.twin.and_then(|twin| twin.age)),
        ("With this network", run.network_twin().and_then(|twin| twin.age)),
        ("Live", run.summary.age),
    ];
    let (names, ages): (Vec<_>, Vec<_>) =
        steps.into_iter().filter_map(|(name, age)| Some((name, age?))).unzip();
    let x = Axis::linear(timed("mean age", run.scenario())).including_zero();
    let mut chart = Chart::new(x, Axis::rows(names));
    let rows: Vec<_> = (0..).map(f64::from).zip(ages).collect();
    let measured = Series::new("measured, 95% interval", colour::BLUE);
    chart.add(measured.estimates_in_rows(&rows, Marker::Circle));
    Figure::new("network-steps", "The age at each step", chart).caption(
        "The step to the twin with this network is the network's doing, and the step from there \
         to the live run is the hosts'.",
    )
}

fn delays(run: &Run, speed: Speed) -> Result<Figure> {
    let mut by_leg: BTreeMap<Leg, Vec<Span>> = BTreeMap::new();
    let packets =
        rows::collect(&run.folder.join(files::NETWORK), ["leg", "sent", "received"], |row| {
            let leg = Leg::ALL.into_iter().find(|leg| row.text(0) == Some(leg.key()))?;
            let sent = row.number(1)?;
            Some((leg, row.number(2).map(|received| Span::from_units(received - sent))))
        })?;
    packets.into_iter().for_each(|(leg, delay)| by_leg.entry(leg).or_default().extend(delay));
    let y = Axis::linear("share of arrivals by then").including_zero();
    let mut chart = Chart::new(Axis::linear("delay (ms)").including_zero(), y);
    for (leg, mut delays) in by_leg.into_iter().filter(|(_, delays)| !delays.is_empty()) {
        delays.sort_unstable();
        let point = |step: usize| {
            let delay = speed.to_wall(delays[(delays.len() - 1) * step / STEPS]);
            (delay.as_secs_f64() * 1e3, step as f64 / STEPS as f64)
        };
        let series = Series::new(leg.to_string(), colour::nth(leg as usize));
        chart.add(series.line((0..=STEPS).map(point), Stroke::nth(leg as usize)));
    }
    Ok(Figure::new("network-delay", "The delay of each leg", chart)
        .caption("From when a packet was sent to when it reached the next host."))
}

//! Stored runs and analyses side by side.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use aoilab_engine::results::text::{interval, number};
use aoilab_engine::results::{Status, Summary, Verdict};
use aoilab_model::analysis::Theory;
use aoilab_model::scenario::{Penalty, Resolved};
use aoilab_model::stats::Estimate;
use maud::html;

use super::page::{Figure, Page};
use super::parts::{alarm, headed, notes, table};
use super::run::{History, Run, Stretch};
use super::settings::{self, MSE, timed};
use super::theory::Analysis;
use crate::plot::{Axis, Chart, Marker, Series, Stroke, colour};

/// Markers on a line over time; more would run into each other.
const MARKERS: usize = 20;

/// One result in a comparison.
pub struct Entry<'a> {
    name: &'a str,
    resolved: &'a Resolved,
    theory: Option<Theory>,
    run: Option<&'a Run>,
}

/// A column of the comparison: how to find it in a run and in the analysis.
struct Quantity {
    name: &'static str,
    title: String,
    measured: fn(&Summary) -> Option<Estimate>,
    predicted: fn(Theory) -> f64,
}

impl<'a> Entry<'a> {
    pub fn of_run(name: &'a str, run: &'a Run) -> Entry<'a> {
        Entry { name, resolved: &run.resolved, theory: run.summary.theory, run: Some(run) }
    }

    pub fn of_analysis(name: &'a str, analysis: &'a Analysis) -> Entry<'a> {
        Entry { name, resolved: &analysis.resolved, theory: analysis.document.theory, run: None }
    }

    fn measured(&self, quantity: &Quantity) -> Option<Estimate> {
        (quantity.measured)(&self.run?.summary)
    }

    fn value(&self, quantity: &Quantity) -> Option<f64> {
        match self.run {
            Some(_) => self.measured(quantity).map(|estimate| estimate.mean),
            None => self.theory.map(quantity.predicted),
        }
    }

    fn method(&self) -> &'static str {
        let Some(run) = self.run else { return "analysis" };
        match run.summary.timing.as_ref().map(|timing| timing.verdict) {
            Some(Verdict::Faithful) => "live, faithful",
            Some(Verdict::Degraded) => "live, degraded",
            None if run.summary.status == Status::Complete => "virtual time",
            None => "partial run",
        }
    }
}

pub fn page(entries: &[Entry]) -> Result<Page> {
    let mut page = Page::new("Comparison", &format!("{} stored results", entries.len()));
    let runs = || entries.iter().filter_map(|entry| Some((entry.name, &entry.run?.summary)));
    for (name, summary) in runs().filter(|(_, summary)| summary.status != Status::Complete) {
        page.push(alarm(
            &format!("{name} is partial:"),
            summary.cause.as_deref().unwrap_or_default(),
        ));
    }
    let short: Vec<_> = runs().filter(|run| !run.1.intervals_trusted).map(|run| run.0).collect();
    page.push(notes((!short.is_empty()).then(|| {
        format!(
            "Intervals not to be trusted, for a reason that each one's report gives: {}.",
            short.join(", ")
        )
    })));

    let quantities = quantities(entries);
    page.figures(quantities.iter().map(|quantity| figure(entries, quantity)))?;
    let mut titles = vec!["result".to_owned(), "method".to_owned()];
    titles.extend(quantities.iter().map(|quantity| format!("{} [95%]", quantity.name)));
    titles.extend(["MSE against the first [95%]", "wrong updates"].map(str::to_owned));
    page.push(table(&titles, entries.iter().map(|entry| row(entry, &entries[0], &quantities))));
    page.heading("What differs");
    show_differences(entries, &mut page);
    show_histories(entries, &mut page)?;
    Ok(page)
}

fn quantities(entries: &[Entry]) -> Vec<Quantity> {
    let scenarios = || entries.iter().map(|entry| &entry.resolved.scenario);
    // A recording's second is one model unit, so that title holds for a mixture.
    let synthetic = scenarios().find(|scenario| scenario.source.trace.is_none());
    let age = timed("mean age", synthetic.unwrap_or(&entries[0].resolved.scenario));
    let mut quantities = vec![
        Quantity { name: "MSE", title: MSE.to_owned(), measured: |s| s.mse, predicted: |t| t.mse },
        Quantity { name: "age", title: age, measured: |s| s.age, predicted: |t| t.age },
    ];
    if scenarios().any(|scenario| scenario.protocol.penalty != Penalty::Mse) {
        let (name, title) = ("penalty", "mean penalty".to_owned());
        quantities.push(Quantity {
            name,
            title,
            measured: |s| s.penalty,
            predicted: |t| t.penalty,
        });
    }
    quantities
}

fn figure(entries: &[Entry], quantity: &Quantity) -> Figure {
    let rows = || (0..).map(f64::from).zip(entries);
    let x = Axis::suited_to(&quantity.title, entries.iter().filter_map(|e| e.value(quantity)));
    let mut chart = Chart::new(x, Axis::rows(entries.iter().map(|entry| entry.name)));
    let measured: Vec<_> = rows().filter_map(|(y, e)| Some((y, e.measured(quantity)?))).collect();
    let predicted = rows().filter_map(|(y, e)| Some((e.theory.map(quantity.predicted)?, y)));
    let series = Series::new("measured, 95% interval", colour::BLUE);
    chart.add(Series::new("analysis", colour::BLACK).ticks(predicted));
    chart.add(series.estimates_in_rows(&measured, Marker::Circle));
    let name = format!("compare-{}", quantity.name.to_lowercase());
    Figure::new(name, format!("The {} of each result", quantity.name), chart).caption(
        "A run's mean after its warm-up, and the analysis of the same link where there is one, \
         with a Lloyd-Max quantizer.",
    )
}

fn row(entry: &Entry, first: &Entry, quantities: &[Quantity]) -> Vec<String> {
    let cell = |quantity| match entry.run {
        Some(_) => interval(entry.measured(quantity)),
        None => entry.value(quantity).map_or("-".to_owned(), number),
    };
    let against = against(entry, first, &quantities[0]).filter(|_| !std::ptr::eq(entry, first));
    let wrong = entry.run.map(|run| run.summary.count("wrong").to_string());
    let names = [entry.name, entry.method()].map(str::to_owned).into_iter();
    names
        .chain(quantities.iter().map(cell))
        .chain([against, wrong].map(Option::unwrap_or_default))
        .collect()
}

/// The interval takes the two results as independent, which is cautious if they share a seed.
fn against(entry: &Entry, first: &Entry, quantity: &Quantity) -> Option<String> {
    let ratio = entry.value(quantity)? / first.value(quantity)?;
    let spread = |entry: &Entry| entry.measured(quantity).map_or(0.0, |e| e.half_width() / e.mean);
    let reach = 100.0 * ratio * spread(entry).hypot(spread(first));
    Some(format!("{:+.1}% ± {reach:.1}%", 100.0 * (ratio - 1.0)))
}

fn flatten(prefix: &str, table: &toml::Table, flat: &mut BTreeMap<String, String>) {
    for (key, value) in table {
        match value {
            toml::Value::Table(inner) => flatten(&format!("{prefix}{key}."), inner, flat),
            _ => {
                let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
                flat.insert(format!("{prefix}{key}"), text);
            }
        }
    }
}

fn show_differences(entries: &[Entry], page: &mut Page) {
    let mut all = vec![BTreeMap::new(); entries.len()];
    for (entry, flat) in entries.iter().zip(&mut all) {
        flatten("", &entry.resolved.settings, flat);
    }
    let keys: BTreeSet<&String> = all.iter().flat_map(BTreeMap::keys).collect();
    let differs = |key: &&String| all.iter().any(|flat| flat.get(*key) != all[0].get(*key));
    let keys: Vec<&String> = keys.into_iter().filter(differs).collect();
    let first = settings::outline(&entries[0].resolved.scenario);
    page.push(html! { p { "The first result is of " (first) "." } });
    if keys.is_empty() {
        return page.push(html! { p { "All have the same settings." } });
    }
    let cell = |flat: &BTreeMap<String, String>, key: &str| {
        flat.get(key).map_or("-", String::as_str).to_owned()
    };
    let names = || entries.iter().map(|entry| entry.name.to_owned());
    // The longer of the two lists runs down the page.
    page.push(if keys.len() > entries.len() {
        let row = |key: &&String| headed(key, all.iter().map(|flat| cell(flat, key)));
        table(&headed("setting", names()), keys.iter().map(row))
    } else {
        let row = |(name, flat): (String, _)| headed(&name, keys.iter().map(|key| cell(flat, key)));
        table(&headed("result", keys.iter().copied().cloned()), names().zip(&all).map(row))
    });
}

/// Only while each run can have a colour of its own.
fn show_histories(entries: &[Entry], page: &mut Page) -> Result<()> {
    let runs: Vec<_> = entries.iter().filter_map(|entry| Some((entry.name, entry.run?))).collect();
    if !(2..=colour::ALL.len()).contains(&runs.len()) {
        return Ok(());
    }
    let histories: Vec<_> =
        runs.iter().map(|(_, run)| History::read(run)).collect::<Result<_>>()?;
    let scenario = runs[0].1.scenario();
    // A stretch of a long run is steadier than one of a short run, so only means over the same
    // length of time can be compared.
    let alike = runs.iter().all(|(_, run)| run.scenario().duration == scenario.duration);
    let chart = |title: String, of: fn(&Stretch) -> f64| {
        let mut chart = match alike {
            true => Chart::new(Axis::linear(timed("time", scenario)), Axis::linear(title)),
            false => Chart::new(
                Axis::log(timed("time since the warm-up", scenario)),
                Axis::linear(title),
            ),
        };
        for (index, (&(name, run), history)) in runs.iter().zip(&histories).enumerate() {
            let line = match alike {
                true => history.means(MARKERS, of),
                false => history.running_means(run.scenario().warmup.units(), of),
            };
            let marked = if alike { &line[..] } else { &line[line.len().saturating_sub(1)..] };
            let series = Series::new(name, colour::nth(index)).line(line.clone(), Stroke::Thin);
            chart.add(series.dots(marked.to_vec(), Marker::nth(index)));
        }
        chart
    };
    let caption = match alike {
        true => "The means in successive stretches of each run, after its warm-up.",
        false => {
            "The runs differ in length, so each line is the mean of all that its run had scored \
             by then. The marker at its end is the run's result."
        }
    };
    let mse = chart(MSE.to_owned(), Stretch::mse);
    let age = chart(timed("mean age", scenario), Stretch::age);
    page.heading("Over time");
    page.figures([
        Figure::new("compare-mse-over-time", "Error", mse).caption(caption),
        Figure::new("compare-age-over-time", "Age", age).caption(caption),
    ])
}

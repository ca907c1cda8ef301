//! The page of a sweep, or of several laid over each other.

mod charts;
mod layout;

use std::fs;
use std::path::Path;

use anyhow::Result;
use aoilab_engine::results::text::{interval, number};
use aoilab_engine::results::{Status, store};
use aoilab_studies::sweep::FullSweep;
use aoilab_studies::sweep::stored::{Method, Point, State, Sweep, files, label};

use super::page::Page;
use super::parts::{Tile, alarm, folded, listing, notes, table, tiles};
use charts::{AGE, ERROR, EXCESS, PAPER, PENALTY, WRONG};
use layout::{Layout, Named};

/// The page of the one sweep in `folder`, with the scenario that it started from.
pub fn page_of(folder: &Path, sweep: &Sweep) -> Result<Page> {
    let enhanced = [crate::settings::is_enhanced(folder)];
    let mut page = page(&[("", sweep)], &enhanced)?;
    if let Some(weighted) = FullSweep::stored_in(folder, sweep).by_weight() {
        page.heading("With the sensors' weights");
        let named = [("", &weighted)];
        let layout = Layout::new(&named, &enhanced);
        let figures = [ERROR, AGE].into_iter().flat_map(|quantity| layout.figures(&quantity));
        page.figures(figures.map(|figure| figure.variant("weighted")))?;
        show_points(&weighted, &mut page);
    }
    let scenario = Some(folder.join(store::files::SCENARIO)).filter(|path| path.is_file());
    if let Some(text) = scenario.and_then(|path| fs::read_to_string(path).ok()) {
        page.push(folded("The scenario, before any key is varied", listing(&text)));
    }
    Ok(page)
}

/// `enhanced` says of each sweep whether its scenario has the enhanced schemes.
pub fn page(sweeps: &[Named], enhanced: &[bool]) -> Result<Page> {
    let mut page = match sweeps {
        [(_, sweep)] => Page::new(&sweep.scenario, &outline(sweep)),
        _ => Page::new("Comparison", &format!("{} stored sweeps", sweeps.len())),
    };
    for &(name, sweep) in sweeps {
        show_state(name, sweep, &mut page);
    }
    match sweeps {
        [(_, sweep)] => page.push(tiles(&headlines(sweep))),
        _ => {
            let row = |&(name, sweep): &Named| {
                vec![name.to_owned(), sweep.scenario.clone(), outline(sweep)]
            };
            page.push(table(&["result", "scenario", "method"], sweeps.iter().map(row)));
        }
    }
    let layout = Layout::new(sweeps, enhanced);
    page.push(notes((layout.left_out() > 0).then(|| {
        let (count, table) = (layout.left_out(), files::TABLE);
        format!("The charts have no room for {count} more combinations, which are in {table}.")
    })));
    let any = |has: fn(&Sweep) -> bool| sweeps.iter().any(|(_, sweep)| has(sweep));
    let quantities = [
        (ERROR, true),
        (AGE, true),
        (PENALTY, any(Sweep::has_own_penalty)),
        (EXCESS, true),
        (WRONG, any(|sweep| sweep.points.iter().any(|point| point.wrong > 0))),
        (PAPER, true),
    ];
    let shown = quantities.iter().filter(|&&(_, shown)| shown);
    page.figures(shown.flat_map(|(quantity, _)| layout.figures(quantity)))?;
    if let [(_, sweep)] = sweeps {
        show_points(sweep, &mut page);
    }
    Ok(page)
}

fn outline(sweep: &Sweep) -> String {
    let method = match sweep.method {
        Method::Theory => "by analysis",
        Method::Simulate => "in virtual time",
        Method::Live => "live",
    };
    let runs = match (sweep.precision, sweep.repetitions) {
        (Some(precision), _) => {
            format!(", each point repeated until within ±{:.2}%", 100.0 * precision.half_width)
        }
        (None, runs @ 2..) => format!(", {runs} runs a point"),
        (None, _) => String::new(),
    };
    format!("Sweep of {}, {method}{runs}", sweep.keys().collect::<Vec<_>>().join(", "))
}

fn show_state(name: &str, sweep: &Sweep, page: &mut Page) {
    let named =
        |text: &str| if name.is_empty() { text.to_owned() } else { format!("{name}: {text}") };
    if sweep.status != Status::Complete {
        let lead = if sweep.status == Status::Failed { "Failed:" } else { "Interrupted:" };
        let cause = sweep.cause.as_deref().unwrap_or("no cause was recorded").trim_end_matches('.');
        page.push(alarm(&named(lead), &format!("{cause}. This page shows the partial result.")));
    }
    if let Some(shard) = sweep.shard {
        let lead = named(&format!("Only shard {shard}:"));
        page.push(alarm(&lead, "`aoilab sweep --merge` joins it with the others."));
    }
    page.push(notes(sweep.warnings.iter().map(|warning| named(warning))));
}

fn headlines(sweep: &Sweep) -> Vec<Tile> {
    let done = || sweep.points.iter().filter(|point| point.state == State::Complete);
    let quantities = [("Least MSE", ERROR), ("Least age", AGE), ("Least penalty", PENALTY)];
    let quantities = quantities.into_iter().take(2 + usize::from(sweep.has_own_penalty()));
    let least = quantities.filter_map(|(title, quantity)| {
        let values = done().filter_map(|point| Some((quantity.value(point)?, point)));
        let (value, point) = values.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let tile = match (quantity.measured)(point) {
            Some(estimate) => Tile::estimate(title, Some(estimate)),
            None => Tile::new(title, number(value)).detail("by analysis"),
        };
        let settings =
            point.settings.iter().map(|(key, value)| format!("{key} = {}", label(value)));
        Some(settings.fold(tile, Tile::detail))
    });
    let skipped = sweep.points.iter().filter(|point| point.state == State::Skipped).count();
    let count = Tile::new("Points done", format!("{} of {}", done().count(), sweep.points.len()));
    let count =
        (skipped > 0).then(|| format!("{skipped} skipped")).into_iter().fold(count, Tile::detail);
    least.chain([count]).collect()
}

fn show_points(sweep: &Sweep, page: &mut Page) {
    type Cell = fn(&Point) -> Option<String>;
    let (always, own_penalty) = (true, sweep.has_own_penalty());
    let has_doubts = sweep.points.iter().any(|point| point.intervals_trusted == Some(false));
    let columns: [(&str, bool, Cell); 11] = [
        ("MSE [95%]", always, |p| p.mse.map(Some).map(interval)),
        ("age [95%]", always, |p| p.age.map(Some).map(interval)),
        ("penalty [95%]", own_penalty, |p| p.penalty.map(Some).map(interval)),
        ("MSE, analysis", always, |p| Some(number(p.theory?.mse))),
        ("age, analysis", always, |p| Some(number(p.theory?.age))),
        ("penalty, analysis", own_penalty, |p| Some(number(p.theory?.penalty))),
        ("floor", always, |p| p.floor.map(number)),
        ("runs", sweep.precision.is_some(), |p| Some(p.runs.to_string())),
        ("degraded runs", always, |p| Some(p.live?.degraded.to_string())),
        ("trusted", has_doubts, |p| {
            Some(if p.intervals_trusted? { "yes" } else { "no" }.to_owned())
        }),
        ("note", always, |p| {
            p.note.clone().or((p.state == State::Unfinished).then(|| "unfinished".to_owned()))
        }),
    ];
    let used = |&&(_, wanted, cell): &&(&str, bool, Cell)| {
        wanted && sweep.points.iter().any(|point| cell(point).is_some())
    };
    let columns: Vec<_> = columns.iter().filter(used).collect();
    let titles: Vec<&str> = sweep.keys().chain(columns.iter().map(|column| column.0)).collect();
    let row = |point: &Point| {
        let settings = sweep.keys().map(|key| point.settings.get(key).map(label));
        let cells = settings.chain(columns.iter().map(|column| column.2(point)));
        cells.map(Option::unwrap_or_default).collect()
    };
    page.heading("Every point");
    page.push(table(&titles, sweep.points.iter().map(row)));
}

//! The page of a log's age, and of several side by side.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::Result;
use aoilab_age::text::{self, MEASURE_TITLES, Unit};
use aoilab_age::{AgeResult, DISTRIBUTION, read_result};
use aoilab_engine::files;
use aoilab_model::stats::Average;
use maud::{Markup, html};

use crate::page::{Figure, Page};
use crate::parts::{Tile, alarm, notes, table, tiles};
use crate::plot::{Axis, Chart, Point, Series, Stroke, colour};
use crate::run::rows;

const CLOSE_UP_UPDATES: usize = 40;

pub fn page(folder: &Path) -> Result<Page> {
    let result = read_result(folder)?;
    let mut page =
        Page::new(&result.input, &format!("Age of information: {}", text::outline(&result)));
    if let Some(cause) = &result.cause {
        page.push(alarm("Cut short:", &format!("{cause}. This page shows what was measured.")));
    }
    page.push(tiles(&headlines(&result)));
    page.push(notes(&result.warnings));
    if result.all.age.is_some() {
        page.heading("Age");
        let shares = shares_above(&[("", folder)], Some(&result))?;
        page.figures([over_time(folder, &result)?, close_up(folder, &result)?, shares])?;
    }
    page.heading("Measures");
    page.push(table(&MEASURE_TITLES, text::measure_rows(&result)));
    if result.per_source.len() > 1 {
        page.heading("Sources, the stalest first");
        page.push(titled(text::side_by_side("source", &text::stalest_first(&result))));
    }
    if let Some(read) = &result.read {
        page.heading("How the log was read");
        page.push(table(&["what", "where"], text::reading_rows(read)));
    }
    Ok(page)
}

pub fn comparison(folders: &[PathBuf], names: &[String]) -> Result<Page> {
    let results: Vec<AgeResult> =
        folders.iter().map(|it| read_result(it)).collect::<Result<_>>()?;
    let names = || names.iter().map(String::as_str);
    let mut page =
        Page::new("Comparison", &format!("The age of information in {} logs", results.len()));
    page.push(titled(text::side_by_side(
        "result",
        &Vec::from_iter(names().zip(results.iter().map(|it| &it.all))),
    )));
    let deadlines: Vec<_> = results.iter().filter_map(|result| result.deadline).collect();
    let differ = deadlines.windows(2).any(|two| two[0] != two[1]);
    page.push(notes(
        differ.then_some("The deadlines differ, so the shares past them do not compare."),
    ));
    let warnings = names()
        .zip(&results)
        .flat_map(|(name, it)| it.warnings.iter().map(move |text| format!("{name}: {text}")));
    page.push(notes(warnings));
    page.figures([shares_above(
        &Vec::from_iter(names().zip(folders.iter().map(PathBuf::as_path))),
        None,
    )?
    .wide()])?;
    Ok(page)
}

/// Tables whose first rows have the titles.
fn titled(tables: [Vec<Vec<String>>; 2]) -> Markup {
    html! { @for rows in &tables { (table(&rows[0], rows[1..].to_vec())) } }
}

fn headlines(result: &AgeResult) -> Vec<Tile> {
    let tile = |label: &str, unit: Unit, average: Option<Average>| {
        let (tile, interval) =
            (Tile::new(label, unit.show(average?.mean)), unit.interval(average?.ci95));
        Some(if interval == "-" { tile } else { tile.detail(format!("95%: {interval}")) })
    };
    let all = &result.all;
    let highest = Unit::Seconds.show(all.max_peak_age.unwrap_or_default().units());
    let deadline = format!("Time above {} s", result.deadline.unwrap_or_default());
    let tiles = [
        tile("Mean age", Unit::Seconds, all.age),
        tile("Mean delay", Unit::Seconds, all.delay),
        tile("Mean peak age", Unit::Seconds, all.mean_peak_age)
            .map(|it| it.detail(format!("highest {highest}"))),
        tile(&deadline, Unit::Share, all.above_deadline),
        tile("Loss", Unit::Share, all.loss),
        tile("RMS error of holding", Unit::Plain, all.held_rms_error),
    ];
    tiles.into_iter().flatten().collect()
}

fn over_time(folder: &Path, result: &AgeResult) -> Result<Figure> {
    let columns = ["start", "end", "age", "max_age"];
    let rows = rows::collect(&folder.join(files::HISTORY), columns, |row| row.numbers())?;
    let steps = |column: usize| {
        let mut points: Vec<Point> = Vec::new();
        for row in &rows {
            if points.last().is_some_and(|&(last_end, _)| last_end < row[0]) {
                points.push((row[0], f64::NAN));
            }
            points.extend([(row[0], row[column]), (row[1], row[column])]);
        }
        points
    };
    let mut chart = Chart::new(Axis::linear("time (s)"), Axis::linear("age (s)").including_zero());
    chart.add(Series::new("highest in each stretch", colour::SKY).line(steps(3), Stroke::Thin));
    chart.add(Series::new("mean of each stretch", colour::BLUE).line(steps(2), Stroke::Thin));
    chart.extend(
        result
            .all
            .age
            .map(|age| Series::new("mean age", colour::BLACK).level(age.mean, Stroke::Dashed)),
    );
    let caption = "Each stretch is 1/500 of the log, and takes in every source.";
    Ok(Figure::new("age", "The whole log", chart).caption(caption).wide())
}

fn close_up(folder: &Path, result: &AgeResult) -> Result<Figure> {
    let scored = result.per_source.iter().position(|source| source.measures.age.is_some());
    let (wanted, mut points) = (scored.unwrap_or_default(), Vec::new());
    rows::scan(&folder.join(files::UPDATES), ["flow", "time", "peak_age", "delay"], |row| {
        let [flow, at, peak, age] = row.numbers()?;
        if flow == wanted as f64 {
            points.extend([(at, peak), (at, age)]);
        }
        let done = flow > wanted as f64 || points.len() >= 2 * CLOSE_UP_UPDATES;
        Some(if done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    let name =
        result.per_source.get(wanted).map(|it| text::printable(&it.source)).unwrap_or_default();
    let mut chart = Chart::new(Axis::linear("time (s)"), Axis::linear("age (s)").including_zero());
    chart.add(Series::new(name, colour::BLUE).line(points, Stroke::Solid));
    let caption =
        "The age grows with time, and falls to a message's delay when a newer one arrives.";
    Ok(Figure::new("age-zoom", "The first updates", chart).caption(caption))
}

/// `marked` is the result whose deadline is drawn.
fn shares_above(named: &[(&str, &Path)], marked: Option<&AgeResult>) -> Result<Figure> {
    let read = |&(_, folder): &(&str, &Path)| {
        rows::collect(&folder.join(DISTRIBUTION), ["age", "share_above"], |row| {
            row.numbers().map(Point::from)
        })
    };
    let curves: Vec<Vec<Point>> = named.iter().map(read).collect::<Result<_>>()?;
    let ages = Axis::suited_to("age (s)", curves.iter().flatten().map(|&(age, _)| age));
    let mut chart = Chart::new(ages, Axis::log("share of the time above"));
    for (index, (&(name, _), curve)) in named.iter().zip(curves).enumerate() {
        chart.add(
            Series::new(name, colour::nth(index))
                .line(curve, Stroke::nth(index / colour::ALL.len())),
        );
    }
    let deadline = marked.and_then(|result| result.deadline).filter(|_| !chart.is_empty());
    chart.extend(
        deadline
            .map(|at| Series::new("deadline", colour::VERMILION).rule(at.units(), Stroke::Dotted)),
    );
    let caption = "For each age, the share of the time for which the receiver's was higher.";
    Ok(Figure::new("age-distribution", "How often it is that old", chart).caption(caption))
}

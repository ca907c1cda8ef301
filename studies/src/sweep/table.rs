//! `sweep.csv`: one row for each point, with the same columns whatever the method.

use anyhow::Result;
use aoilab_model::analysis::Theory;
use aoilab_model::stats::Estimate;
use serde_json::Value;

use super::stored::{Method, Point, Sweep, label};
use super::weighted::{FullSweep, Weights};

pub fn csv(sweep: &Sweep) -> Result<String> {
    with_columns(sweep, |_| Vec::new())
}

/// With the weighted means too, where the sweep has any.
#[doc(hidden)]
pub fn full_csv(sweep: &FullSweep) -> Result<String> {
    if !sweep.is_weighted() {
        return csv(sweep);
    }
    with_columns(sweep, |point| {
        let Weights { means, weighted_theory } = sweep.weighted[point];
        let mut cells = Vec::new();
        for (name, it) in
            [("weighted_mse", means.weighted_mse), ("weighted_age", means.weighted_age)]
        {
            cells.push((name.to_owned(), it.map(|it| it.mean).into()));
            cells.push((format!("{name}_low"), it.map(|it| it.ci95[0]).into()));
            cells.push((format!("{name}_high"), it.map(|it| it.ci95[1]).into()));
        }
        cells.push(("bound".to_owned(), weighted_theory.and_then(|theory| theory.bound).into()));
        cells
    })
}

fn with_columns(sweep: &Sweep, more: impl Fn(usize) -> Vec<(String, Value)>) -> Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let names = cells(&Point::default(), sweep.method).into_iter().chain(more(0)).map(|it| it.0);
    writer.write_record(sweep.keys().map(without_formula).chain(names))?;
    for (place, point) in sweep.points.iter().enumerate() {
        let values = cells(point, sweep.method).into_iter().chain(more(place)).map(|it| it.1);
        writer.write_record(point.settings.values().cloned().chain(values).map(|x| cell(&x)))?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

fn cells(point: &Point, method: Method) -> Vec<(String, Value)> {
    let theory = |of: fn(Theory) -> f64| point.theory.map(of);
    let exact = |of| theory(of).filter(|_| method == Method::Theory);
    let mut cells = Vec::new();
    let mut interval = |name: &str, estimate: Option<Estimate>, exact: Option<f64>| {
        cells.push((name.to_owned(), estimate.map(|estimate| estimate.mean).or(exact).into()));
        for (end, suffix) in ["low", "high"].into_iter().enumerate() {
            cells.push((format!("{name}_{suffix}"), estimate.map(|it| it.ci95[end]).into()));
        }
    };
    interval("mse", point.mse, exact(|theory| theory.mse));
    interval("age", point.age, exact(|theory| theory.age));
    interval("penalty", point.penalty, exact(|theory| theory.penalty));
    interval("held_mse", point.held_mse, None);
    if method == Method::Live {
        interval("twin_mse", point.live.and_then(|live| live.twin_mse), None);
        interval("twin_age", point.live.and_then(|live| live.twin_age), None);
        interval("excess_age", point.live.and_then(|live| live.excess_age), None);
        cells.push(("degraded".to_owned(), point.live.map(|live| live.degraded).into()));
    }
    let counted = |count: u64| Value::from((point.runs > 0).then_some(count));
    let rest = [
        ("theory_mse_paper", theory(|theory| theory.mse_paper).into()),
        ("theory_mse", theory(|theory| theory.mse).into()),
        ("theory_age", theory(|theory| theory.age).into()),
        ("theory_penalty", theory(|theory| theory.penalty).into()),
        ("threshold", point.threshold.map(|threshold| threshold.units()).into()),
        ("floor", point.floor.into()),
        ("runs", point.runs.into()),
        ("delivered", counted(point.delivered)),
        ("wrong", counted(point.wrong)),
        ("intervals_trusted", point.intervals_trusted.into()),
        ("state", serde_json::to_value(point.state).unwrap_or_default()),
        ("note", point.note.clone().into()),
    ];
    cells.extend(rest.map(|(name, value)| (name.to_owned(), value)));
    cells
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => without_formula(text),
        _ => label(value),
    }
}

/// Text that a spreadsheet would run as a formula gets an apostrophe in front.
fn without_formula(text: &str) -> String {
    let risky =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if risky { format!("'{text}") } else { text.to_owned() }
}

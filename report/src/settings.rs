//! The scenario that is stored with a result.

use std::path::Path;

use anyhow::Result;
use aoilab_engine::experiment::ScenarioFile;
use aoilab_engine::results::store::files;
use aoilab_engine::results::text::number;
use aoilab_model::registry::{Registry, own_parts};
use aoilab_model::scenario::{Draft, Resolved, Sampling, Scenario};
use aoilab_model::time::Span;
use maud::{Markup, html};

use super::parts::{folded, listing, prose};

/// Every default is written out, so not even a recording has to be read.
pub fn read(folder: &Path) -> Result<Resolved> {
    let file = ScenarioFile::load(&folder.join(files::SCENARIO))?;
    Ok(file.draft().with_registry(Registry::for_reading()).resolve()?)
}

/// Whether there is one kind of link, on its own channel, that samples and decodes as in the paper.
/// Only then does the paper's law of delays describe it.
pub(crate) fn has_papers_epochs(resolved: &Resolved) -> bool {
    let whole = Draft::parse(files::SCENARIO, resolved.settings.to_string().as_bytes())
        .and_then(|draft| draft.with_registry(Registry::for_reading()).resolve_whole());
    whole.is_ok_and(|whole| {
        let extras = whole.extras();
        whole.sensors.len() == 1
            && extras.access().is_none()
            && extras.sampling == Sampling::Policy
            && extras.processing.per_bit == Span::ZERO
            && extras.beyond_analysis().is_none()
    })
}

/// Whether the scenario in `folder` has the enhanced schemes. A sweep's own result does not say.
pub fn is_enhanced(folder: &Path) -> bool {
    let stated = || {
        let settings: toml::Table =
            std::fs::read_to_string(folder.join(files::SCENARIO)).ok()?.parse().ok()?;
        Some(
            settings.get("protocol")?.get("enhanced").and_then(toml::Value::as_bool) != Some(false),
        )
    };
    folder.join(files::SCENARIO).is_file() && stated().unwrap_or(false)
}

/// An axis title for a time, which for a recording is in its own seconds.
pub fn timed(quantity: &str, scenario: &Scenario) -> String {
    format!("{quantity} ({})", time_unit(scenario))
}

pub fn time_unit(scenario: &Scenario) -> &'static str {
    if scenario.source.trace.is_some() { "s" } else { "model units" }
}

pub const MSE: &str = "mean squared error (signal units²)";
pub const SIGNAL: &str = "value (signal units)";

/// The link in the paper's symbols.
pub fn outline(scenario: &Scenario) -> String {
    let short = |value: f64| number(value).parse().unwrap_or(value);
    format!(
        "{}, (l, n) = ({}, {}), θ = {}, ε = {}, bit time {}, β = {}",
        scenario.scheme_name(),
        scenario.quantizer.bits,
        scenario.code.length,
        short(scenario.source.process.theta),
        scenario.channel.conditions.crossover,
        scenario.channel.bit_time,
        scenario.receiver.processing_time,
    )
    .replace(" = ", "\u{a0}=\u{a0}")
}

pub fn show(resolved: &Resolved, command: &str) -> Markup {
    let repeat = match own_parts(&resolved.settings).next() {
        Some((_, label)) => format!("Only the program that has `{label}` can repeat it."),
        None => format!("In this folder, `aoilab {command} {}` repeats it.", files::SCENARIO),
    };
    folded(
        "Every setting",
        html! { p { (prose(&repeat)) } (listing(&resolved.settings.to_string())) },
    )
}

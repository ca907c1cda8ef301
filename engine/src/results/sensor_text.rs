//! The sections of a result that a summary lacks, as a terminal shows them.

use std::fmt::{self, Formatter};

use super::text::{interval, number, percent_interval, table};
use super::{RunResult, SensorSummary, WeightedMeans};

const MAX_ROWS: usize = 20;

/// The titles, and then a row for each `[[sensor]]` entry.
pub fn sensor_rows(sensors: &[SensorSummary]) -> Vec<Vec<String>> {
    let titles = ["sensor", "count", "weight", "MSE [95%]", "age [95%]", "updates", "airtime"];
    let row = |(place, it): (usize, &SensorSummary)| {
        let airtime = it.airtime.map_or("-".to_owned(), |share| format!("{:.1}%", 100.0 * share));
        let [mse, age] = [it.mse, it.age].map(interval);
        let [place, count, updates] = [place as u64 + 1, it.count.into(), it.delivered];
        let [place, count, updates] = [place, count, updates].map(|whole| whole.to_string());
        vec![place, count, it.weight.to_string(), mse, age, updates, airtime]
    };
    let rows = sensors.iter().enumerate().map(row);
    [titles.map(str::to_owned).into()].into_iter().chain(rows).collect()
}

pub(super) fn write_sections(f: &mut Formatter<'_>, result: &RunResult) -> fmt::Result {
    if let Some(peak) = result.mean_peak_age {
        let quantiles = result.age_quantiles.iter();
        let quantiles =
            quantiles.map(|(key, age)| format!("{}% {}", &key[1..], number(age.units())));
        let (peak, quantiles) = (interval(Some(peak)), quantiles.collect::<Vec<_>>().join(", "));
        writeln!(f, "Mean peak age {peak}; the age's quantiles: {quantiles}")?;
    }
    if result.above_deadline.is_some() {
        writeln!(f, "Share of the time above the deadline: {}", interval(result.above_deadline))?;
    }
    if let Some(threshold) = result.error_threshold {
        writeln!(f, "Error threshold: {}", number(threshold))?;
    }
    if result.sensors.is_empty() {
        return Ok(());
    }
    writeln!(f, "\n{}", table(&weighted_rows(result)))?;
    write!(f, "{}", table(&sensor_rows(&result.sensors[..result.sensors.len().min(MAX_ROWS)])))?;
    if let more @ 1.. = result.sensors.len().saturating_sub(MAX_ROWS) {
        writeln!(f, "and {more} more, which --json gives")?;
    }
    let Some(sharing) = &result.sharing else { return Ok(()) };
    write!(f, "Access {}, {} collisions", sharing.access.escape_debug(), sharing.collisions)?;
    match sharing.above_bound {
        Some(above) => writeln!(f, "; weighted age over the bound: {}", percent_interval(above)),
        None => writeln!(f),
    }
}

fn weighted_rows(result: &RunResult) -> Vec<Vec<String>> {
    let row = |label: &str, [mse, age]: [String; 2]| vec![label.to_owned(), mse, age];
    let cells = |means: WeightedMeans| [means.weighted_mse, means.weighted_age].map(interval);
    let label = if result.summary.timing.is_some() { "live" } else { "virtual time" };
    let theory = result.weighted_theory.unwrap_or_default();
    let by_theory = theory.weighted_mse.zip(theory.weighted_age);
    let rows = [
        Some(row("weighted", ["MSE [95%]", "age [95%]"].map(str::to_owned))),
        Some(row(label, cells(result.weighted))),
        result.weighted_twin.map(|twin| row("virtual-time twin", cells(twin))),
        by_theory.map(|(mse, age)| row("theory", [mse, age].map(number))),
        theory.bound.map(|bound| row("lower bound", [String::new(), number(bound)])),
    ];
    rows.into_iter().flatten().collect()
}

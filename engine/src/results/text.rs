//! Results as a terminal shows them.

use std::fmt::{self, Display, Formatter};

use aoilab_model::analysis::Capacity;
use aoilab_model::scenario::{NetworkMode, Penalty, Scenario};
use aoilab_model::stats::Estimate;

use super::{NetworkSummary, RunResult, Status, Summary, Timing, Twin, Verdict};

/// Four significant digits, also where rounding carries to the next power of ten.
pub fn number(value: f64) -> String {
    let magnitude = if value == 0.0 { 0 } else { (value.abs() * 1.00005).log10().floor() as i32 };
    match magnitude {
        -4..=6 => format!("{value:.*}", (3 - magnitude).max(0) as usize),
        _ => format!("{value:.3e}"),
    }
}

pub fn interval(estimate: Option<Estimate>) -> String {
    estimate.map_or("-".to_owned(), |Estimate { mean, ci95: [low, high] }| {
        format!("{} [{}, {}]", number(mean), number(low), number(high))
    })
}

/// A share as a signed percentage.
pub fn percent(share: f64) -> String {
    format!("{:+.2}%", 100.0 * share)
}

pub fn percent_interval(Estimate { mean, ci95: [low, high] }: Estimate) -> String {
    format!("{} [{}, {}]", percent(mean), percent(low), percent(high))
}

/// Left-aligned columns, three spaces apart.
pub fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max()
    };
    let line = |row: &Vec<String>| {
        let pad = |(column, cell)| format!("{cell:0$}   ", width(column).unwrap_or_default());
        row.iter().enumerate().map(pad).collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// The scenario in one line.
pub fn heading(name: &str, scenario: &Scenario) -> String {
    let (scheme, bits, length) =
        (scenario.scheme_name(), scenario.quantizer.bits, scenario.code.length);
    format!("{}: {scheme}, (l, n) = ({bits}, {length})", name.escape_debug())
}

/// Says so if an ideal link carries more than the channel can.
pub fn capacity_note(capacity: &Capacity) -> Option<String> {
    let carried = capacity.ideal_bits_per_unit.filter(|_| capacity.exceeded)?;
    Some(format!(
        "This ideal link delivers {} bits per unit over a channel of capacity {}, so no real link \
         can do the same.",
        number(carried),
        number(capacity.bits_per_unit)
    ))
}

pub struct SummaryText<'a>(pub &'a Summary, pub &'a Scenario);

/// A summary with the sections that only some runs have.
pub struct ResultText<'a>(pub &'a RunResult, pub &'a Scenario);

impl Display for SummaryText<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write(f, None)
    }
}

impl Display for ResultText<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        SummaryText(&self.0.summary, self.1).write(f, Some(self.0))
    }
}

impl SummaryText<'_> {
    fn write(&self, f: &mut Formatter<'_>, result: Option<&RunResult>) -> fmt::Result {
        let network = result.and_then(|result| result.network.as_ref());
        let network_twin = network.and_then(|network| network.twin);
        let SummaryText(summary, scenario) = *self;
        let flows =
            if summary.flows > 1 { format!(", {} flows", summary.flows) } else { String::new() };
        let heading = heading(&summary.scenario, scenario);
        writeln!(f, "{heading}, {} units{flows}, seed {}", summary.duration, summary.seed)?;
        if summary.status != Status::Complete {
            let status = if summary.status == Status::Failed { "Failed" } else { "Interrupted" };
            let cause = summary.cause.as_deref().unwrap_or_default();
            writeln!(f, "{status} at time {}: {cause}", number(summary.reached.units()))?;
        }
        writeln!(f, "\n{}", table(&self.answers(network_twin)))?;
        let [samples, attempts, delivered, wrong, bits, flips] =
            ["samples", "attempts", "delivered", "wrong", "bits", "flips"]
                .map(|key| summary.count(key));
        writeln!(
            f,
            "{samples} samples, {attempts} attempts, {delivered} delivered ({wrong} wrong), \
             {bits} bits ({flips} flipped)"
        )?;
        self.details(f)?;
        result.map_or(Ok(()), |result| super::sensor_text::write_sections(f, result))?;
        if let Some(network) = network {
            write_network(f, network)?;
        }
        if let Some(timing) = &summary.timing {
            write_timing(f, timing, network_twin.is_some())?;
        }
        let mut notes =
            capacity_note(&summary.capacity).into_iter().chain(summary.warnings.clone());
        notes.try_for_each(|note| writeln!(f, "Note: {note}"))
    }

    fn answers(&self, network_twin: Option<Twin>) -> Vec<Vec<String>> {
        let SummaryText(summary, scenario) = *self;
        let columns = if scenario.protocol.penalty == Penalty::Mse { 3 } else { 4 };
        let mut rows = Vec::new();
        let mut row = |label: &str, cells: &[String]| {
            rows.push([label.to_owned()].iter().chain(cells).take(columns).cloned().collect());
        };
        row("", &["MSE [95%]", "age [95%]", "penalty [95%]"].map(str::to_owned));
        let live = summary.timing.is_some();
        let measured = [summary.mse, summary.age, summary.penalty].map(interval);
        let cells = |twin: Twin| [twin.mse, twin.age, twin.penalty].map(interval);
        if let Some((twin, network_twin)) = summary.twin.zip(network_twin) {
            row("virtual-time twin", &cells(twin));
            row("twin with this network", &cells(network_twin));
        }
        row(if live { "live" } else { "virtual time" }, &measured);
        if let Some(twin) = summary.twin.filter(|_| network_twin.is_none()) {
            row("virtual-time twin", &cells(twin));
        }
        if let Some(theory) = summary.theory {
            row("theory, Lloyd-Max", &[theory.mse, theory.age, theory.penalty].map(number));
            row("theory, the paper", &[theory.mse_paper, theory.age].map(number));
        }
        if let Some(trace) = &summary.trace {
            row("holding the last value", &[interval(summary.held_mse)]);
            if let Some(theory) = trace.ou_prediction {
                row("OU prediction", &[theory.mse, theory.age, theory.penalty].map(number));
            }
        }
        if let Some(floor) = summary.capacity.floor {
            row("floor with no genie", &[number(floor)]);
        }
        rows
    }

    fn details(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let summary = self.0;
        if let Some(trace) = &summary.trace {
            writeln!(
                f,
                "RMS error in the signal's units: {}; holding the last value: {}\n\
                 {:.2}% of samples overloaded the quantizer; {:.1}% of the time was scored",
                interval(trace.rms_error),
                interval(trace.held_rms_error),
                100.0 * trace.overload_rate,
                100.0 * trace.scored_share,
            )?;
        }
        let jittered = self.1.receiver.processing_jitter.ticks() > 0;
        let rates = summary.rates.iter().filter(|(key, _)| jittered || *key != "processing_time");
        let rates: Vec<_> = rates
            .map(|(key, rate)| {
                format!("{key} {} ({})", number(rate.achieved), number(rate.requested))
            })
            .collect();
        if rates.len() > 1 {
            writeln!(f, "Achieved (requested): {}", rates.join(", "))?;
        }
        let mut ages: Vec<f64> =
            summary.per_flow.iter().filter_map(|flow| Some(flow.age?.mean)).collect();
        ages.sort_by(f64::total_cmp);
        if let [least, .., most] = ages[..] {
            let median = ages[(ages.len() - 1) / 2].midpoint(ages[ages.len() / 2]);
            let [least, median, most] = [least, median, most].map(number);
            writeln!(f, "Age per flow: least {least}, median {median}, most {most}")?;
        }
        let estimated =
            summary.clocks.as_ref().filter(|c| c.roles.values().any(|role| !role.shared));
        if let Some(clocks) = estimated {
            let bound = number(clocks.age_uncertainty.units());
            writeln!(
                f,
                "Clocks: corrected for offset and drift, which leaves the age uncertain by {bound}"
            )?;
        }
        Ok(())
    }
}

/// The titles, and then a row for each leg.
pub fn network_rows(network: &NetworkSummary) -> Vec<Vec<String>> {
    let titles = ["network leg", "delay (ms)", "99% (ms)", "jitter (ms)", "packets", "lost"];
    let rows = network.named_legs().map(|(name, leg)| {
        let delays = [leg.delay_us.mean, leg.delay_us.p99, leg.jitter_us];
        let delays = delays.map(|micros| format!("{:.3}", micros / 1e3));
        [name].into_iter().chain(delays).chain([leg.packets, leg.lost].map(|n| n.to_string()))
    });
    [titles.map(str::to_owned).into()].into_iter().chain(rows.map(Vec::from_iter)).collect()
}

/// What the network did to the age, or would have done.
pub fn network_effect(network: &NetworkSummary) -> Option<String> {
    let added = |added| format!("The network moves the twin's age by {}.", percent_interval(added));
    let hidden = |hidden| {
        format!("The grace hid network delay worth {} of the age.", percent_interval(hidden))
    };
    network.added_age.map(added).or(network.hidden_age.map(hidden))
}

fn write_network(f: &mut Formatter<'_>, network: &NetworkSummary) -> fmt::Result {
    if network.mode == NetworkMode::Measure && !network.legs.is_empty() {
        writeln!(f, "\n{}", table(&network_rows(network)))?;
    }
    network_effect(network).map_or(Ok(()), |effect| writeln!(f, "{effect}"))
}

fn write_timing(f: &mut Formatter<'_>, timing: &Timing, with_network: bool) -> fmt::Result {
    let late = timing.lateness_us;
    writeln!(
        f,
        "Timer lateness: mean {:.0} us, median {:.0} us, 99% {:.0} us, max {:.0} us",
        late.mean, late.p50, late.p99, late.max
    )?;
    if let (Some(excess), Some(parts)) = (timing.excess_age, timing.excess_parts) {
        let parts = parts.named().map(|(name, share)| format!("{name} {}", percent(share)));
        let twin = if with_network { "that of the twin with this network" } else { "the twin's" };
        writeln!(f, "Age over {twin}: {}\n  {}", percent_interval(excess), parts.join(", "))?;
    }
    match (timing.verdict, &timing.explanation) {
        (Verdict::Faithful, _) if timing.excess_age.is_none() => writeln!(
            f,
            "Verdict: faithful, going by timers and packets alone. No twin could check the age."
        ),
        (Verdict::Faithful, _) => writeln!(f, "Verdict: faithful. The host kept up."),
        (Verdict::Degraded, why) => {
            writeln!(f, "Verdict: degraded. {}", why.as_deref().unwrap_or_default())
        }
    }
}

//! The sections on the channel, the recording and the flows.

use anyhow::Result;
use aoilab_engine::results::text::{interval, number};
use aoilab_engine::results::{EventSummary, FlowSummary, Summary};
use aoilab_model::stats::Estimate;
use aoilab_proto::role::{Count, FateCount, Rate};
use maud::{Markup, html};

use super::Run;
use crate::page::{Figure, Page};
use crate::parts::{exact, folded, listing, mapped, table};
use crate::plot::{Axis, Chart, Marker, Series, Stroke, colour};
use crate::settings::{MSE, timed};

/// With more flows than this, a chart shows them as a line, with their intervals as a band.
const MOST_ERROR_BARS: usize = 64;

pub fn channel(run: &Run, page: &mut Page) {
    let summary = &run.summary;
    page.heading("The channel");
    let rates = Rate::ALL.into_iter().filter_map(|rate| {
        let (found, what) = (summary.rates.get(rate.key())?, rate.help().trim_end_matches('.'));
        Some(vec![what.to_owned(), number(found.requested), number(found.achieved)])
    });
    if !summary.rates.is_empty() {
        page.push(table(&["effect", "requested", "achieved"], rates));
    }
    if !summary.events.is_empty() {
        page.push(html! {
            p { "The plots mark these changes by number. Requested rates are averaged over them." }
        });
        let rows = (1..).zip(&summary.events).map(event_row);
        page.push(table(&["change", "time", "new settings"], rows));
    }
}

fn event_row((index, event): (u32, &EventSummary)) -> Vec<String> {
    let settings: Vec<_> = event.settings.iter().map(|(key, to)| format!("{key} = {to}")).collect();
    let kind = if event.manual { "manual" } else { "scheduled" };
    vec![
        format!("{index}, {kind}"),
        ((event.at.units() * 1e4).round() / 1e4).to_string(),
        settings.join(", "),
    ]
}

pub fn counts(summary: &Summary) -> Markup {
    let counted = Count::ALL.map(|count| (count.key(), count.help())).into_iter();
    let fates = FateCount::ALL.map(|fate| (fate.key(), fate.help()));
    let derived = [
        ("unheard_samples", "Samples that were lost, overtaken, or still on their way at the end."),
        ("delivered", "Updates of the estimate."),
        ("wrong", "Updates from a word that was accepted but wrong."),
    ];
    // A count that the result lacks was not kept, which is not the same as zero.
    let row = |(key, help): (&str, &str)| {
        Some(vec![key.to_owned(), summary.counts.get(key)?.to_string(), help.to_owned()])
    };
    let rows = counted.chain(fates).chain(derived).filter_map(row);
    folded("Every count", table(&["name", "count", "meaning"], rows))
}

pub fn recording(run: &Run, page: &mut Page) -> Result<()> {
    let Some(trace) = &run.summary.trace else { return Ok(()) };
    page.heading("The recording");
    let answers = [
        ("this link", run.summary.mse),
        ("holding the last value", run.summary.held_mse),
        ("OU prediction", trace.ou_prediction.map(|theory| exact(theory.mse))),
    ];
    let answers: Vec<_> =
        answers.into_iter().filter_map(|(name, mse)| Some((name, mse?))).collect();
    let root = |mse| mapped(mse, f64::sqrt);
    let x = Axis::linear("root mean squared error (signal units)").including_zero();
    let mut chart = Chart::new(x, Axis::rows(answers.iter().map(|&(name, _)| name)));
    let rows: Vec<(f64, Estimate)> =
        (0..).map(f64::from).zip(answers.iter().map(|&(_, mse)| root(mse))).collect();
    let (rows, predicted) = rows.split_at(rows.len() - usize::from(trace.ou_prediction.is_some()));
    let predicted = predicted.iter().map(|(row, rms)| (rms.mean, *row));
    chart.add(Series::new("analysis", colour::BLACK).ticks(predicted));
    let measured = Series::new("measured, 95% interval", colour::BLUE);
    chart.add(measured.estimates_in_rows(rows, Marker::Circle));
    let figure = Figure::new("baselines", "Error in the signal's own units", chart).caption(
        "Holding the last value uses the same updates, and does not let them decay. The OU \
         prediction is the analysis of the Ornstein-Uhlenbeck process that the link assumes.",
    );
    let cell =
        |mse: Estimate| if mse == exact(mse.mean) { number(mse.mean) } else { interval(Some(mse)) };
    let rows = answers.iter().map(|&(name, mse)| vec![name.to_owned(), cell(root(mse))]);
    let shares = [
        ("quantizer overload rate", format!("{:.2}% of samples", 100.0 * trace.overload_rate)),
        ("time scored, long gaps aside", format!("{:.1}%", 100.0 * trace.scored_share)),
    ];
    let text = html! {
        div {
            (table(&["estimate", "RMS error [95%]"], rows))
            @for (name, share) in shares { div { b { (name) } ": " (share) } }
        }
    };
    page.figures_beside([figure], text)?;
    page.push(folded("What was read from the file", listing(&format!("{:#}", trace.read))));
    Ok(())
}

pub fn flows(run: &Run, page: &mut Page) -> Result<()> {
    let summary = &run.summary;
    if summary.flows < 2 {
        return Ok(());
    }
    page.heading("Each flow");
    let chart = |title: String,
                 pooled: Option<Estimate>,
                 of: fn(&FlowSummary) -> Option<Estimate>| {
        let values = summary.per_flow.iter().filter_map(|flow| Some((flow.flow.into(), of(flow)?)));
        let values: Vec<(f64, Estimate)> = values.collect();
        let mut chart = Chart::new(Axis::whole("flow"), Axis::linear(title));
        let each = Series::new("each flow, 95% interval", colour::BLUE);
        chart.add(if values.len() <= MOST_ERROR_BARS {
            each.estimates(&values, Marker::Circle)
        } else {
            each.band(&values).line(values.iter().map(|(x, y)| (*x, y.mean)), Stroke::Thin)
        });
        let all = Series::new("pooled", colour::VERMILION);
        chart.extend(pooled.map(|pooled| all.level(pooled.mean, Stroke::Dashed)));
        chart
    };
    let age = chart(timed("mean age", run.scenario()), summary.age, |flow| flow.age);
    let mse = chart(MSE.to_owned(), summary.mse, |flow| flow.mse);
    let caption = "Each flow's mean after the warm-up. The dashed line is the mean of all flows.";
    page.figures([
        Figure::new("flows-age", "Age per flow", age).caption(caption),
        Figure::new("flows-mse", "MSE per flow", mse).caption(caption),
    ])?;
    let row = |&FlowSummary { flow, mse, age, delivered, wrong }: &FlowSummary| {
        vec![
            flow.to_string(),
            interval(mse),
            interval(age),
            delivered.to_string(),
            wrong.to_string(),
        ]
    };
    let titles = ["flow", "MSE [95%]", "age [95%]", "delivered", "wrong"];
    page.push(folded("The table", table(&titles, summary.per_flow.iter().map(row))));
    Ok(())
}

//! The steps from the paper's MSE to the measured one, and what each of them cost.

use anyhow::Result;
use aoilab_engine::results::text::{interval, number, percent};
use aoilab_engine::results::{NetworkSummary, Summary};
use aoilab_model::analysis::Theory;
use aoilab_model::stats::Estimate;
use maud::html;

use super::page::{Figure, Page};
use super::parts::exact;
use super::settings::MSE;
use crate::plot::{Axis, Chart, Marker, Series, Stroke, colour};

struct Step {
    name: &'static str,
    mse: Estimate,
    measured: bool,
    sentence: String,
}

#[derive(Default)]
pub struct Breakdown {
    steps: Vec<Step>,
    floor: Option<f64>,
}

/// Such as "adds 0.07500 (+9.03%)".
fn cost(from: f64, to: f64) -> String {
    let verb = if to < from { "takes off" } else { "adds" };
    format!("{verb} {} ({})", number((to - from).abs()), percent(to / from - 1.0))
}

impl Breakdown {
    pub fn of_theory(theory: Option<Theory>, floor: Option<f64>) -> Breakdown {
        let Some(Theory { mse_paper, mse, .. }) = theory else {
            return Breakdown { floor, ..Breakdown::default() };
        };
        let paper = format!(
            "it gives {}, with a quantizer as good as the rate-distortion bound.",
            number(mse_paper)
        );
        let real = format!(
            "no scalar quantizer reaches that bound, and Lloyd-Max's {}, which makes {}.",
            cost(mse_paper, mse),
            number(mse)
        );
        let step =
            |(name, mse, sentence)| Step { name, mse: exact(mse), measured: false, sentence };
        let steps = [("The paper's formula", mse_paper, paper), ("Real quantizer", mse, real)];
        Breakdown { steps: steps.map(step).into(), floor }
    }

    /// `measured` is the real network, if it was part of the experiment.
    pub fn of_run(summary: &Summary, measured: Option<&NetworkSummary>) -> Breakdown {
        let predicted = summary.theory.or(summary.trace.as_ref().and_then(|t| t.ou_prediction));
        let mut breakdown = Breakdown::of_theory(predicted, summary.capacity.floor);
        let live = summary.timing.is_some() || summary.twin.is_some();
        let in_virtual_time =
            if live { summary.twin.and_then(|twin| twin.mse) } else { summary.mse };
        if let Some(mse) = in_virtual_time {
            let name = if live { "Virtual-time twin" } else { "Virtual time" };
            let sentence = virtual_sentence(summary, predicted, mse);
            breakdown.steps.push(Step { name, mse, measured: true, sentence });
        }
        let with_network = measured.and_then(|network| network.twin?.mse);
        if let Some((twin, mse)) = in_virtual_time.zip(with_network) {
            let sentence = format!(
                "giving the twin the delays and losses that the run measured {}, which makes {}.",
                cost(twin.mean, mse.mean),
                interval(Some(mse))
            );
            breakdown.steps.push(Step { name: "With this network", mse, measured: true, sentence });
        }
        if let Some(mse) = summary.mse.filter(|_| live) {
            let before = if measured.is_some() { with_network } else { in_virtual_time };
            let sentence = live_sentence(summary, before, mse);
            breakdown.steps.push(Step { name: "Live", mse, measured: true, sentence });
        }
        breakdown
    }

    pub fn show(&self, page: &mut Page) -> Result<()> {
        if self.steps.is_empty() {
            return Ok(());
        }
        let rows = Axis::rows(self.steps.iter().map(|step| step.name));
        let mut chart = Chart::new(Axis::linear(MSE), rows);
        let those = |measured| -> Vec<(f64, Estimate)> {
            let steps = (0..).map(f64::from).zip(&self.steps);
            steps.filter(|(_, step)| step.measured == measured).map(|(y, s)| (y, s.mse)).collect()
        };
        let analysis = Series::new("analysis", colour::BLACK);
        chart.add(analysis.ticks(those(false).into_iter().map(|(row, mse)| (mse.mean, row))));
        let measured = Series::new("measured, 95% interval", colour::BLUE);
        chart.add(measured.estimates_in_rows(&those(true), Marker::Circle));
        let floor = Series::new("floor with no genie", colour::VERMILION);
        chart.extend(self.floor.map(|mse| floor.rule(mse, Stroke::Dashed)));
        let floor = self.floor.map(|floor| {
            format!(
                "The channel's capacity keeps any link with no genie above a floor of {}.",
                number(floor)
            )
        });
        let figure = Figure::new("steps", "The MSE at each step", chart);
        let sentences = html! {
            ol { @for step in &self.steps { li { b { (step.name) } ": " (step.sentence) } } }
        };
        page.heading("From the paper to practice");
        page.figures_beside([figure.caption(floor.unwrap_or_default())], sentences)
    }
}

fn virtual_sentence(summary: &Summary, predicted: Option<Theory>, mse: Estimate) -> String {
    let measured = interval(Some(mse));
    let Some(theory) = predicted else {
        return format!("no formula covers this link; with perfect timers it measures {measured}.");
    };
    let cost = cost(theory.mse, mse.mean);
    if summary.trace.is_some() {
        return format!(
            "tracking the recording instead of the process fitted to it {cost}, which makes \
             {measured}."
        );
    }
    let reading = match (mse.covers(theory.mse), summary.intervals_trusted) {
        (true, _) => "so chance explains the step",
        (false, false) => "but that interval is not to be trusted",
        (false, true) if (mse.mean - theory.mse).abs() < 1.75 * mse.half_width() => {
            "as one run in twenty does by chance"
        }
        (false, true) => "and by more than chance explains",
    };
    let covers = if mse.covers(theory.mse) { "covers" } else { "misses" };
    format!(
        "running the protocol on one path with perfect timers {cost}; {measured} {covers} the \
         prediction, {reading}."
    )
}

fn live_sentence(summary: &Summary, twin: Option<Estimate>, mse: Estimate) -> String {
    let measured = interval(Some(mse));
    let Some(twin) = twin else { return format!("the run measured {measured}.") };
    if summary.has_own_policy() {
        return format!(
            "the sender followed a policy of its own and the twin did not, so this step holds the \
             policy's effect together with the hosts'. It {}, which makes {measured}.",
            cost(twin.mean, mse.mean)
        );
    }
    let excess = summary.timing.as_ref().and_then(|timing| timing.excess_age);
    let age = excess.map(|excess| format!(", and moves the age by {}", percent(excess.mean)));
    format!(
        "running the same path through real processes, sockets and timers {}, which makes \
         {measured}{}.",
        cost(twin.mean, mse.mean),
        age.unwrap_or_default()
    )
}

//! The page of `aoilab theory`.

use std::path::Path;

use anyhow::Result;
use aoilab_engine::results::text::number;
use aoilab_model::analysis::{self, Theory};
use aoilab_model::scenario::{Penalty, Resolved, Scenario, Scheme};
use aoilab_model::time::Span;
use aoilab_studies::optimize::even_steps;
use serde::Deserialize;

use super::breakdown::Breakdown;
use super::delays::Delays;
use super::page::{Figure, Page};
use super::parts::{Tile, notes, tiles};
use super::settings::{self, MSE, time_unit, timed};
use crate::plot::{Axis, Chart, Series, Stroke, colour};

/// What a page needs of the document that `theory` stores.
#[derive(Deserialize)]
pub struct Document {
    scenario: Option<String>,
    #[serde(flatten)]
    pub theory: Option<Theory>,
    pub floor: Option<f64>,
    pub notes: Vec<String>,
}

pub struct Analysis {
    pub document: Document,
    pub resolved: Resolved,
}

impl Analysis {
    pub fn new(document: Document, folder: &Path) -> Result<Analysis> {
        Ok(Analysis { document, resolved: settings::read(folder)? })
    }

    pub fn page(&self) -> Result<Page> {
        let (Document { scenario: name, theory, floor, notes: remarks }, scenario) =
            (&self.document, &self.resolved.scenario);
        let subtitle = format!("Analysis of {}", settings::outline(scenario));
        let mut page = Page::new(name.as_deref().unwrap_or("Analysis"), &subtitle);
        let unit = time_unit(scenario);
        let own_penalty = scenario.protocol.penalty != Penalty::Mse;
        let values = [
            ("MSE", theory.map(|t| t.mse_paper), "the paper's formula"),
            ("MSE", theory.map(|t| t.mse), "Lloyd-Max quantizer"),
            ("MSE floor", *floor, "with no genie"),
            ("Mean age", theory.map(|t| t.age), unit),
            ("Mean penalty", theory.filter(|_| own_penalty).map(|t| t.penalty), "of the age"),
            ("Waiting threshold", theory.map(|t| t.threshold.units()), unit),
        ];
        let tile = |(label, value, detail): (&str, Option<f64>, &str)| {
            Some(Tile::new(label, number(value?)).detail(detail))
        };
        page.push(tiles(&values.into_iter().filter_map(tile).collect::<Vec<_>>()));
        page.push(notes(remarks));
        Breakdown::of_theory(*theory, *floor).show(&mut page)?;
        if let Some(theory) =
            theory.as_ref().filter(|_| settings::has_papers_epochs(&self.resolved))
        {
            page.heading("Delay and waiting");
            let delays = Delays::new(scenario, theory.threshold).figures(scenario);
            page.figures(delays.into_iter().chain(waiting(scenario, theory)))?;
        }
        page.heading("Scenario");
        page.push(settings::show(&self.resolved, "theory"));
        Ok(page)
    }
}

/// The penalty at other thresholds. FR has none, since it never gains by waiting.
fn waiting(scenario: &Scenario, theory: &Theory) -> Option<Figure> {
    let curve = scenario.penalty_curve();
    let epochs = analysis::epochs(scenario, &curve).ok()?;
    let is_mse = scenario.protocol.penalty == Penalty::Mse;
    let point = |threshold: Span| {
        let mean = epochs.average(&curve, threshold).ok()?;
        Some((threshold.units(), if is_mse { analysis::mse_at(scenario, mean)[1] } else { mean }))
    };
    // Some penalties take a double sum over the delay's law for each point.
    let affordable = is_mse || epochs.delay.atoms().len() <= 1000;
    (scenario.protocol.scheme == Scheme::Iir && affordable).then(|| {
        let thresholds = even_steps(theory.threshold.max(scenario.first_delay()) * 2_u32, 60);
        let y = Axis::linear(if is_mse { MSE } else { "mean penalty" });
        let mut chart = Chart::new(Axis::linear(timed("waiting threshold", scenario)), y);
        let points = thresholds.into_iter().filter_map(point);
        chart.add(Series::new("analysis", colour::BLUE).line(points, Stroke::Solid));
        let chosen = Series::new("this scenario", colour::VERMILION);
        chart.add(chosen.rule(theory.threshold.units(), Stroke::Dashed));
        Figure::new("waiting", "What waiting does", chart).caption(
            "The sender takes its next sample once the age reaches the threshold. One below the \
             shortest delay changes nothing.",
        )
    })
}

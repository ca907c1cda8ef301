//! Links that watch or learn: the learnt crossover, and what sampling on error saves.

use anyhow::Result;
use aoilab_engine::files;
use aoilab_model::stats::Estimate;

use super::{Run, rows};
use crate::page::{Figure, Page};
use crate::plot::{Axis, Chart, Marker, Series, Stroke, colour};
use crate::settings::{MSE, time_unit, timed};

pub fn show(run: &Run, page: &mut Page) -> Result<()> {
    if let Some(figure) = crossover(run)? {
        page.heading("What the receiver learnt");
        page.figures([figure])?;
    }
    if let Some(figure) = tradeoff(run)? {
        page.heading("Sampling on error");
        page.figures([figure])?;
    }
    Ok(())
}

fn crossover(run: &Run) -> Result<Option<Figure>> {
    let path = run.folder.join(files::CROSSOVER);
    let learnt = rows::collect(&path, ["time", "crossover"], |row| row.numbers().map(Into::into))?;
    if learnt.is_empty() {
        return Ok(None);
    }
    let scenario = run.scenario();
    let changes = scenario.events.iter().map(|event| event.at);
    let ends = changes.chain([scenario.end()]).map(|at| at.min(run.summary.reached).units());
    let (mut start, mut truth) = (0.0, Vec::new());
    for (conditions, end) in scenario.all_conditions().zip(ends) {
        truth.extend([start, end].map(|time| (time, conditions.mean_crossover())));
        start = end;
    }
    let crossover = Axis::linear("crossover probability").including_zero();
    let mut chart = Chart::new(Axis::linear(timed("time", scenario)), crossover);
    chart.add(Series::new("learnt", colour::BLUE).line(learnt, Stroke::Solid));
    chart.add(Series::new("true", colour::BLACK).line(truth, Stroke::Dashed));
    let caption = "The first flow's receiver finds it from the bits alone. With bursts, the true \
                   value is the mean.";
    Ok(Some(Figure::new("crossover", "The crossover", chart).caption(caption).wide()))
}

fn tradeoff(run: &Run) -> Result<Option<Figure>> {
    let columns = ["sampling", "rate", "mse", "mse_low", "mse_high"];
    let points = rows::collect(&run.folder.join(files::TRADEOFF), columns, |row| {
        let mse = Estimate { mean: row.number(2)?, ci95: [row.number(3)?, row.number(4)?] };
        Some((row.text(0)? == "error", (row.number(1)?, mse)))
    })?;
    let rate = format!("samples sent per time ({}⁻¹)", time_unit(run.scenario()));
    let mut chart = Chart::new(Axis::log(rate), Axis::linear(MSE).including_zero());
    let kinds = [
        (false, "periodic", colour::ORANGE, Marker::Triangle),
        (true, "on error", colour::BLUE, Marker::Diamond),
    ];
    for (on_error, label, colour, marker) in kinds {
        let own: Vec<_> = points.iter().filter(|it| it.0 == on_error).map(|it| it.1).collect();
        chart.add(Series::new(label, colour).estimates(&own, marker));
    }
    let caption = "Runs in virtual time on this recording and link, at a range of thresholds, each \
                   beside periodic sampling at the same rate. Bars are 95% intervals.";
    let figure = Figure::new("tradeoff", "Error against messages sent", chart).caption(caption);
    Ok((!points.is_empty()).then_some(figure))
}

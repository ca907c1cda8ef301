//! The page of `aoilab paper`: the table of findings, then each figure.

use std::path::Path;

use anyhow::Result;
use aoilab_engine::results::store::files;
use aoilab_model::scenario::Scheme;
use aoilab_model::stats::Estimate;
use aoilab_studies::paper::case::{Distortion, Solved, scheme_label};
use aoilab_studies::paper::curves::{
    BETA, CROSSOVERS, LINKS, MIDDLE_THETA, SCHEMES, THETAS, simulated_duration,
};
use aoilab_studies::paper::tracking::{DURATION, PATHS, Tracking, folder_name};
use aoilab_studies::paper::{CURVES, Reproduction};
use maud::html;

use crate::page::{Figure, Page};
use crate::parts::{mapped, table};
use crate::plot::{Axis, Chart, Marker, Point, Series, Stroke, colour};
use crate::run::{Run, Tracks, View};
use crate::settings::{MSE, SIGNAL};

const BETA_AXIS: &str = "processing time β (model units)";
const DISTORTIONS: [Distortion; 2] = [Distortion::Paper, Distortion::LloydMax];

/// Draws the page into `folder`, and those of the runs that are stored within it.
pub fn draw_paper(folder: &Path, paper: &Reproduction) -> Result<()> {
    let mut tracks = Vec::new();
    for scheme in SCHEMES {
        let run = Run::read(&folder.join(folder_name(scheme)))?;
        run.page(&|| false)?.save(&folder.join(folder_name(scheme)))?;
        tracks.push(Tracks::read(&run, &|| false)?);
    }
    page(paper, &tracks)?.save(folder)
}

fn page(paper: &Reproduction, tracks: &[Tracks]) -> Result<Page> {
    let mut page = Page::new(
        "The paper, recomputed",
        "Arafa, Banawan, Seddik and Poor, “Sample, Quantize and Encode: Timely Estimation Over \
         Noisy Channels”",
    );
    page.push(html! {
        p {
            "Throughout, σ = 1, a bit lasts 0.05, the schemes are enhanced unless said, and n is the \
             best length of at least l + 2. Lines are the analysis. Points are simulations of the \
             protocol with their 95% intervals, of which " (paper.intervals_covering) " out of "
            (paper.intervals) " cover the analysis. The numbers are in " a href=(CURVES) { (CURVES) } "."
        }
    });
    page.heading("Published and computed");
    let rows = paper.findings.iter().map(|finding| {
        [&finding.quantity, &finding.published, &finding.ours, &finding.reason]
            .map(String::clone)
            .into()
    });
    page.push(table(&["quantity", "published", "ours", "reason for any difference"], rows));
    page.heading("MSE against the number of bits");
    let by_bits = THETAS.map(|theta| DISTORTIONS.map(|kind| against_bits(paper, theta, kind)));
    page.figures(by_bits.into_iter().flatten())?;
    page.heading("IIR against FR over the processing time");
    page.figures(DISTORTIONS.map(|kind| against_beta(paper, kind)))?;
    page.figures([switch_points(paper)])?;
    page.heading("The gain from enhancement");
    page.figures(SCHEMES.map(|scheme| gain(paper, scheme)))?;
    page.heading("The tracking example");
    page.figures(tracking(&paper.tracking, tracks))?;
    page.push(html! {
        p {
            "The drawn path is stored as a run of each scheme:"
            @for scheme in SCHEMES {
                " " a href={ (folder_name(scheme)) "/" (files::REPORT) } { (scheme_label(scheme)) }
            }
        }
    });
    Ok(page)
}

/// The colour tells the scheme and the stroke the crossover, as in the paper.
fn curve(scheme: Scheme, crossover: f64, line: Vec<Point>, points: &[(f64, Estimate)]) -> Series {
    let noisy = usize::from(crossover == CROSSOVERS[1]);
    Series::new(format!("{}, ε = {crossover}", scheme_label(scheme)), colour::nth(scheme as usize))
        .line(line, [Stroke::Solid, Stroke::Dotted][noisy])
        .estimates(points, Marker::nth(2 * noisy + scheme as usize))
}

/// Cases for which `x` gives nothing are left out.
fn mse_curves(
    paper: &Reproduction,
    theta: f64,
    kind: Distortion,
    x: impl Fn(&Solved) -> Option<f64>,
) -> [Series; 4] {
    LINKS.map(|(crossover, scheme)| {
        let solved = paper.curves.curve(theta, crossover, scheme, true);
        let points: Vec<_> = solved.iter().filter_map(|s| x(s).zip(s.simulated(kind))).collect();
        let line = solved.iter().filter_map(|s| Some((x(s)?, s.mse(kind)))).collect();
        curve(scheme, crossover, line, &points)
    })
}

fn mse_figure(name: &str, theta: f64, kind: Distortion, chart: Chart, more: &str) -> Figure {
    let (suffix, title, points) = match kind {
        Distortion::Paper => {
            ("", "the paper's formula", "the simulated ages, put through that formula")
        }
        Distortion::LloydMax => {
            ("-lloyd-max", "a Lloyd-Max quantizer", "the measured squared error")
        }
    };
    let duration = simulated_duration(theta);
    Figure::new(format!("{name}{suffix}"), format!("θ = {theta}, {title}"), chart)
        .caption(format!("{more} Points are {points}, over {duration} units each."))
}

fn against_bits(paper: &Reproduction, theta: f64, kind: Distortion) -> Figure {
    let up = if theta == THETAS[0] { Axis::log(MSE) } else { Axis::linear(MSE) };
    let mut chart = Chart::new(Axis::whole("bits per sample, l"), up);
    chart.extend(mse_curves(paper, theta, kind, |solved| Some(solved.best.bits.into())));
    mse_figure(&format!("mse-bits-theta-{theta}"), theta, kind, chart, &format!("β = {BETA}."))
}

fn beta_chart(paper: &Reproduction, kind: Distortion, up_to: f64) -> Chart {
    let mut chart = Chart::new(Axis::linear(BETA_AXIS), Axis::linear(MSE));
    let beta = |solved: &Solved| Some(solved.case.beta.units()).filter(|&beta| beta <= up_to);
    chart.extend(mse_curves(paper, MIDDLE_THETA, kind, beta));
    let rings = paper.switches.iter().filter(|_| kind == Distortion::Paper).filter_map(|point| {
        let beta = point.switches.fr_stays_ahead_from?;
        let curve = paper.curves.curve(MIDDLE_THETA, point.crossover, Scheme::Fr, true);
        Some((beta.units(), curve.into_iter().find(|s| s.case.beta == beta)?.mse(kind)))
    });
    chart.add(Series::new("switch point", colour::BLACK).dots(rings, Marker::Ring));
    chart
}

fn against_beta(paper: &Reproduction, kind: Distortion) -> Figure {
    let caption = "(l, n) is the best by the paper's formula at each β.";
    mse_figure("mse-beta", MIDDLE_THETA, kind, beta_chart(paper, kind, f64::INFINITY), caption)
}

fn switch_points(paper: &Reproduction) -> Figure {
    let sentences = paper.switches.iter().filter_map(|point| {
        let beta = point.switches.fr_stays_ahead_from?;
        Some(format!("At ε = {}, FR stays ahead from β = {beta}. ", point.crossover))
    });
    let caption = sentences.collect::<String>()
        + "IIR's curves are jagged because only whole bits fit into an attempt.";
    let chart = beta_chart(paper, Distortion::Paper, 0.2);
    Figure::new("mse-beta-zoom", "The switch points, close up", chart).caption(caption).wide()
}

fn gain(paper: &Reproduction, scheme: Scheme) -> Figure {
    let up = Axis::linear("MSE saved by enhancement (%)").including_zero();
    let mut chart = Chart::new(Axis::linear(BETA_AXIS), up);
    for crossover in CROSSOVERS {
        let pairs = paper.curves.pairs(crossover, scheme);
        let line = paper.curves.gains(crossover, scheme).into_iter().map(|(x, y)| (x.units(), y));
        let points = pairs.iter().filter_map(|(e, plain)| {
            Some((e.case.beta.units(), mapped(e.simulated_gain_over(plain)?, |gain| 100.0 * gain)))
        });
        chart.add(curve(scheme, crossover, line.collect(), &points.collect::<Vec<_>>()));
    }
    let name = scheme_label(scheme);
    let peaks = || paper.gains.iter().filter(|gain| gain.scheme == name);
    let rings = peaks().map(|gain| (gain.beta.units(), gain.percent));
    chart.add(Series::new("largest", colour::BLACK).dots(rings, Marker::Ring));
    let peaks: Vec<_> = peaks()
        .map(|g| format!("{:.1}% (ε = {}, β = {})", g.percent, g.crossover, g.beta))
        .collect();
    Figure::new(
        format!("gain-{}", name.to_lowercase()),
        format!("{name}, θ = {MIDDLE_THETA}"),
        chart,
    )
    .caption(format!(
        "By the paper's formula, with the plain and the enhanced scheme each at its best \
             (l, n). The largest gains are {}.",
        peaks.join(" and ")
    ))
}

fn tracking(schemes: &[Tracking], tracks: &[Tracks]) -> [Figure; 3] {
    let chart = |view: fn(&Tracks) -> &View, strokes: [Stroke; 2]| {
        let first = view(&tracks[0]);
        let time = Axis::linear("time (model units)").spanning(first.span.clone());
        let mut chart = Chart::new(time, Axis::linear(SIGNAL));
        chart.add(Series::new("signal", colour::GREY).line(first.signal.points(), Stroke::Thin));
        for (index, tracking) in schemes.iter().enumerate() {
            let series = Series::new(format!("{} estimate", tracking.scheme), colour::nth(index));
            chart.add(series.line(view(&tracks[index]).estimate.points(), strokes[index]));
        }
        chart
    };
    let mut spread =
        Chart::new(Axis::log(MSE), Axis::linear("share of paths below").including_zero());
    for (index, tracking) in schemes.iter().enumerate() {
        let shares = (1..).map(|rank| f64::from(rank) / f64::from(PATHS));
        let line = tracking.paths.iter().copied().zip(shares).take(PATHS as usize * 99 / 100);
        spread.add(Series::new(tracking.scheme, colour::nth(index)).line(line, Stroke::nth(index)));
    }
    let published = schemes.iter().map(|t| (t.published, t.share_below_published));
    spread.add(Series::new("published", colour::BLACK).dots(published, Marker::Ring));
    let errors: Vec<_> =
        schemes.iter().map(|t| format!("{:.3} for {}", t.path_mse, t.scheme)).collect();
    [
        Figure::new("tracking", "One path", chart(|t| &t.whole, [Stroke::Thin; 2]))
            .caption(format!("Its MSE is {}.", errors.join(" and ")))
            .wide(),
        Figure::new(
            "tracking-zoom",
            "Close up",
            chart(|t| &t.close, [Stroke::Solid, Stroke::Dashed]),
        ),
        Figure::new("tracking-spread", "How much one path can tell", spread).caption(format!(
            "The MSE of {PATHS} paths of {DURATION} units. The worst 1% lie beyond the chart."
        )),
    ]
}

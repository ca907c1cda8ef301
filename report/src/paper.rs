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
    for within in SCHEMES.map(|scheme| folder.join(folder_name(scheme))) {
        Run::read(&within)?.page(&|| false)?.save(&within)?;
    }
    paper_page(folder, paper)?.save(folder)
}

/// The page of the reproduction that was stored in `folder`.
pub fn paper_page(folder: &Path, paper: &Reproduction) -> Result<Page> {
    let read = |&scheme| Tracks::read(&Run::read(&folder.join(folder_name(scheme)))?, &|| false);
    page(paper, &SCHEMES.iter().map(read).collect::<Result<Vec<_>>>()?)
}

fn page(paper: &Reproduction, tracks: &[Tracks]) -> Result<Page> {
    let mut page = Page::new(
        "The paper, recomputed",
        "Arafa, Banawan, Seddik and Poor, “Sample, Quantize and Encode: Timely Estimation Over \
         Noisy Channels”",
    );
    page.push(html! {
        p {
            "Throughout, σ = 1, a bit lasts 0.05, and n is the \
             best length of at least l + 2. Lines are the analysis. Markers are simulations of the \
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
    for theta in THETAS {
        page.figures(DISTORTIONS.map(|kind| against_bits(paper, theta, kind)))?;
    }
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

/// The colour tells the scheme. Each link has a stroke and a marker of its own, for print in grey.
fn curve(scheme: Scheme, crossover: f64, line: Vec<Point>, points: &[(f64, Estimate)]) -> Series {
    let noisy = usize::from(crossover == CROSSOVERS[1]);
    Series::new(
        format!("enhanced {}, ε = {crossover}", scheme_label(scheme)),
        colour::nth(scheme as usize),
    )
    .line(
        line,
        [[Stroke::Solid, Stroke::Dashed], [Stroke::Thin, Stroke::Dotted]][noisy][scheme as usize],
    )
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
        let mut line = Vec::new();
        for (index, here) in solved.iter().enumerate() {
            let Some(x) = x(here) else { continue };
            if kind == Distortion::LloydMax && index > 0 && changes_bits(solved[index - 1], here) {
                line.push((x, f64::NAN));
            }
            line.push((x, here.mse(kind)));
        }
        curve(scheme, crossover, line, &points)
    })
}

/// Where l is chosen by the paper's formula, that curve is continuous at a change of l. The
/// Lloyd-Max curve jumps there, since a real quantizer falls short of it by more at fewer bits.
fn changes_bits(before: &Solved, after: &Solved) -> bool {
    after.case.bits.is_none() && before.best.bits != after.best.bits
}

/// A sentence for each jump in the Lloyd-Max curves against beta.
fn jumps(paper: &Reproduction) -> String {
    let mut sentences = String::new();
    for (crossover, scheme) in LINKS {
        let curve = paper.curves.curve(MIDDLE_THETA, crossover, scheme, true);
        for pair in curve.windows(2).filter(|pair| changes_bits(pair[0], pair[1])) {
            sentences += &format!(
                " The line of {} at ε = {crossover} jumps at β = {}, where that formula goes from \
                 {} bits to {}: it underrates what a real quantizer loses with fewer bits.",
                pair[1].best.scheme, pair[1].case.beta, pair[0].best.bits, pair[1].best.bits
            );
        }
    }
    sentences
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
    Figure::new(format!("{name}{suffix}"), format!("θ = {theta}, {title}"), chart).caption(format!(
        "{more} Lines are the analysis. Markers are {points}, over {duration} units each."
    ))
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
    let mut caption = "(l, n) is the best by the paper's formula at each β.".to_owned();
    if kind == Distortion::LloydMax {
        caption += &jumps(paper);
    }
    mse_figure("mse-beta", MIDDLE_THETA, kind, beta_chart(paper, kind, f64::INFINITY), &caption)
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
    let up = Axis::linear("error saved by enhancement (%)").including_zero();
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
        format!("Enhanced against plain {name}, θ = {MIDDLE_THETA}"),
        chart,
    )
    .caption(format!(
        "By the paper's formula, with the plain and the enhanced scheme each at its best \
             (l, n). Lines are the analysis, and markers are simulations. The largest gains are {}.",
        peaks.join(" and ")
    ))
}

fn tracking(schemes: &[Tracking], tracks: &[Tracks]) -> [Figure; 3] {
    const STRETCHES: usize = 100;
    let chart = |view: &View, signal: Series, estimate: fn(&Tracks) -> Vec<Point>| {
        let time = Axis::linear("time (model units)").spanning(view.span.clone());
        let mut chart = Chart::new(time, Axis::linear(SIGNAL));
        chart.add(signal);
        for (index, tracking) in schemes.iter().enumerate() {
            let series = Series::new(format!("enhanced {}", tracking.scheme), colour::nth(index));
            chart.add(series.line(estimate(&tracks[index]), Stroke::nth(index)));
        }
        chart
    };
    let Tracks { whole, close, .. } = &tracks[0];
    let range = Series::new("range of the signal", colour::GREY);
    let whole = chart(whole, range.between(whole.signal.extremes(STRETCHES)), |tracks| {
        let extremes = tracks.whole.estimate.extremes(STRETCHES).into_iter();
        extremes.map(|[(x, low), (_, high)]| (x, (low + high) / 2.0)).collect()
    });
    let signal = Series::new("signal", colour::GREY).line(close.signal.points(), Stroke::Thin);
    let close = chart(close, signal, |tracks| tracks.close.estimate.points());
    let mut spread =
        Chart::new(Axis::log(MSE), Axis::linear("share of paths with less error").including_zero());
    for (index, tracking) in schemes.iter().enumerate() {
        let shares = (1..).map(|rank| f64::from(rank) / f64::from(PATHS));
        let line = tracking.paths.iter().copied().zip(shares).take(PATHS as usize * 99 / 100);
        spread.add(
            Series::new(format!("enhanced {}", tracking.scheme), colour::nth(index))
                .line(line, Stroke::nth(index)),
        );
    }
    let published = schemes.iter().map(|t| (t.published, t.share_below_published));
    spread.add(Series::new("published", colour::BLACK).dots(published, Marker::Ring));
    let errors: Vec<_> =
        schemes.iter().map(|t| format!("{:.3} for {}", t.path_mse, t.scheme)).collect();
    [
        Figure::new("tracking", "One path", whole)
            .caption(format!(
                "The signal's range in each of {STRETCHES} stretches, and the middle of each \
                 estimate's. The MSE is {}.",
                errors.join(" and ")
            ))
            .wide(),
        Figure::new("tracking-zoom", "Close up", close).caption(
            "The same path just after the warm-up. An estimate jumps when an update arrives.",
        ),
        Figure::new("tracking-spread", "How much one path can tell", spread).caption(format!(
            "The distribution of the MSE over {PATHS} simulated paths of {DURATION} units. The worst 1% lie beyond the chart."
        )),
    ]
}

//! What the paper states, beside what is computed here.

use anyhow::Result;
use aoilab_engine::results::text::number;
use aoilab_model::scenario::Scheme::{self, Fr, Iir};
use aoilab_model::time::Span;
use serde::Serialize;

use super::case::{Case, Distortion, Solved, scheme_label};
use super::curves::{CROSSOVERS, Curves, SCHEMES, THETAS};
use super::tracking::{PATHS, Tracking};
use super::{Gain, SwitchPoint};
use crate::optimize::Search;

type Pair = (u32, u32);

/// Theta, crossover and beta, with the published (l, n) of IIR and of FR.
const PUBLISHED_PAIRS: [(f64, f64, f64, [Pair; 2]); 5] = [
    (0.01, 0.1, 0.15, [(5, 7), (5, 7)]),
    (0.01, 0.4, 0.15, [(4, 6), (4, 6)]),
    (0.5, 0.1, 0.15, [(2, 4), (2, 4)]),
    (0.5, 0.4, 0.15, [(2, 4), (2, 4)]),
    (0.01, 0.4, 1.0, [(4, 10), (4, 18)]),
];
const UNEXPLAINED: &str = "Differs, for no known reason.";

#[derive(Serialize)]
pub struct Finding {
    pub quantity: String,
    pub published: String,
    pub ours: String,
    pub agrees: bool,
    /// Why they differ, or what their agreement rests on.
    pub reason: String,
}

pub fn best_pairs() -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for (theta, crossover, beta, pairs) in PUBLISHED_PAIRS {
        for (scheme, published) in [Iir, Fr].into_iter().zip(pairs) {
            let beta = Span::from_units(beta);
            let case = Case { theta, crossover, beta, scheme, enhanced: true, bits: None };
            let best = case.solve()?.best;
            let free = Search { min_redundancy: 0, ..Search::default() }.best(&case.scenario()?)?;
            let (ours, free) = ((best.bits, best.length), (free.bits, free.length));
            let reason = match () {
                () if ours != published => UNEXPLAINED.to_owned(),
                () if ours != free => {
                    format!("Same if n ≥ l + 2; without that limit, {free:?} wins.")
                }
                () => "Same.".to_owned(),
            };
            let name = scheme_label(scheme);
            findings.push(Finding {
                quantity: format!("Best (l, n) of {name}: θ {theta}, ε {crossover}, β {beta}"),
                published: format!("{published:?}"),
                ours: format!("{ours:?}, MSE {}", number(best.theory.mse_paper)),
                agrees: ours == published,
                reason,
            });
        }
    }
    Ok(findings)
}

/// The paper has IIR ahead on the slow process, and FR on the fast one.
pub fn winners(curves: &Curves) -> Vec<Finding> {
    let finding = |theta: f64, published: Scheme, crossover: f64| {
        let least = |scheme| {
            let mse = |solved: &Solved| solved.mse(Distortion::Paper);
            curves
                .curve(theta, crossover, scheme, true)
                .into_iter()
                .map(mse)
                .fold(f64::MAX, f64::min)
        };
        let (ours, other) = if least(Iir) < least(Fr) { (Iir, Fr) } else { (Fr, Iir) };
        let reason = match (ours == published, ours) {
            (true, _) => "Same.",
            (false, Fr) => {
                "The paper's own formulas put FR ahead here: few words fail, and enhanced FR \
                 samples more often. Its tracking example has FR ahead too."
            }
            (false, Iir) => UNEXPLAINED,
        };
        let [own, rival] = [ours, other].map(least).map(number);
        Finding {
            quantity: format!("Better scheme: θ {theta}, ε {crossover}"),
            published: scheme_label(published).to_owned(),
            ours: format!("{}, {own} against {rival}", scheme_label(ours)),
            agrees: ours == published,
            reason: reason.to_owned(),
        }
    };
    let claims = THETAS.into_iter().zip([Iir, Fr]);
    claims.flat_map(|(theta, scheme)| CROSSOVERS.map(|c| finding(theta, scheme, c))).collect()
}

pub fn switch(points: &[SwitchPoint]) -> Finding {
    let from: Vec<_> = points.iter().map(|point| point.switches.fr_stays_ahead_from).collect();
    let agrees = from.iter().all(Option::is_some) && from.is_sorted_by(|a, b| a < b);
    let shown = points.iter().zip(&from).map(|(point, beta)| {
        let beta = beta.map_or("never".to_owned(), |beta| beta.to_string());
        format!("{beta} at ε {}", point.crossover)
    });
    let mut reason =
        if agrees { "Same; the paper's text gives no values." } else { UNEXPLAINED }.to_owned();
    for SwitchPoint { crossover, switches } in points {
        let leads = switches.changes.iter().filter(|change| change.fr_ahead);
        if let Some(early) =
            leads.map(|c| c.beta).find(|&b| Some(b) != switches.fr_stays_ahead_from)
        {
            reason += &format!(
                " At ε {crossover} the curves cross more than once: FR also leads at {early}."
            );
        }
    }
    Finding {
        quantity: "β from which FR stays ahead of IIR".to_owned(),
        published: "grows with ε".to_owned(),
        ours: shown.collect::<Vec<_>>().join(", "),
        agrees,
        reason,
    }
}

/// The largest gains on the noisier channel, and the trend that the paper sees in IIR's.
pub fn gains(gains: &[Gain], curves: &Curves) -> Vec<Finding> {
    let mut findings = Vec::new();
    for scheme in SCHEMES {
        let name = scheme_label(scheme);
        let is_published = |gain: &&Gain| gain.scheme == name && gain.crossover == CROSSOVERS[1];
        let Some(&Gain { crossover, beta, percent, .. }) = gains.iter().find(is_published) else {
            continue;
        };
        let curve = curves.gains(crossover, scheme);
        let (published, ours) =
            (if scheme == Iir { 14.0 } else { 18.0 }, format!("{percent:.1}% at β {beta}"));
        let agrees = percent.round() == published;
        let matching = curve.iter().filter(|(_, gain)| gain.round() == published);
        let nearest = matching.min_by_key(|(at, _)| (*at - beta).ticks().abs());
        let reason = match nearest {
            _ if agrees => "Same, to the paper's rounding.".to_owned(),
            Some((at, gain)) => format!(
                "Probably the paper's steps of β, which its text does not give. The peak is sharp, \
                 and at β {at} the gain is {gain:.1}%."
            ),
            None => UNEXPLAINED.to_owned(),
        };
        findings.push(Finding {
            quantity: format!("Largest gain from enhancing {name}: ε {crossover}"),
            published: format!("about {published}%"),
            ours: ours.clone(),
            agrees,
            reason,
        });
        if let (Iir, Some(&(last, gain))) = (scheme, curve.last()) {
            let reason = format!(
                "It grows only up to β {beta}. Later, both errors climb towards the signal's \
                 variance, which leaves less to save."
            );
            findings.push(Finding {
                quantity: format!("Trend of that gain: ε {crossover}"),
                published: "grows with β".to_owned(),
                ours: format!("{ours}, {gain:.1}% at {last}"),
                agrees: beta == last,
                reason: if beta == last { "Same.".to_owned() } else { reason },
            });
        }
    }
    findings
}

pub fn tracking(tracking: &Tracking) -> Finding {
    let Tracking { scheme, published, mse_paper, mse, paths_95: [low, high], .. } = *tracking;
    Finding {
        quantity: format!("MSE of {scheme} in the tracking example"),
        published: published.to_string(),
        ours: format!("{mse:.3} in the long run"),
        agrees: (low..=high).contains(&published),
        reason: format!(
            "The paper's value is one path of 500 units. Of {PATHS} such paths, 95% lie between \
             {low:.2} and {high:.2}, and {:.1}% lie below it. Its formula gives {mse_paper:.3}, \
             with a distortion that no scalar quantizer reaches.",
            100.0 * tracking.share_below_published
        ),
    }
}

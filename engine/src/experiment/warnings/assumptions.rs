//! Parts that are designed for the channel's mean crossover at the start, and know of no other.

use aoilab_model::design::Setup;
use aoilab_model::scenario::{
    AckRule, CodeKind, Conditions, Extras, QuantizerKind, Scenario, Scheme,
};

use super::Mismatch;

/// Names them, with the verb "assume" to match. `None` if the link has none.
fn parts_assume(scenario: &Scenario, extras: &Extras) -> Option<String> {
    let Scenario { quantizer, receiver, .. } = scenario;
    let chooses_periods = quantizer.kind == QuantizerKind::Wrapped
        && quantizer.periods.is_empty()
        && extras.offsets.is_none();
    let parts = [
        (receiver.estimator.name == "bayes" && !extras.learns_crossover, "the Bayesian filter"),
        (matches!(receiver.ack, AckRule::Posterior { .. }), "the posterior ACK rule"),
        (chooses_periods, "the wrapped quantizer's choice of periods"),
    ];
    let parts: Vec<_> = parts.iter().filter(|part| part.0).map(|part| part.1).collect();
    let verb = if parts.len() == 1 { "assumes" } else { "assume" };
    (!parts.is_empty()).then(|| format!("{} {verb}", parts.join(" and ")))
}

/// To four digits, without the zeros that would follow.
fn rounded(crossover: f64) -> f64 {
    format!("{crossover:.3e}").parse().unwrap_or(crossover)
}

pub(super) fn other_crossover(
    scenario: &Scenario,
    extras: &Extras,
    conditions: &Conditions,
) -> Option<Mismatch> {
    let parts_assume = parts_assume(scenario, extras)?;
    let [assumed, actual] =
        [&scenario.channel.conditions, conditions].map(|it| rounded(it.mean_crossover()));
    let (topic, outcome) = if actual > assumed {
        let outcome = format!(
            "Bits are trusted too much, which can multiply the error. To design for the worse \
             channel, set channel.crossover = {}, and the starting value in an event at 0.",
            actual.min(0.499)
        );
        ("higher crossover", outcome)
    } else {
        let outcome = format!(
            "Bits are trusted less than they could be; a scenario that starts with \
             channel.crossover = {actual} shows what that costs."
        );
        ("lower crossover", outcome)
    };
    let text = format!(
        "the mean crossover is {actual}, but {parts_assume} {assumed}, as at the start. {outcome}"
    );
    (actual != assumed).then_some(Mismatch { topic, text })
}

fn has_bursts(conditions: &Conditions) -> bool {
    let Conditions { crossover, burst_enter, burst_leave, burst_crossover, .. } = *conditions;
    // Where the two chances sum to 1, each bit's state is drawn afresh and flips are independent.
    let has_memory = burst_enter > 0.0 && (burst_enter + burst_leave - 1.0).abs() > 1e-9;
    has_memory && burst_crossover != crossover
}

pub(super) fn fresh_noise(scenario: &Scenario, conditions: &Conditions) -> Option<Mismatch> {
    let redraws = scenario.code.kind == CodeKind::Paper && scenario.protocol.scheme == Scheme::Iir;
    let text = "there are bursts, and code.kind = \"paper\" gives a word new flips at every attempt, \
                which flatters IIR. With \"mds\" or \"linear\" a flipped bit stays flipped.";
    (redraws && has_bursts(conditions))
        .then(|| Mismatch { topic: "fresh noise", text: text.to_owned() })
}

pub(super) fn bursts(
    scenario: &Scenario,
    extras: &Extras,
    conditions: &Conditions,
) -> Option<Mismatch> {
    let Conditions { crossover, burst_crossover, .. } = *conditions;
    let text = format!(
        "the crossover is {burst_crossover} in bursts and {crossover} between them, but {} \
         independent flips at {}. No setting tells the receiver of bursts, so this is not the best \
         that it could do; compare receiver.ack = \"crc\" with receiver.estimator = \"latest\", \
         which assume no crossover.",
        parts_assume(scenario, extras)?,
        rounded(scenario.channel.conditions.mean_crossover()),
    );
    has_bursts(conditions).then_some(Mismatch { topic: "bursts", text })
}

/// FR never lengthens a word, so a level that a clean word misses is never met.
pub fn unreachable_confidence(Setup { scenario, design, .. }: &Setup) -> Option<String> {
    let (AckRule::Posterior { level }, Scheme::Fr) =
        (scenario.receiver.ack, scenario.protocol.scheme)
    else {
        return None;
    };
    let best = design.code.best_confidence(scenario.word_bits(), design.crossover);
    (best < level).then(|| {
        format!(
            "No word is ever accepted: even one with no flips has a posterior probability of only \
             {best:.6}. Lower receiver.confidence, or raise code.length."
        )
    })
}

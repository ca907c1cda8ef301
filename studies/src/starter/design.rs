//! The choices behind a first scenario: which gaps to score, the process, and the link's pace.

use aoilab_engine::trace::replay::{holds_within, scored_share, typical_step};
use aoilab_model::quantizer::LloydMax;
use aoilab_model::scenario::{QuantizerKind, Scenario};
use aoilab_model::signal::{Process, Recording};
use aoilab_model::time::{Span, Time};

/// The length of the run in bit times, each of which lasts 1 ms live.
pub(super) const MOST_BITS: i64 = 20_000;
const FEWEST_BITS: i64 = 2_000;
/// A link that sends more than one word for each reading would send the same reading twice.
const BITS_PER_READING: i64 = 8;
/// On a slower link a sample says little about the signal by the time that it arrives.
const BITS_PER_TIME_CONSTANT: f64 = 50.0;
/// A bit time is one of these primes times a power of ten, so that samples do not fall in step
/// with readings taken at round intervals.
const PRIMES: [i64; 12] = [11, 13, 17, 19, 23, 29, 37, 47, 59, 71, 89, 110];
const SHORTEST_BIT: Span = Span::from_ticks(1_000);
const LONGEST_BIT: Span = Span::from_ticks(890_000_000_000_000);
/// With less of its time scored, a log is looked at for long steps that are its habit.
const USUALLY_SCORED: f64 = 0.75;

fn span_of(recording: &Recording) -> Span {
    recording.readings().last().map_or(Span::ZERO, |last| last.time.elapsed())
}

/// The bit time that suits the signal, in seconds, whether or not the model can keep it.
fn wanted_bit_time(recording: &Recording, process: Process) -> f64 {
    let span = span_of(recording).units();
    let per_reading = typical_step(recording).units() / BITS_PER_READING as f64;
    let wanted = per_reading.clamp(span / MOST_BITS as f64, span / FEWEST_BITS as f64);
    wanted.min(1.0 / (BITS_PER_TIME_CONSTANT * process.theta))
}

pub(super) fn bit_time(recording: &Recording, process: Process) -> Span {
    let wanted = Span::from_units(wanted_bit_time(recording, process));
    prime_at_least(wanted.clamp(SHORTEST_BIT, LONGEST_BIT))
}

/// The least power of 1000 by which time must be stretched for the model to keep that bit time.
pub(super) fn slowdown(recording: &Recording, process: Process) -> u32 {
    let wanted = wanted_bit_time(recording, process);
    let suffices = |&factor: &u32| wanted * f64::from(factor) >= SHORTEST_BIT.units();
    [1, 1_000, 1_000_000].into_iter().find(suffices).unwrap_or(1_000_000_000)
}

/// The least of [`PRIMES`] times a power of ten that is at least `span`.
fn prime_at_least(span: Span) -> Span {
    let decade = Span::from_ticks(10_i64.pow(span.ticks().ilog10() - 1));
    PRIMES.into_iter().map(|prime| decade * prime).find(|&above| above >= span).unwrap_or(span)
}

/// A longer `max_gap` for a log that records on change, or at two rates, whose long steps are too
/// many to be outages. The longest hundredth of the steps, and at least two, may still be.
pub(super) fn habitual_gap(recording: &Recording) -> Option<Span> {
    let span = span_of(recording);
    if scored_share(recording, Time::ZERO, Time::ZERO + span) >= USUALLY_SCORED {
        return None;
    }
    let steps = recording.readings().windows(2).map(|pair| pair[1].time - pair[0].time);
    let mut steps: Vec<Span> = steps.collect();
    let rank = steps.len().checked_sub(1 + (steps.len() / 100).max(2))?;
    let usual = *steps.select_nth_unstable(rank).1;
    (usual > recording.max_gap()).then(|| (usual * 2_i64).min(span))
}

/// The share of the run in which the signal lies outside the quantizer's range. The sender's
/// timing does not depend on the signal, so that is the share of its samples too.
pub(super) fn overloads(scenario: &Scenario, recording: &Recording) -> f64 {
    let process = scenario.source.process;
    let mut levels = LloydMax::with_bits(scenario.quantizer.bits)
        .scaled(process.mean, process.variance().sqrt());
    if scenario.quantizer.kind == QuantizerKind::Trained {
        levels = levels.trained_on(recording);
    }
    let holds = holds_within(recording, Time::ZERO, scenario.end());
    let outside = holds.filter(|&(value, ..)| levels.overloads(value));
    outside.map(|(_, held, _)| held.ratio(scenario.duration)).sum()
}

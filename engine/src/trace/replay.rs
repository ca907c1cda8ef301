//! The recording as a link meets it: each reading weighted by how long it holds. A fit weights all
//! readings alike, and so can describe a burst, or a drift's small steps, and miss the whole.

use aoilab_model::signal::{Process, Reading, Recording};
use aoilab_model::time::{Span, Time};
use aoilab_recording::Fit;

use super::Trace;

/// A fitted spread further than this factor from the readings' own does not describe them.
const SPREAD_TOLERANCE: f64 = 1.25;

/// Each reading that holds at some time from `start` to `end`: its value, for how long, and
/// whether that time is scored.
pub fn holds_within(
    recording: &Recording,
    start: Time,
    end: Time,
) -> impl Iterator<Item = (f64, Span, bool)> {
    let readings = recording.readings();
    let first = readings.partition_point(|reading| reading.time <= start).saturating_sub(1);
    let pairs = readings[first..].windows(2).take_while(move |pair| pair[0].time < end);
    pairs.map(move |pair: &[Reading]| {
        let held = pair[1].time.min(end) - pair[0].time.max(start);
        (pair[0].value, held, pair[1].time - pair[0].time <= recording.max_gap())
    })
}

/// The share of the time from `start` to `end` that is not in a long gap.
pub fn scored_share(recording: &Recording, start: Time, end: Time) -> f64 {
    let scored = holds_within(recording, start, end).filter(|&(.., scored)| scored);
    scored.map(|(_, held, _)| held.ratio(end - start)).sum()
}

/// Half of the scored time passes in steps this long or shorter.
pub fn typical_step(recording: &Recording) -> Span {
    let mut steps: Vec<Span> = recording.holds().map(|(_, span)| span).collect();
    steps.sort_unstable();
    let half = steps.iter().fold(Span::ZERO, |sum, &step| sum + step) / 2;
    let mut passed = Span::ZERO;
    let reaches_half = |step: &Span| {
        passed += *step;
        passed >= half
    };
    steps.into_iter().find(reaches_half).unwrap_or(Span::TICK)
}

/// The process to design a link for: the fit, unless that misses the level or the spread of the
/// replay, or forgets faster than a held reading changes.
pub fn design_process(fit: &Fit, recording: &Recording) -> Process {
    let fitted = fit.process();
    let total: f64 = recording.holds().map(|(_, span)| span.units()).sum();
    let average = |of: &dyn Fn(f64) -> f64| {
        recording.holds().map(|(value, span)| of(value) * span.units()).sum::<f64>() / total
    };
    let mean = fitted.mean + average(&|value| value - fitted.mean);
    let variance = average(&|value| (value - mean) * (value - mean));
    let fastest = 1.0 / typical_step(recording).units();
    let spread_ratio = (fitted.variance() / variance).sqrt();
    let describes_replay = (1.0 / SPREAD_TOLERANCE..=SPREAD_TOLERANCE).contains(&spread_ratio)
        && (mean - fitted.mean).abs() <= 0.5 * variance.sqrt()
        && fitted.theta <= fastest;
    // A replay that never moves, or is never scored, has no spread to design for.
    let has_spread = variance > 1e-12 * fitted.variance();
    if describes_replay || !has_spread {
        return fitted;
    }
    let theta = (fitted.sigma * fitted.sigma / (2.0 * variance)).min(fastest);
    Process { theta, sigma: (2.0 * theta * variance).sqrt(), mean }
}

impl Trace {
    /// The plain standard deviation of the readings.
    pub fn spread(&self) -> f64 {
        let readings = self.recording.readings();
        let offsets = || readings.iter().map(|reading| reading.value - readings[0].value);
        let count = readings.len() as f64;
        let mean = offsets().sum::<f64>() / count;
        (offsets().map(|offset| (offset - mean) * (offset - mean)).sum::<f64>() / count).sqrt()
    }

    /// The plain average of the readings.
    pub fn average(&self) -> f64 {
        let readings = self.recording.readings();
        readings.iter().map(|reading| reading.value / readings.len() as f64).sum()
    }
}

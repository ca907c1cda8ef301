//! What a reader of a recording's result should know before quoting it.

use aoilab_model::scenario::{QuantizerKind, Scenario, Scheme};
use aoilab_model::signal::{Process, Recording};
use aoilab_model::time::{Span, Time};
use aoilab_recording::{Fit, Misfit, in_words, significant};

use super::Trace;
use super::replay::{design_process, holds_within, scored_share};

/// With fewer, a trained quantizer learns the readings and not their distribution.
const READINGS_PER_LEVEL: u64 = 20;
/// A run that meets fewer readings says little about the signal, however many samples it takes.
const FEW_READINGS: usize = 30;

impl Trace {
    pub fn cautions(&self, scenario: &Scenario) -> Vec<String> {
        let reading = self.account.warnings.iter().map(|text| format!("In the recording, {text}."));
        let fit = self.fit.as_ref().ok();
        let recording =
            self.with_max_gap(scenario.source.trace.as_ref().map(|trace| trace.max_gap));
        let others = [
            self.slowed(),
            self.mostly_gaps(scenario, &recording),
            few_readings(scenario, &recording),
            fit.and_then(misfit),
            fit.and_then(|fit| other_process(fit, scenario, &recording)),
            self.overtrained(scenario),
            self.in_step(scenario),
        ];
        reading.chain(others.into_iter().flatten()).collect()
    }

    /// Whether there are enough readings to train a quantizer of this many bits.
    #[doc(hidden)]
    pub fn can_train(&self, bits: u32) -> bool {
        self.account.rows >= READINGS_PER_LEVEL << bits
    }

    fn slowed(&self) -> Option<String> {
        (self.slowdown > 1).then(|| {
            format!(
                "The recording is slowed down {0} times (source.slowdown); divide every time in \
                 this result by {0} for its own.",
                self.slowdown
            )
        })
    }

    fn mostly_gaps(&self, scenario: &Scenario, recording: &Recording) -> Option<String> {
        let share = scored_share(recording, Time::ZERO + scenario.warmup, scenario.end());
        (share < 0.5).then(|| {
            format!(
                "Only {}% of the run is scored, as the rest lies in long steps between readings \
                 (up to {}). If the log records on change, so that a reading holds, raise \
                 source.max_gap.",
                significant(100.0 * share, 2),
                in_words(self.account.longest_step)
            )
        })
    }

    fn overtrained(&self, scenario: &Scenario) -> Option<String> {
        let (kind, bits) = (scenario.quantizer.kind, scenario.quantizer.bits);
        (kind == QuantizerKind::Trained && !self.can_train(bits)).then(|| {
            format!(
                "The quantizer's {} levels are trained on the very {} readings that are scored, \
                 which flatters it; use fewer bits, or quantizer.kind = \"gaussian\".",
                1_u32 << bits,
                self.account.rows
            )
        })
    }

    /// Where samples and readings share a grid, the reading that a sample finds is fresher, by half
    /// of that grid's step on average, than it is for a sender with a clock of its own.
    fn in_step(&self, scenario: &Scenario) -> Option<String> {
        let sampling = match scenario.protocol.scheme {
            Scheme::Fr => scenario.fr_period(),
            Scheme::Iir => common(scenario.channel.bit_time, scenario.receiver.processing_time),
        };
        let grid = common(sampling, self.account.median_step);
        let least_age = scenario.first_delay() + scenario.least_spacing() / 2;
        let gain = grid.ratio(least_age) / 2.0;
        let readings = self.recording.readings();
        let on_grid = || readings.iter().filter(|r| r.time.ticks() % grid.ticks() == 0).count();
        (gain > 0.05 && 2 * on_grid() > readings.len()).then(|| {
            format!(
                "Samples fall in step with the readings, which lowers the MSE by up to about \
                 {:.0}%; unless the sensor does trigger the sender, change channel.bit_time a \
                 little.",
                100.0 * gain
            )
        })
    }
}

/// The longest span that divides both.
fn common(first: Span, second: Span) -> Span {
    if second == Span::ZERO { first } else { common(second, first - second * (first / second)) }
}

fn few_readings(scenario: &Scenario, recording: &Recording) -> Option<String> {
    let holds = holds_within(recording, Time::ZERO + scenario.warmup, scenario.end());
    let met = holds.filter(|&(.., scored)| scored).take(FEW_READINGS).count();
    (met < FEW_READINGS).then(|| {
        format!(
            "The run is scored on only {met} of the readings, so its intervals show the channel's \
             chance and not the signal's; replay more of the recording, or a longer one."
        )
    })
}

fn misfit(fit: &Fit) -> Option<String> {
    let name = |kind| match kind {
        Misfit::NoReversion => "no mean reversion",
        Misfit::NoMemory => "no memory",
        Misfit::ShortRecord => "too short a record",
        Misfit::Trend => "trend",
        Misfit::HeavyTails => "heavy tails",
        Misfit::CorrelatedResiduals => "correlated residuals",
    };
    let names: Vec<_> = fit.warnings.iter().map(|warning| name(warning.kind)).collect();
    (!names.is_empty()).then(|| {
        format!(
            "An Ornstein-Uhlenbeck process fits the recording badly ({}), so its prediction is \
             only a guide; `aoilab fit` says more.",
            names.join(", ")
        )
    })
}

/// Catches parameters that were left over from another signal.
fn other_process(fit: &Fit, scenario: &Scenario, recording: &Recording) -> Option<String> {
    let assumed = scenario.source.process;
    let near = |ratio: f64| (0.5..=2.0).contains(&ratio);
    let is_near = |fitted: Process| {
        near(assumed.theta / fitted.theta)
            && near(assumed.sigma / fitted.sigma)
            && (assumed.mean - fitted.mean).abs() <= fitted.variance().sqrt()
    };
    let alike = is_near(fit.process()) || is_near(design_process(fit, recording));
    let [theta, sigma, mean] = [fit.theta, fit.sigma, fit.mean].map(|value| significant(value, 5));
    (!alike).then(|| {
        format!(
            "The link is designed for another signal: the recording has theta = {theta}, sigma = \
             {sigma} and mean = {mean}. Remove those keys from [source] to use these values."
        )
    })
}

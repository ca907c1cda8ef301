//! A first scenario for a recording, with a link that suits it.

mod design;
mod text;

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use aoilab_engine::trace::Trace;
use aoilab_engine::trace::replay::{design_process, scored_share};
use aoilab_model::scenario::{Draft, QuantizerKind, Scenario, Scheme, TraceFile, TraceOptions};
use aoilab_model::signal::{Process, Recording};
use aoilab_model::time::{Span, Time};
use aoilab_recording::{Fit, in_words, significant};

use crate::optimize::{Objective, Search, with_scheme};

/// The share of samples that may overload the quantizer, with room for chance below 5%.
const MOST_OVERLOADS: f64 = 0.03;
/// By how much the assumed spread may be raised to meet that.
const WIDENINGS: [f64; 4] = [1.0, 1.25, 1.5, 1.9];

/// Displays as the text of a scenario file.
pub struct Starter<'a> {
    trace: &'a Trace,
    fit: &'a Fit,
    options: TraceOptions,
    /// `None` for the default.
    max_gap: Option<Span>,
    process: Process,
    bit_time: Span,
    /// `None` for the whole recording.
    duration: Option<Span>,
    scheme: Scheme,
    quantizer: QuantizerKind,
    bits: u32,
    length: u32,
}

impl<'a> Starter<'a> {
    /// `file` is how the scenario finds and reads the recording.
    pub fn new(trace: &'a Trace, file: &'a TraceFile) -> Result<Starter<'a>> {
        Starter::with_options(trace, file.clone().into(), None)
    }

    /// As [`Starter::new`], with every option, and the longest step to score if that is settled.
    pub fn with_options(
        trace: &'a Trace,
        options: TraceOptions,
        max_gap: Option<Span>,
    ) -> Result<Starter<'a>> {
        let (fit, given_gap) = (trace.fit()?, max_gap.is_some());
        let (max_gap, recording) = replay(trace, max_gap);
        let process = design_process(fit, &recording);
        let bit_time = design::bit_time(&recording, process);
        let mut starter = Starter {
            trace,
            fit,
            options,
            max_gap,
            process,
            bit_time,
            duration: Some(bit_time * design::MOST_BITS).filter(|&run| run < trace.account().span),
            scheme: Scheme::Iir,
            quantizer: QuantizerKind::Gaussian,
            bits: 1,
            length: 1,
        };
        starter.check_scored(&recording, given_gap)?;
        starter.choose_link(&recording)?;
        Ok(starter)
    }

    /// By how much the recording must be slowed down for a link to keep up with it: 1 if not at all.
    pub fn slowdown_for(trace: &Trace, max_gap: Option<Span>) -> Result<u32> {
        let (_, recording) = replay(trace, max_gap);
        Ok(design::slowdown(&recording, design_process(trace.fit()?, &recording)))
    }

    /// What the text says, so that choices rest on the numbers as they are rounded there.
    fn scenario(&self) -> Result<Scenario> {
        let mut draft = Draft::parse("starter", self.to_string().as_bytes())?;
        self.trace.fill_defaults(&mut draft)?;
        Ok(draft.resolve()?.scenario)
    }

    fn check_scored(&self, recording: &Recording, given_gap: bool) -> Result<()> {
        let scenario = self.scenario()?;
        let share = scored_share(recording, Time::ZERO + scenario.warmup, scenario.end());
        let account = self.trace.account();
        let accept = self.max_gap.unwrap_or(account.max_gap());
        // A user who names the limit has seen what it leaves out.
        ensure!(
            share > if given_gap { 0.0 } else { 0.5 },
            "only {:.0}% of the run would be scored, as the rest lies in gaps of over {} (the \
             longest is {}); if a reading holds that long give `--max-gap {}`, to score just the \
             rest give `--max-gap {}`, or remove stray readings from the file",
            100.0 * share,
            in_words(accept),
            in_words(account.longest_step),
            significant(account.longest_step.units() * 1.01, 3),
            significant(accept.units(), 3)
        );
        Ok(())
    }

    /// The search is that of `aoilab optimize`, so that the two agree.
    fn choose_link(&mut self, recording: &Recording) -> Result<()> {
        let search = Search { objective: Objective::Mse, ..Search::default() };
        let (sigma, mut least) = (self.process.sigma, f64::INFINITY);
        for widening in WIDENINGS {
            self.process.sigma = sigma * widening;
            let scenario = self.scenario()?;
            let best_of = |scheme| search.best(&with_scheme(&scenario, scheme, true));
            let (iir, fr) = (best_of(Scheme::Iir)?, best_of(Scheme::Fr)?);
            let (scheme, best) =
                if fr.theory.mse < iir.theory.mse { (Scheme::Fr, fr) } else { (Scheme::Iir, iir) };
            (self.scheme, self.bits, self.length) = (scheme, best.bits, best.length);
            let trained = self.trace.can_train(best.bits).then_some(QuantizerKind::Trained);
            for quantizer in trained.into_iter().chain([QuantizerKind::Gaussian]) {
                self.quantizer = quantizer;
                least = least.min(design::overloads(&self.scenario()?, recording));
                if least <= MOST_OVERLOADS {
                    return Ok(());
                }
            }
        }
        bail!(
            "{:.0}% of samples would lie outside the quantizer's range, since the start of the \
             recording is unlike the rest; cut the file to the part that matters",
            100.0 * least
        )
    }
}

/// The `max_gap` to write, if any, and the recording under it.
fn replay(trace: &Trace, max_gap: Option<Span>) -> (Option<Span>, Arc<Recording>) {
    let max_gap = max_gap.or_else(|| design::habitual_gap(&trace.with_max_gap(None)));
    // As the scenario's float gives it back.
    let max_gap = max_gap.map(|gap| Span::from_units(gap.units()));
    (max_gap, trace.with_max_gap(max_gap))
}

//! A first scenario for a recording, with a link that suits it.

use anyhow::Result;
use aoilab_engine::trace::Trace;
use aoilab_model::scenario::{Draft, QuantizerKind, Scheme, TraceFile};
use aoilab_model::time::Span;
use aoilab_recording::{Fit, in_words, significant};

use crate::optimize::{Objective, Search, with_scheme};

/// The length of the run in bit times, each of which lasts 1 ms live.
const MOST_BITS: i64 = 20_000;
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

/// Displays as the text of a scenario file.
pub struct Starter<'a> {
    trace: &'a Trace,
    fit: &'a Fit,
    file: &'a TraceFile,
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
        let fit = trace.fit()?;
        let (span, step) = (trace.account().span, trace.account().median_step);
        let slowest = Span::from_units(1.0 / (BITS_PER_TIME_CONSTANT * fit.theta));
        let wanted = (step / BITS_PER_READING).clamp(span / MOST_BITS, span / FEWEST_BITS);
        let bit_time = prime_at_least(wanted.min(slowest).clamp(SHORTEST_BIT, LONGEST_BIT));
        let mut starter = Starter {
            trace,
            fit,
            file,
            bit_time,
            duration: Some(bit_time * MOST_BITS).filter(|&duration| duration < span),
            scheme: Scheme::Iir,
            quantizer: QuantizerKind::Gaussian,
            bits: 1,
            length: 1,
        };
        let mut draft = Draft::parse("starter", starter.to_string().as_bytes())?;
        trace.fill_defaults(&mut draft)?;
        let scenario = draft.resolve()?.scenario;
        trace.recording(&draft, &scenario)?;

        let search = Search { objective: Objective::Mse, max_length: 64, ..Search::default() };
        let best_of = |scheme| search.best(&with_scheme(&scenario, scheme, true));
        let (iir, fr) = (best_of(Scheme::Iir)?, best_of(Scheme::Fr)?);
        let (scheme, best) =
            if fr.theory.mse < iir.theory.mse { (Scheme::Fr, fr) } else { (Scheme::Iir, iir) };
        (starter.scheme, starter.bits, starter.length) = (scheme, best.bits, best.length);
        if trace.can_train(best.bits) {
            starter.quantizer = QuantizerKind::Trained;
        }
        Ok(starter)
    }

    /// What was chosen, in one line.
    pub fn outline(&self) -> String {
        let span = self.trace.account().span;
        let part = match self.duration {
            Some(duration) => format!("the first {} of {}", in_words(duration), in_words(span)),
            None => "the whole recording".to_owned(),
        };
        format!(
            "enhanced {}, (l, n) = ({}, {}), a bit every {}; it replays {part}, in {} s live",
            self.scheme_key().to_uppercase(),
            self.bits,
            self.length,
            in_words(self.bit_time),
            significant(self.duration.unwrap_or(span).ratio(self.bit_time) / 1000.0, 2)
        )
    }

    fn scheme_key(&self) -> &'static str {
        if self.scheme == Scheme::Fr { "fr" } else { "iir" }
    }

    /// The path, and the reading options that were given.
    fn file_keys(&self) -> String {
        let file = self.file;
        let keys = [
            ("path", Some(&file.path)),
            ("time_column", file.time_column.as_ref()),
            ("value_column", file.value_column.as_ref()),
            ("date_order", file.date_order.as_ref()),
            ("decimal", file.decimal.as_ref()),
            ("time_unit", file.time_unit.as_ref()),
            ("encoding", file.encoding.as_ref()),
        ];
        let line = |(key, text): (&str, Option<&String>)| {
            Some(format!("{key} = {}", toml::Value::from(text?.as_str())))
        };
        keys.into_iter().filter_map(line).collect::<Vec<_>>().join("\n")
    }
}

/// The least of [`PRIMES`] times a power of ten that is at least `span`.
fn prime_at_least(span: Span) -> Span {
    let decade = Span::from_ticks(10_i64.pow(span.ticks().ilog10() - 1));
    PRIMES.into_iter().map(|prime| decade * prime).find(|&above| above >= span).unwrap_or(span)
}

impl std::fmt::Display for Starter<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Starter { fit, bit_time, bits, length, .. } = *self;
        let span = in_words(self.trace.account().span);
        let duration = match self.duration {
            Some(duration) => format!("duration = {duration}  # remove it to replay all {span}"),
            None => format!("# The run replays all {span}; `duration = SECONDS` stops it sooner."),
        };
        let trained = self.quantizer == QuantizerKind::Trained;
        let digits = (fit.mean.abs() / fit.process().variance().sqrt()).log10().max(0.0) as usize;
        write!(
            f,
            include_str!("starter.toml.in"),
            duration = duration,
            file = self.file_keys(),
            theta = significant(fit.theta, 5),
            sigma = significant(fit.sigma, 5),
            mean = significant(fit.mean, 5 + digits),
            quantizer = if trained { "trained" } else { "gaussian" },
            bits = bits,
            length = length,
            scheme = self.scheme_key(),
            bit_time = bit_time,
            processing_time = bit_time * 2_u32,
            speed = bit_time * 1000_u32,
        )
    }
}

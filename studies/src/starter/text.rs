//! A first scenario as its file, and as a few lines for the terminal.

use std::fmt;

use aoilab_model::scenario::{QuantizerKind, Scheme};
use aoilab_recording::{in_words, significant};
use toml::Value;

use super::Starter;

impl Starter<'_> {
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

    /// Where the scenario departs from the recording or its fit, and why.
    pub fn notes(&self) -> Vec<String> {
        let slowed = self.options.slowdown.filter(|&factor| factor > 1).map(|factor| {
            format!(
                "The scenario replays the recording {factor} times slower (source.slowdown), \
                 since a bit must last 1 us or more. Its times, and its results', are slowed too."
            )
        });
        let redesigned = (self.process != self.fit.process()).then(|| {
            format!(
                "A link made for the fitted process would not suit the recording as it is \
                 replayed, so the scenario assumes a mean of {}, a standard deviation of {} and \
                 theta = {}.",
                significant(self.process.mean, self.mean_digits()),
                significant(self.process.variance().sqrt(), 3),
                significant(self.process.theta, 3)
            )
        });
        let gaps = self.max_gap.map(|gap| {
            format!(
                "A reading is taken to hold for up to {} (source.max_gap), as in a log that \
                 records on change; set another limit with --max-gap SECONDS.",
                in_words(gap)
            )
        });
        [slowed, redesigned, gaps].into_iter().flatten().collect()
    }

    fn scheme_key(&self) -> &'static str {
        if self.scheme == Scheme::Fr { "fr" } else { "iir" }
    }

    fn mean_digits(&self) -> usize {
        5 + (self.process.mean.abs() / self.process.variance().sqrt()).log10().max(0.0) as usize
    }

    /// The path, and the reading options that were given or chosen.
    fn file_keys(&self) -> String {
        let (options, file) = (&self.options, &self.options.file);
        let text = |text: &Option<String>| text.clone().map(Value::from);
        let conditions = match &options.conditions[..] {
            [] => None,
            [only] => Some(only.as_str().into()),
            several => Some(several.to_vec().into()),
        };
        let keys = [
            ("path", Some(file.path.as_str().into())),
            ("sheet", text(&options.sheet)),
            ("where", conditions),
            ("time_column", text(&file.time_column)),
            ("value_column", text(&file.value_column)),
            ("date_order", text(&file.date_order)),
            ("decimal", text(&file.decimal)),
            ("time_unit", text(&file.time_unit)),
            ("step", text(&options.step)),
            ("missing", text(&options.missing)),
            ("encoding", text(&file.encoding)),
            ("slowdown", options.slowdown.map(Value::from)),
            ("max_gap", self.max_gap.map(|gap| gap.units().into())),
        ];
        let line = |(key, value): (&str, Option<Value>)| Some(format!("{key} = {}", value?));
        keys.into_iter().filter_map(line).collect::<Vec<_>>().join("\n")
    }
}

impl fmt::Display for Starter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Starter { process, bit_time, bits, length, .. } = *self;
        let span = in_words(self.trace.account().span);
        let duration = match self.duration {
            Some(duration) => format!("duration = {duration}  # remove it to replay all {span}"),
            None => format!("# The run replays all {span}; `duration = SECONDS` stops it sooner."),
        };
        let slowed = self.options.slowdown.filter(|&factor| factor > 1);
        let trained = self.quantizer == QuantizerKind::Trained;
        write!(
            f,
            include_str!("starter.toml.in"),
            slowed = slowed.map(|by| format!(",\n# slowed down {by} times")).unwrap_or_default(),
            duration = duration,
            file = self.file_keys(),
            origin = match process == self.fit.process() {
                true => "Without these keys it is fitted afresh.",
                false => "It is not the fit, which would not suit the replay.",
            },
            theta = significant(process.theta, 5),
            sigma = significant(process.sigma, 5),
            mean = significant(process.mean, self.mean_digits()),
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

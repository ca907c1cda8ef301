//! Axes: what a chart asks for, and the range and ticks that come of it.

use std::ops::Range;

/// The share of the range that is left free at each end.
const PADDING: f64 = 0.04;

#[derive(Clone, Debug)]
pub struct Axis {
    pub(super) title: String,
    pub(super) kind: Kind,
    pub(super) fixed: Option<Range<f64>>,
    /// Values to take in beside the chart's own, which are those of the charts next to it.
    pub(super) also: Option<[f64; 2]>,
    from_zero: bool,
    /// How much of the data makes one unit of the labels.
    pub(super) unit: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Linear,
    Whole,
    Log,
    Rows(Vec<String>),
}

impl Axis {
    fn new(title: impl Into<String>, kind: Kind) -> Axis {
        Axis { title: title.into(), kind, fixed: None, also: None, from_zero: false, unit: 1.0 }
    }

    pub fn linear(title: impl Into<String>) -> Axis {
        Axis::new(title, Kind::Linear)
    }

    /// Ticks at whole numbers only.
    pub fn whole(title: impl Into<String>) -> Axis {
        Axis::new(title, Kind::Whole)
    }

    /// Values that are not positive are drawn at the lower edge.
    pub fn log(title: impl Into<String>) -> Axis {
        Axis::new(title, Kind::Log)
    }

    /// Logarithmic if the values are positive and far apart.
    pub fn suited_to(title: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Axis {
        let wide = bounds(values).is_some_and(|(low, high)| low > 0.0 && high > 30.0 * low);
        Axis::new(title, if wide { Kind::Log } else { Kind::Linear })
    }

    /// A y axis of named rows at 0, 1, 2 and so on, from the top down.
    pub fn rows(names: impl IntoIterator<Item = impl Into<String>>) -> Axis {
        Axis::new("", Kind::Rows(names.into_iter().map(Into::into).collect()))
    }

    #[must_use]
    pub fn spanning(self, range: Range<f64>) -> Axis {
        Axis { fixed: Some(range).filter(|range| range.start < range.end), ..self }
    }

    #[must_use]
    pub fn including_zero(self) -> Axis {
        Axis { from_zero: true, ..self }
    }

    /// Labels the data in a larger unit, such as 3600 for seconds shown as hours.
    #[must_use]
    pub fn counted_in(self, unit: f64) -> Axis {
        Axis { unit, ..self }
    }

    /// A value as a table gives it: in the unit of the labels, or as the name of its row.
    pub(super) fn cell(&self, value: f64) -> String {
        match &self.kind {
            _ if value.is_nan() => String::new(),
            Kind::Rows(names) => names.get(value.round() as usize).cloned().unwrap_or_default(),
            _ => format!("{:?}", value / self.unit),
        }
    }

    /// Takes in the `values`, with no more than `most` ticks.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>, most: usize) -> Scale {
        let log = self.kind == Kind::Log;
        if let Kind::Rows(names) = &self.kind {
            let ticks = names.iter().enumerate().map(|(row, name)| (row as f64, name.clone()));
            return Scale { range: names.len() as f64 - 0.5..-0.5, log, ticks: ticks.collect() };
        }
        let range = self.fixed.clone().unwrap_or_else(|| {
            let values =
                values.chain(self.from_zero.then_some(0.0)).chain(self.also.into_iter().flatten());
            let (low, high) =
                bounds(values.map(|value| on_scale(value, log))).unwrap_or((0.0, 1.0));
            let size = low.abs().max(high.abs());
            let padding = match high - low {
                width if width > 1e-9 * size => PADDING * width,
                _ if size > 0.0 => PADDING * size,
                _ => 1.0,
            };
            let start = if self.from_zero && low == 0.0 { low } else { low - padding };
            if log {
                10_f64.powf(start)..10_f64.powf(high + padding)
            } else {
                start..high + padding
            }
        });
        let labelled = range.start / self.unit..range.end / self.unit;
        let ticks = if log && range.end > 8.0 * range.start {
            log_ticks(&labelled, most)
        } else {
            even_ticks(&labelled, most, if self.kind == Kind::Whole { 1.0 } else { 0.0 })
        };
        let ticks = ticks.into_iter().map(|(value, label)| (value * self.unit, label)).collect();
        Scale { range, log, ticks }
    }
}

fn bounds(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

fn on_scale(value: f64, log: bool) -> f64 {
    if log { value.log10() } else { value }
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn even_ticks(range: &Range<f64>, most: usize, least_step: f64) -> Vec<(f64, String)> {
    let rough = ((range.end - range.start) / most.max(2) as f64).max(least_step);
    let decade = 10_f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0].map(|factor| factor * decade).into_iter().find(|&s| s >= rough);
    let step = step.unwrap_or(10.0 * decade);
    let exponent = |value: f64| (value.log10() + 1e-9).floor() as i32;
    let (finest, largest) = (exponent(step), exponent(range.start.abs().max(range.end.abs())));
    let label = |value: f64| match largest {
        _ if value == 0.0 => "0".to_owned(),
        -4..=5 => format!("{value:.*}", finest.saturating_neg().clamp(0, 15) as usize),
        _ => format!(
            "{value:.*e}",
            exponent(value.abs()).saturating_sub(finest).clamp(0, 15) as usize
        ),
    };
    let first = (range.start / step - 1e-9).ceil();
    let values = (0..=most.max(2)).map(|index| (first + index as f64) * step);
    let values = values.take_while(|&value| value <= range.end + 1e-9 * step);
    values.map(|value| (value, label(value).replacen('-', "−", usize::from(value < 0.0)))).collect()
}

fn log_ticks(range: &Range<f64>, most: usize) -> Vec<(f64, String)> {
    let exponent = |value: f64| value.log10().clamp(-308.0, 308.0).floor() as i32;
    let decades = exponent(range.start)..=exponent(range.end);
    let ticks = |factors: &[f64], stride: usize| {
        let in_decade = |decade: i32| {
            factors.iter().map(move |factor| {
                let value = factor * 10_f64.powi(decade);
                match decade {
                    -4..=5 => (value, format!("{value:.*}", (-decade).max(0) as usize)),
                    _ => (value, format!("{factor}e{decade}")),
                }
            })
        };
        let all = decades.clone().step_by(stride).flat_map(in_decade);
        all.filter(|(value, _)| (range.start..=range.end).contains(value)).collect::<Vec<_>>()
    };
    let choices = [ticks(&[1.0, 2.0, 5.0], 1), ticks(&[1.0, 3.0], 1)];
    let fitting = choices.into_iter().find(|ticks| ticks.len() <= most + 1);
    fitting.unwrap_or_else(|| ticks(&[1.0], decades.clone().count().div_ceil(most + 1)))
}

/// An axis fitted to its data.
#[derive(Clone, Debug)]
pub(super) struct Scale {
    pub range: Range<f64>,
    log: bool,
    pub ticks: Vec<(f64, String)>,
}

impl Scale {
    /// From 0 at the start of the axis to 1 at its end, and on beyond those.
    pub fn share(&self, value: f64) -> f64 {
        let value = if self.log && value <= 0.0 { self.range.start } else { value };
        let [start, end, value] =
            [self.range.start, self.range.end, value].map(|v| on_scale(v, self.log));
        (value - start) / (end - start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis, values: &[f64]) -> String {
        let ticks = axis.fit(values.iter().copied(), 5).ticks;
        ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_distinct_at_any_size() {
        let linear = Axis::linear("");
        assert_eq!(labels(&linear, &[-0.3, 0.3]), "−0.2 0 0.2");
        assert_eq!(labels(&linear, &[49.97, 50.03]), "49.98 50.00 50.02");
        assert_eq!(labels(&linear, &[0.0, 2e6]), "0 5e5 1.0e6 1.5e6 2.0e6");
        assert_eq!(labels(&Axis::whole(""), &[1.0, 3.0]), "1 2 3");
        assert_eq!(labels(&Axis::log(""), &[0.0, 0.01, 100.0]), "0.01 0.1 1 10 100");
    }

    #[test]
    fn data_with_no_spread_still_gets_an_axis() {
        for values in [&[][..], &[0.0], &[7.0, 7.0], &[f64::NAN, f64::INFINITY]] {
            assert!(!labels(&Axis::linear(""), values).is_empty());
            assert!(!labels(&Axis::log(""), values).is_empty());
        }
    }
}

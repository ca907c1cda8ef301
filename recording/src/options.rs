//! The reading options, checked.

use aoilab_model::scenario::TraceOptions;
use encoding_rs::Encoding;

use crate::error::{Outcome, Problem, setting};
use crate::words::{shown, significant};

/// What the user has settled; the rest is detected.
#[derive(Debug)]
pub(crate) struct Options {
    pub time_column: Option<String>,
    pub value_column: Option<String>,
    pub date_order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
    pub time_unit: Option<TimeUnit>,
    pub encoding: Option<&'static Encoding>,
    pub conditions: Vec<String>,
    pub step: Option<TimeUnit>,
    pub sheet: Option<String>,
    pub missing: Option<Missing>,
    pub slowdown: u32,
}

impl Options {
    pub fn of(options: &TraceOptions) -> Outcome<Options> {
        let file = &options.file;
        if options.step.is_some() && (file.time_column.is_some() || file.time_unit.is_some()) {
            return Err(Problem::new(format!(
                "{} takes the place of a time column; leave out the step, or the time column and \
                 its unit",
                setting("step", &["TIME"])
            )));
        }
        let slowdown = options.slowdown.unwrap_or(1);
        if !(1..=TraceOptions::MAX_SLOWDOWN).contains(&slowdown) {
            let fix = setting("slowdown", &["FACTOR"]);
            return Err(Problem::new(format!("{fix} must be from 1 to 1e9, and is {slowdown}")));
        }
        let units = ["s", "ms", "us", "ns", "min", "h", "days", "SECONDS_PER_COUNT"];
        let encodings = ["utf-8", "utf-16le", "windows-1252", "shift_jis"];
        let encoding = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        Ok(Options {
            time_column: file.time_column.clone(),
            value_column: file.value_column.clone(),
            date_order: check(
                "date_order",
                &file.date_order,
                DateOrder::named,
                &["dmy", "mdy", "ymd"],
            )?,
            decimal: check("decimal", &file.decimal, Decimal::named, &["point", "comma"])?,
            time_unit: check("time_unit", &file.time_unit, TimeUnit::given, &units)?,
            encoding: check("encoding", &file.encoding, encoding, &encodings)?,
            conditions: options.conditions.clone(),
            step: check("step", &options.step, TimeUnit::given_step, &["0.02", "20ms", "50Hz"])?,
            sheet: options.sheet.clone(),
            missing: check("missing", &options.missing, Missing::named, &["-9999", "none"])?,
            slowdown,
        })
    }
}

fn check<T>(
    key: &str,
    given: &Option<String>,
    parse: impl Fn(&str) -> Option<T>,
    examples: &[&str],
) -> Outcome<Option<T>> {
    let Some(text) = given else { return Ok(None) };
    // MHz and mHz differ only in case.
    let word = if key == "step" { text.trim().to_owned() } else { text.trim().to_lowercase() };
    parse(&word).map(Some).ok_or_else(|| {
        let (what, fix) = (key.replace('_', " "), setting(key, examples));
        Problem::new(format!("`{}` will not do for `{what}`; use {fix}", shown(text)))
    })
}

/// The number that stands for no reading.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Missing {
    None,
    Code(f64),
}

impl Missing {
    fn named(name: &str) -> Option<Missing> {
        let code = name.parse().ok().filter(|code: &f64| code.is_finite());
        code.map(Missing::Code).or((name == "none").then_some(Missing::None))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

impl DateOrder {
    pub const ALL: [DateOrder; 3] = [Self::Dmy, Self::Mdy, Self::Ymd];

    fn named(name: &str) -> Option<DateOrder> {
        match name.replace([' ', '_'], "-").as_str() {
            "dmy" | "day-first" => Some(Self::Dmy),
            "mdy" | "month-first" => Some(Self::Mdy),
            "ymd" | "year-first" => Some(Self::Ymd),
            _ => None,
        }
    }

    pub fn description(self) -> &'static str {
        ["day first", "month first", "year first"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    fn named(name: &str) -> Option<Decimal> {
        match name {
            "point" | "dot" | "." => Some(Self::Point),
            "comma" | "," => Some(Self::Comma),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        ["point", "comma"][self as usize]
    }

    pub fn mark(self) -> char {
        ['.', ','][self as usize]
    }

    pub fn other(self) -> Decimal {
        [Self::Comma, Self::Point][self as usize]
    }
}

/// What one count of a numeric time column stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TimeUnit {
    pub nanoseconds: f64,
}

/// Each unit in nanoseconds, with its names; messages use the first.
const UNITS: [(f64, &[&str]); 8] = [
    (1.0, &["nanoseconds", "nanosecond", "nanosec", "nanos", "nsecs", "nsec", "ns"]),
    (1e3, &["microseconds", "microsecond", "micros", "usecs", "usec", "us", "\u{b5}s", "\u{3bc}s"]),
    (1e6, &["milliseconds", "millisecond", "millis", "msecs", "msec", "ms"]),
    (1e9, &["seconds", "second", "secs", "sec", "s"]),
    (60e9, &["minutes", "minute", "mins", "min"]),
    (3_600e9, &["hours", "hour", "hrs", "hr", "h"]),
    (86_400e9, &["days", "day", "d", "jd", "mjd", "doy"]),
    (31_557_600e9, &["years", "year", "yr"]),
];

impl TimeUnit {
    pub const SECOND: TimeUnit = TimeUnit { nanoseconds: 1e9 };
    pub const DAY: TimeUnit = TimeUnit { nanoseconds: 86_400e9 };

    pub fn named(name: &str) -> Option<TimeUnit> {
        let found = UNITS.iter().find(|(_, names)| names.contains(&name));
        found.map(|&(nanoseconds, _)| TimeUnit { nanoseconds })
    }

    /// A name, or a number of seconds.
    fn given(text: &str) -> Option<TimeUnit> {
        let seconds = text.parse().ok().filter(|seconds| (1e-9..=1e8).contains(seconds));
        let unit = seconds.map(|seconds: f64| TimeUnit { nanoseconds: seconds * 1e9 });
        unit.or_else(|| TimeUnit::named(text))
    }

    /// Such as `0.02`, `20ms` or `50 Hz`.
    fn given_step(text: &str) -> Option<TimeUnit> {
        let number = text.trim_end_matches(|c: char| c.is_alphabetic() || c == '/');
        TimeUnit::of_step(number.trim().parse().ok()?, &text[number.len()..])
    }

    /// From a time, in seconds if there is no unit, or from a rate.
    pub fn of_step(number: f64, unit: &str) -> Option<TimeUnit> {
        let lower = unit.to_lowercase();
        let rate = ["hz", "sa/s", "s/s", "sps"].iter().find_map(|end| lower.strip_suffix(end));
        let nanoseconds = match rate {
            Some("") => 1e9 / number,
            Some("k") => 1e6 / number,
            Some("m") if unit.starts_with('M') => 1e3 / number,
            Some("g") => 1.0 / number,
            Some(_) => return None,
            None if unit.is_empty() => number * 1e9,
            None => number * TimeUnit::named(&lower)?.nanoseconds,
        };
        (1e-6..=1e17).contains(&nanoseconds).then_some(TimeUnit { nanoseconds })
    }

    pub fn description(self) -> String {
        match UNITS.iter().find(|&&(nanoseconds, _)| nanoseconds == self.nanoseconds) {
            Some((_, names)) => names[0].to_owned(),
            None => self.as_step(),
        }
    }

    pub fn as_step(self) -> String {
        format!("steps of {} s", significant(self.nanoseconds / 1e9, 9))
    }
}

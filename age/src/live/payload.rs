//! The time stamp, and whatever else is of use, in a message's payload.

use std::ops::Range;

use aoilab_model::time::{TICKS_PER_UNIT, Time};
use serde_json::Value;

use crate::text::printable;

const USUAL_TIME_FIELDS: [&str; 6] = ["sent", "sent_at", "timestamp", "time", "ts", "t"];
/// Seconds from 2001 to 2096. The same times in finer units do not overlap this range.
const PLAUSIBLE: Range<i64> = 1_000_000_000..4_000_000_000;

/// The names of JSON fields; dots lead into nested ones. Without a name, the usual ones are tried.
#[derive(Clone, Debug, Default)]
pub struct Fields {
    pub time: Option<String>,
    pub source: Option<String>,
    pub value: Option<String>,
    pub sequence: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Payload {
    pub sent: Time,
    pub source: Option<String>,
    pub value: Option<f64>,
    pub sequence: Option<u64>,
}

impl Fields {
    /// Reads a JSON object, or a stamp by itself. The error says what is wrong and how to mend it.
    pub fn read(&self, payload: &[u8]) -> Result<Payload, String> {
        let text = String::from_utf8_lossy(payload);
        let text = text.trim().trim_start_matches('\u{feff}');
        let document = serde_json::from_str(text).unwrap_or_else(|_| Value::from(text));
        let required = |flag: &str, name: &str| {
            field(&document, name)
                .ok_or_else(|| format!("`{}` has no field `{name}`; check {flag}", printable(text)))
        };
        let stamp = match &self.time {
            Some(name) => required("--time-field", name)?,
            None if !document.is_object() => &document,
            None => {
                USUAL_TIME_FIELDS.iter().find_map(|name| document.get(name)).ok_or_else(|| {
                    format!(
                        "`{}` has no usual field for its time; name it with --time-field",
                        printable(text)
                    )
                })?
            }
        };
        let sent = time_of(stamp).ok_or_else(|| {
            format!(
                "`{}` is no time stamp; send JSON with the s, ms, us or ns since 1970, or a date \
                 with its zone, such as 2024-01-31T12:00:00.250Z",
                printable(&plain(stamp))
            )
        })?;
        let source =
            self.source.as_deref().map(|name| required("--source-field", name)).transpose()?;
        let number = |name: &Option<String>, usual| {
            field(&document, name.as_deref().unwrap_or(usual)).map(plain)
        };
        Ok(Payload {
            sent,
            source: source.map(plain),
            value: number(&self.value, "value")
                .and_then(|it| it.parse().ok())
                .filter(|it: &f64| it.is_finite()),
            sequence: number(&self.sequence, "seq").and_then(|it| it.parse().ok()),
        })
    }
}

fn field<'a>(document: &'a Value, name: &str) -> Option<&'a Value> {
    let step = |inner: &'a Value, key: &str| {
        inner.get(key).or_else(|| inner.get(key.parse::<usize>().ok()?))
    };
    document.get(name).or_else(|| name.split('.').try_fold(document, step))
}

/// A string without its quotation marks, and anything else as JSON.
fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn time_of(stamp: &Value) -> Option<Time> {
    let text = plain(stamp);
    let is_plausible = |ticks: &i64| PLAUSIBLE.contains(&(ticks / TICKS_PER_UNIT));
    // In whole numbers, since a float cannot hold such a time to the nanosecond.
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, "0"));
    let ticks = match (whole.parse::<i64>(), format!("0.{fraction}").parse::<f64>()) {
        (Ok(whole), Ok(part)) if !fraction.contains(['e', 'E']) => {
            let in_unit = |unit: i64| {
                whole.checked_mul(unit)?.checked_add((part * unit as f64).round() as i64)
            };
            [1_000_000_000, 1_000_000, 1000, 1].into_iter().filter_map(in_unit).find(is_plausible)
        }
        _ => match text.parse::<f64>() {
            Ok(count) => [1e9, 1e6, 1e3, 1.0]
                .map(|unit| (count * unit) as i64)
                .into_iter()
                .find(is_plausible),
            Err(_) => text.parse::<jiff::Timestamp>().ok()?.as_nanosecond().try_into().ok(),
        },
    };
    ticks.filter(is_plausible).map(Time::from_ticks)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_gives_the_same_instant() {
        let payloads = [
            r#"{"ts": 1700000000.25}"#,
            r#"{"timestamp": 1700000000250}"#,
            r#"{"t": "1700000000250000"}"#,
            r#"{"time": "2023-11-14T23:13:20.25+01:00"}"#,
            "1700000000250000000\r\n",
            "2023-11-14T22:13:20.250Z",
        ];
        for payload in payloads {
            let sent = Fields::default().read(payload.as_bytes()).unwrap().sent;
            assert_eq!(sent.ticks(), 1_700_000_000_250_000_000, "{payload}");
        }
    }

    #[test]
    fn named_fields_may_be_nested() {
        let name = |name: &str| Some(name.to_owned());
        let fields =
            Fields { time: name("m.0.at"), source: name("id"), value: name("a.b"), sequence: None };
        let read =
            fields.read(br#"{"m": [{"at": 1700000000}], "id": 7, "a.b": 2.5, "seq": 3}"#).unwrap();
        assert_eq!((read.source, read.value, read.sequence), (name("7"), Some(2.5), Some(3)));
        assert!(fields.read(b"{}").unwrap_err().contains("--time-field"));
    }

    #[test]
    fn what_is_no_instant_is_refused() {
        for payload in
            ["12345", "-1700000000", "2023-11-14T22:13:20", "1e999", r#"{"t": null}"#, ""]
        {
            assert!(Fields::default().read(payload.as_bytes()).is_err(), "{payload}");
        }
    }
}

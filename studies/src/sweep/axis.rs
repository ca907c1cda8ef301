//! The syntax of `--vary`: lists, ranges and keys that move in step.

use std::collections::HashSet;
use std::str::FromStr;

use aoilab_model::scenario::Override;
use serde_json::Value;

use super::plan::MAX_POINTS;
use super::stored::Axis;

const SYNTAX: &str = "write KEY=VALUES, such as protocol.scheme=iir,fr or quantizer.bits=1:8";
const RANGES: &str = "write FIRST:LAST, FIRST:LAST:STEP or FIRST:LAST:logCOUNT";

impl FromStr for Axis {
    type Err = String;

    fn from_str(text: &str) -> Result<Axis, String> {
        let starts_a_key = |rest: &str| {
            let is_key = |c: char| c.is_ascii_alphanumeric() || "._".contains(c);
            rest.split_once('=').is_some_and(|(key, _)| key.trim().chars().all(is_key))
        };
        let mut members = split(text, '+', starts_a_key).into_iter().map(single);
        let mut axis = members.next().ok_or(SYNTAX)??;
        for member in members {
            let member = member?;
            let (ours, theirs) = (axis.values.len(), member.values.len());
            if ours != theirs {
                return Err(format!(
                    "{} has {ours} values and {} has {theirs}; keys joined by + need equally many",
                    axis.key, member.key
                ));
            }
            axis.linked.push(member);
        }
        let mut seen = HashSet::new();
        for step in 0..axis.values.len() {
            let values: Vec<_> = axis.members().map(|one| one.values[step].to_string()).collect();
            if !seen.insert(values) {
                return Err(format!("{} comes twice; list each value once", axis.values[step]));
            }
        }
        Ok(axis)
    }
}

/// Splits at each `separator` that is outside brackets and quotes, if `before` accepts the rest.
fn split(text: &str, separator: char, before: impl Fn(&str) -> bool) -> Vec<&str> {
    let (mut parts, mut start, mut depth, mut quoted) = (Vec::new(), 0, 0, false);
    for (at, character) in text.char_indices() {
        match character {
            '"' => quoted = !quoted,
            _ if quoted => {}
            '[' => depth += 1,
            ']' => depth -= 1,
            _ if character == separator && depth == 0 && before(&text[at + 1..]) => {
                parts.push(&text[start..at]);
                start = at + 1;
            }
            _ => {}
        }
    }
    parts.push(&text[start..]);
    parts
}

fn single(text: &str) -> Result<Axis, String> {
    let (key, list) = text.split_once('=').ok_or(SYNTAX)?;
    let mut values = Vec::new();
    for item in split(list, ',', |_| true).into_iter().map(str::trim) {
        match item.split(':').collect::<Vec<_>>()[..] {
            [""] => return Err(format!("a value is empty; {SYNTAX}")),
            [first, last, ref rest @ ..] if first.trim().parse::<f64>().is_ok() => {
                values.extend(range(first, last, rest).map_err(|why| format!("{item} {why}"))?);
            }
            _ => values.push(value(item)?),
        }
        if values.len() > MAX_POINTS {
            return Err(format!("has over {MAX_POINTS} values, which is the limit; use fewer"));
        }
    }
    Ok(Axis { key: key.trim().to_owned(), values, linked: Vec::new() })
}

fn value(text: &str) -> Result<Value, String> {
    let written = Override::parse_value(text);
    // JSON has no NaN or infinity, so those do not come back the same.
    let stored = serde_json::to_value(&written).ok();
    stored
        .filter(|stored| toml::Value::try_from(stored).is_ok_and(|back| back == written))
        .ok_or_else(|| format!("{text} is not a finite number, a word or a list of those"))
}

fn range(first: &str, last: &str, rest: &[&str]) -> Result<Vec<Value>, String> {
    let number = |text: &str| {
        let finite = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        finite.ok_or_else(|| format!("is not a range; {RANGES}"))
    };
    let is_whole = |text: &str| text.trim().parse::<i64>().is_ok();
    let (from, to) = (number(first)?, number(last)?);
    let (numbers, whole) = match *rest {
        [] => (steps(from, to, 1.0)?, is_whole(first)),
        [step] => match step.trim().strip_prefix("log") {
            Some(count) => (geometric(from, to, count)?, is_whole(first) && is_whole(last)),
            None => (steps(from, to, number(step)?)?, is_whole(first) && is_whole(step)),
        },
        _ => return Err(format!("has too many colons; {RANGES}")),
    };
    if rest.is_empty() && !(whole && is_whole(last)) {
        return Err("needs a step, since its ends are not whole numbers: FIRST:LAST:STEP".into());
    }
    if whole && from.abs().max(to.abs()) >= 1e15 {
        return Err("goes past 1e15, where steps are no longer exact; list the values".to_owned());
    }
    let whole = whole && numbers.iter().all(|number| number.fract() == 0.0);
    Ok(numbers.into_iter().map(|x| if whole { (x as i64).into() } else { x.into() }).collect())
}

fn steps(from: f64, to: f64, step: f64) -> Result<Vec<f64>, String> {
    let count = ((to - from) / step + 1e-9).floor() + 1.0;
    if step == 0.0 || count < 1.0 {
        return Err("never reaches its end; swap the ends or change the step".to_owned());
    }
    if count > MAX_POINTS as f64 {
        return Err(format!("has over {MAX_POINTS} values, which is the limit; use a larger step"));
    }
    // Sums are rounded to the decimals that were written, so that 0.1 + 0.2 is 0.3.
    let decimals = |x: f64| x.to_string().split_once('.').map_or(0, |(_, digits)| digits.len());
    let decimals = decimals(from).max(decimals(step));
    let at = |index| {
        let sum = from + f64::from(index) * step;
        format!("{sum:.decimals$}").parse().unwrap_or(sum) + 0.0
    };
    Ok((0..count as u32).map(at).collect())
}

fn geometric(from: f64, to: f64, count: &str) -> Result<Vec<f64>, String> {
    let count = count.parse().ok().filter(|count| (2..=MAX_POINTS).contains(count));
    let Some(count) = count.filter(|_| from > 0.0 && to > 0.0) else {
        return Err(format!(
            "needs ends above 0 and a count from 2 to {MAX_POINTS}, such as 0.001:1:log4"
        ));
    };
    // Six digits read well, and hide any difference between the mathematics of two platforms.
    let between = (1..count - 1).map(|index| {
        let exact = from * (to / from).powf(index as f64 / (count - 1) as f64);
        format!("{exact:.5e}").parse().unwrap_or(exact)
    });
    Ok([from].into_iter().chain(between).chain([to]).collect())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn lists_and_ranges_give_the_values_as_one_would_write_them() {
        for (text, expected) in [
            ("iir, fr", json!(["iir", "fr"])),
            ("true,false", json!([true, false])),
            ("1:3,8", json!([1, 2, 3, 8])),
            ("6:1:-2", json!([6, 4, 2])),
            ("-0.3:0.3:0.1", json!([-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3])),
            ("0:1e-6:5e-7,1e+3", json!([0.0, 5e-7, 1e-6, 1000.0])),
            ("0.001:1:log4", json!([0.001, 0.01, 0.1, 1.0])),
            ("1:100:log3", json!([1, 10, 100])),
            ("[[0,0],[1,2]],[[0,0],[1,3]]", json!([[[0, 0], [1, 2]], [[0, 0], [1, 3]]])),
            (r#""a,b.csv",c:d+e.csv"#, json!(["a,b.csv", "c:d+e.csv"])),
        ] {
            let axis: Axis = format!("key={text}").parse().unwrap();
            assert_eq!(Value::from(axis.values), expected, "{text}");
        }
    }

    #[test]
    fn linked_keys_may_repeat_a_value_but_not_a_pair() {
        let axis: Axis = "l=4,4,5+n=6:8".parse().unwrap();
        assert_eq!(axis.linked[0].numbers().unwrap(), [6.0, 7.0, 8.0]);
        assert!("l=4,4+n=6,6".parse::<Axis>().unwrap_err().contains("twice"));
    }
}

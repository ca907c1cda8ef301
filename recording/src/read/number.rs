//! Numbers as people write them: `-1.234,5`, `1 234.5`, `(12)`, `$3.82`, `20.5 °C`.

use crate::options::{Decimal, TimeUnit};

const CURRENCIES: [char; 5] = ['$', '€', '£', '¥', '₹'];

/// A number taken apart. Its value depends on which mark is the decimal one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Numeral<'a> {
    negative: bool,
    /// Digits, with their decimal and thousands marks.
    digits: &'a str,
    /// With its `e`, or empty.
    exponent: &'a str,
    /// A currency sign or a unit, or empty.
    pub unit: &'a str,
}

impl<'a> Numeral<'a> {
    pub fn split(text: &'a str) -> Option<Numeral<'a>> {
        let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let minus = || text.strip_prefix('-').or_else(|| text.strip_suffix('-'));
        let unsigned = bracketed.or_else(minus);
        let rest = unsigned.unwrap_or_else(|| text.strip_prefix('+').unwrap_or(text));
        let (currency, rest) =
            rest.split_at(rest.len() - rest.trim_start_matches(CURRENCIES).len());
        let rest = rest.trim_start();
        let inner_minus = rest.strip_prefix('-').filter(|_| unsigned.is_none());
        let rest = inner_minus.unwrap_or(rest);

        let in_digits = |c: char| matches!(c, '0'..='9' | '.' | ',' | '\'' | ' ');
        let (digits, rest) = rest.split_at(rest.find(|c| !in_digits(c)).unwrap_or(rest.len()));
        let (exponent, suffix) = rest.split_at(exponent_length(rest));
        let suffix = suffix.trim_start();
        let is_unit =
            |c: char| c.is_alphabetic() || "%°/²³℃ ".contains(c) || CURRENCIES.contains(&c);
        let valid = super::cell::has_digit(digits)
            && suffix.chars().all(is_unit)
            && (currency.is_empty() || suffix.is_empty());
        valid.then_some(Numeral {
            negative: unsigned.is_some() || inner_minus.is_some(),
            digits: digits.trim_end(),
            exponent,
            unit: if currency.is_empty() { suffix } else { currency },
        })
    }

    pub fn is_valid(&self) -> bool {
        self.fits(Decimal::Point) || self.fits(Decimal::Comma)
    }

    pub fn fits(&self, decimal: Decimal) -> bool {
        self.parts(decimal).is_some()
    }

    pub fn has_mark(&self) -> bool {
        self.digits.contains(['.', ','])
    }

    /// The whole part, still grouped, and the fraction; `None` if the marks are out of place.
    fn parts(&self, decimal: Decimal) -> Option<(&'a str, &'a str)> {
        let (whole, fraction) = self.digits.split_once(decimal.mark()).unwrap_or((self.digits, ""));
        let plain = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let grouped = || {
            let mut groups = whole.split([decimal.other().mark(), ' ', '\'']);
            let (first, last) = (groups.next().unwrap_or(""), groups.next_back().unwrap_or(""));
            // Groups of two are the Indian way.
            let middle = groups.all(|group| matches!(group.len(), 2 | 3));
            let leads = matches!(first.len(), 1..=3) && !first.starts_with('0');
            leads && middle && last.len() == 3 && self.exponent.is_empty()
        };
        (plain(fraction) && (plain(whole) || grouped())).then_some((whole, fraction))
    }

    pub fn value(&self, decimal: Decimal) -> Option<f64> {
        let (whole, fraction) = self.parts(decimal)?;
        let mut plain = String::with_capacity(self.digits.len() + self.exponent.len() + 1);
        plain.extend(whole.chars().filter(char::is_ascii_digit));
        plain.extend([".", fraction, self.exponent]);
        let size = plain.parse::<f64>().ok().filter(|size| size.is_finite())?;
        Some(if self.negative { -size } else { size })
    }

    /// So many of `unit`. A float could not hold an epoch time to the nanosecond, so the whole
    /// part is kept apart.
    pub fn nanoseconds(&self, decimal: Decimal, unit: TimeUnit) -> Option<i128> {
        const MOST: f64 = 1e30;
        let (whole, fraction) = self.parts(decimal)?;
        if !self.exponent.is_empty() || whole.len() > 19 || unit.nanoseconds.fract() != 0.0 {
            let nanoseconds = (self.value(decimal)? * unit.nanoseconds).round();
            return (nanoseconds.abs() < MOST).then_some(nanoseconds as i128);
        }
        let count = |text: &str| {
            let digits = text.bytes().filter(u8::is_ascii_digit);
            digits.fold(0_u64, |sum, digit| 10 * sum + u64::from(digit - b'0'))
        };
        let fraction = &fraction[..fraction.len().min(18)];
        let part = count(fraction) as f64 / 10_u64.pow(fraction.len() as u32) as f64;
        let size = i128::from(count(whole)) * i128::from(unit.nanoseconds as i64)
            + i128::from((part * unit.nanoseconds).round() as i64);
        Some(if self.negative { -size } else { size })
    }
}

fn exponent_length(text: &str) -> usize {
    let Some(signed) = text.strip_prefix(['e', 'E']) else { return 0 };
    let digits = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    let after = digits.trim_start_matches(|c: char| c.is_ascii_digit());
    if after.len() == digits.len() { 0 } else { text.len() - after.len() }
}

/// The value of a cell under whichever decimal mark fits, for judging what a column holds.
pub(super) fn roughly(text: &str) -> Option<f64> {
    let numeral = Numeral::split(text)?;
    numeral.value(Decimal::Point).or_else(|| numeral.value(Decimal::Comma))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_has_its_value_under_each_mark() {
        let cases = [
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,234", None, Some(0.234)),
            ("1.234,5", None, Some(1234.5)),
            ("1,23,456.5", Some(123_456.5), None),
            ("-1 234,5", None, Some(-1234.5)),
            ("1'234.5", Some(1234.5), None),
            ("(12)", Some(-12.0), Some(-12.0)),
            ("3.5-", Some(-3.5), None),
            ("$-3.82", Some(-3.82), None),
            ("1,250E+03", None, Some(1250.0)),
            (".5 °C", Some(0.5), None),
            ("12 5", None, None),
            ("1.2.3", None, None),
            ("--1", None, None),
            ("<0.5", None, None),
            ("1e999", None, None),
        ];
        for (text, point, comma) in cases {
            let value = |decimal| Numeral::split(text).and_then(|numeral| numeral.value(decimal));
            assert_eq!((value(Decimal::Point), value(Decimal::Comma)), (point, comma), "{text}");
        }
    }

    #[test]
    fn an_epoch_time_keeps_its_nanoseconds() {
        let numeral = Numeral::split("1700000000.123456789").unwrap();
        let exact = numeral.nanoseconds(Decimal::Point, TimeUnit::SECOND);
        assert_eq!(exact, Some(1_700_000_000_123_456_789));
    }
}

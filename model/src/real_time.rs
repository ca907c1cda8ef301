//! Lengths of real time as people write them. One model unit stands for one second.

use crate::time::Span;

const UNITS: [(&str, f64); 7] = [
    ("ns", 1e-9),
    ("us", 1e-6),
    ("\u{b5}s", 1e-6),
    ("ms", 1e-3),
    ("s", 1.0),
    ("min", 60.0),
    ("h", 3600.0),
];
/// A century, which keeps sums of a few such lengths within a [`Span`].
const MOST_SECONDS: f64 = 3.2e9;

/// Reads `7ms`, `-1.5 s` or `2min`. A bare number counts seconds.
pub fn parse(text: &str) -> Result<Span, String> {
    let number = text.trim().trim_end_matches(char::is_alphabetic);
    let unit = Some(&text.trim()[number.len()..]).filter(|unit| !unit.is_empty()).unwrap_or("s");
    let scale = UNITS.iter().find(|&&(name, _)| name == unit).map(|&(_, scale)| scale);
    match number.trim().parse::<f64>().ok().zip(scale).map(|(number, scale)| number * scale) {
        Some(seconds) if seconds.abs() <= MOST_SECONDS => Ok(Span::from_units(seconds)),
        Some(_) => Err("is longer than a century; check the unit".to_owned()),
        None => Err("write a time such as 250ms, in ns, us, ms, s, min or h".to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_has_its_ticks() {
        let ticks =
            ["7ms", "-1.5 s", "2min", "0.25", "1e3us"].map(|text| parse(text).unwrap().ticks());
        assert_eq!(ticks, [7_000_000, -1_500_000_000, 120_000_000_000, 250_000_000, 1_000_000]);
        assert!(["", "ms", "7m", "nan", "inf", "1e99s"].iter().all(|text| parse(text).is_err()));
    }
}

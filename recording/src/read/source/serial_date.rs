//! A workbook stores a date as a number of days. Only the cell's format says that it is one.

use jiff::SignedDuration;
use jiff::civil::date;

const DAY_MS: i64 = 86_400_000;

#[derive(Clone, Copy, Debug)]
pub(super) enum Epoch {
    Of1900,
    Of1904,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DateStyle {
    Date,
    DateAndTime,
    /// A time of day, or a time elapsed.
    Time,
}

impl DateStyle {
    /// The formats that ECMA-376 numbers, with its East Asian ones.
    pub fn built_in(id: u32) -> Option<DateStyle> {
        match id {
            14..=17 | 27..=31 | 36 | 50..=58 => Some(Self::Date),
            22 => Some(Self::DateAndTime),
            18..=21 | 32..=35 | 45..=47 => Some(Self::Time),
            _ => None,
        }
    }

    /// From a format such as `yyyy-mm-dd h:mm`. Literals and colours are not fields.
    pub fn of_code(code: &str) -> Option<DateStyle> {
        let code = code.to_lowercase();
        let (mut letters, mut fields) = (code.chars(), String::new());
        while let Some(letter) = letters.next() {
            let mut until = |end| letters.by_ref().take_while(|&c| c != end).collect::<String>();
            match letter {
                '"' => drop(until('"')),
                '[' => {
                    fields.extend(Some(until(']')).filter(|t| t.chars().all(|c| "hms".contains(c))))
                }
                '\\' | '_' | '*' => drop(letters.next()),
                _ => fields.push(letter),
            }
        }
        match (fields.contains(['y', 'd']), fields.contains(['h', 's'])) {
            (true, true) => Some(Self::DateAndTime),
            (true, false) => Some(Self::Date),
            (false, true) => Some(Self::Time),
            (false, false) => None,
        }
    }

    /// All that the number holds, to the millisecond, even where the format shows less.
    pub fn spell(self, days: f64, epoch: Epoch) -> Option<String> {
        // Up to the year 9999.
        let ms = (0.0..2.9e6).contains(&days).then(|| (days * DAY_MS as f64).round() as i64)?;
        let clock = |ms: i64| {
            let (hours, minutes, seconds) = (ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60);
            format!("{hours:02}:{minutes:02}:{seconds:02}.{:03}", ms % 1000)
        };
        // No log runs for ten years by a stopwatch, so more is a date shown by its time of day.
        if self == Self::Time && days < 3650.0 {
            return Some(clock(ms));
        }
        let start = match epoch {
            // Excel counts a 29 February 1900, which never was.
            Epoch::Of1900 if days < 60.0 => date(1899, 12, 31),
            Epoch::Of1900 => date(1899, 12, 30),
            Epoch::Of1904 => date(1904, 1, 1),
        };
        let day = start.checked_add(SignedDuration::from_hours(24 * (ms / DAY_MS))).ok()?;
        Some(match ms % DAY_MS {
            0 if self == Self::Date => day.to_string(),
            rest => format!("{day} {}", clock(rest)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_format_decides_what_a_number_is() {
        let cases = [
            ("yyyy\\-mm\\-dd", 45060.0, Some("2023-05-14")),
            ("[$-409]d/m/yy", 45060.25, Some("2023-05-14 06:00:00.000")),
            ("h:mm", 45060.5, Some("2023-05-14 12:00:00.000")),
            ("[h]:mm", 1.5, Some("36:00:00.000")),
            ("0.0 \"days\";[Red]-0.0", 3.0, None),
            ("General", 3.0, None),
        ];
        for (code, days, expected) in cases {
            let spelt = DateStyle::of_code(code).and_then(|style| style.spell(days, Epoch::Of1900));
            assert_eq!(spelt.as_deref(), expected, "{code}");
        }
        assert_eq!(DateStyle::Date.spell(1.0, Epoch::Of1904).unwrap(), "1904-01-02");
    }
}

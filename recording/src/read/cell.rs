//! One cell: its text, and what kind of thing it holds.

use std::borrow::Cow;

use super::number::Numeral;
use super::stamp::Stamp;

/// The text of a cell, trimmed, with typographic forms of signs, spaces and digits made plain.
#[inline]
pub(super) fn clean(bytes: &[u8]) -> Cow<'_, str> {
    let padding = |c: char| c <= ' ' || c == '"';
    let text = match str::from_utf8(bytes) {
        Ok(text) if text.is_ascii() => return text.trim_matches(padding).into(),
        Ok(text) => text.into(),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0,
    };
    let plain: String = text.chars().filter_map(plain).collect();
    plain.trim_matches(padding).to_owned().into()
}

fn plain(c: char) -> Option<char> {
    const FULL_WIDTH_SHIFT: u32 = 0xfee0;
    match c {
        '\u{feff}' | '\u{200b}'..='\u{200f}' => None,
        '\u{2212}' | '\u{2010}'..='\u{2014}' => Some('-'),
        '\u{2019}' => Some('\''),
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(c) - FULL_WIDTH_SHIFT),
        _ if c.is_whitespace() => Some(' '),
        _ => Some(c),
    }
}

pub(super) fn has_digit(text: &str) -> bool {
    text.bytes().any(|byte| byte.is_ascii_digit())
}

/// Such as `#N/A`, `#DIV/0!` or `#####`, in any language.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else { return false };
    let shouted = !rest.contains(|c: char| c.is_lowercase() || c == ' ');
    shouted && (rest.ends_with(['!', '?']) || matches!(rest, "N/A" | "NV" | "N/D"))
        || (rest.len() > 2 && rest.bytes().all(|byte| byte == b'#'))
}

fn is_missing(text: &str) -> bool {
    const MARKERS: [&str; 13] = [
        "na", "n/a", "n.a.", "nan", "nat", "null", "none", "nil", "missing", "\\n", "<na>", "inf",
        "infinity",
    ];
    let word = text.trim_start_matches(['-', '+', '?', '.', '*']);
    word.is_empty()
        || MARKERS.iter().any(|marker| marker.eq_ignore_ascii_case(word))
        || is_spreadsheet_error(text)
}

/// The words of a column's name, in lower case: `elapsedMs (UTC)` has three.
pub(super) fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for c in name.chars() {
        if c.is_uppercase() && previous.is_lowercase() && previous != 'm' {
            spaced.push(' ');
        }
        spaced.extend(c.to_lowercase());
        previous = c;
    }
    let words = spaced.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    words.map(str::to_owned).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Missing,
    Text,
    Number,
    /// A time of day with no date.
    Clock,
    /// With or without a time of day.
    Date,
}

impl Kind {
    pub fn of(text: &str) -> Kind {
        if is_missing(text) {
            return Kind::Missing;
        }
        if Numeral::split(text).is_some_and(|numeral| numeral.is_valid()) {
            return Kind::Number;
        }
        match Stamp::parse(text) {
            Some(Stamp { day: Some(_), .. }) => Kind::Date,
            Some(_) => Kind::Clock,
            None => Kind::Text,
        }
    }

    pub fn is_data(self) -> bool {
        matches!(self, Kind::Number | Kind::Clock | Kind::Date)
    }
}

//! Numbers, spans and users' text as they appear in messages.

use aoilab_model::time::Span;

/// A number to so many significant digits, in a form that TOML reads too.
pub fn significant(number: f64, digits: usize) -> String {
    let scientific = format!("{number:.*e}", digits.saturating_sub(1));
    let rounded: f64 = scientific.parse().unwrap_or(number);
    if rounded == 0.0 || (1e-3..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// A span of a recording, such as `15 min` or `29.6 years`.
pub fn in_words(span: Span) -> String {
    const UNITS: [(&str, f64, f64); 8] = [
        ("years", 31_557_600.0, 2.0),
        ("days", 86_400.0, 2.0),
        ("h", 3_600.0, 2.0),
        ("min", 60.0, 2.0),
        ("s", 1.0, 1.0),
        ("ms", 1e-3, 1.0),
        ("us", 1e-6, 1.0),
        ("ns", 1e-9, 0.5),
    ];
    let seconds = span.units();
    let suits = |&(_, length, least): &(&str, f64, f64)| seconds >= least * length;
    let (name, length, _) = UNITS.into_iter().find(suits).unwrap_or(UNITS[4]);
    format!("{} {name}", significant(seconds / length, 3))
}

/// Text from a file, cut short and safe to print on a terminal.
pub(crate) fn shown(text: &str) -> String {
    const MOST: usize = 60;
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let mut short: String = text.chars().take(MOST).map(printable).collect();
    if text.chars().nth(MOST).is_some() {
        short.push_str("...");
    }
    short
}

/// `1 row` or `2 rows`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first dozen items, with commas between them.
pub(crate) fn listed(items: impl IntoIterator<Item = String>) -> String {
    const MOST: usize = 12;
    let mut items: Vec<String> = items.into_iter().take(MOST + 1).collect();
    items.iter_mut().skip(MOST).for_each(|rest| "...".clone_into(rest));
    items.join(", ")
}

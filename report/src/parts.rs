//! Pieces of HTML that several pages use. maud escapes every text that goes into them.

use aoilab_engine::results::text::number;
use aoilab_model::stats::Estimate;
use maud::{Markup, html};

const MAX_TEXT_CHARS: usize = 600;
const MAX_LISTING_CHARS: usize = 10_000;
const MAX_TABLE_BYTES: usize = 120_000;
const MAX_NOTES: usize = 20;
/// Cells up to this long are not broken over lines.
const SHORT_CELL_CHARS: usize = 30;

/// A text of any length, cut to what a page has room for.
pub fn clip(text: &str) -> String {
    clip_to(text, MAX_TEXT_CHARS)
}

fn clip_to(text: &str, chars: usize) -> String {
    text.char_indices().nth(chars).map_or(text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

/// A computed value as an estimate whose interval has no width.
pub fn exact(value: f64) -> Estimate {
    Estimate { mean: value, ci95: [value; 2] }
}

/// Applies an increasing function to an estimate and its interval.
pub fn mapped(estimate: Estimate, function: impl Fn(f64) -> f64) -> Estimate {
    Estimate { mean: function(estimate.mean), ci95: estimate.ci95.map(function) }
}

/// A headline figure.
pub struct Tile {
    label: String,
    value: String,
    details: Vec<String>,
}

impl Tile {
    pub fn new(label: impl Into<String>, value: impl Into<String>) -> Tile {
        Tile { label: label.into(), value: value.into(), details: Vec::new() }
    }

    pub fn estimate(label: impl Into<String>, estimate: Option<Estimate>) -> Tile {
        match estimate {
            Some(Estimate { mean, ci95: [low, high] }) => Tile::new(label, number(mean))
                .detail(format!("95%: {} to {}", number(low), number(high))),
            None => Tile::new(label, "–").detail("too little was scored"),
        }
    }

    #[must_use]
    pub fn detail(mut self, detail: impl Into<String>) -> Tile {
        self.details.push(detail.into());
        self
    }
}

pub fn tiles(tiles: &[Tile]) -> Markup {
    html! {
        dl.tiles {
            @for tile in tiles {
                div {
                    dt { (tile.label) }
                    dd { b { (tile.value) } @for detail in &tile.details { small { (clip(detail)) } } }
                }
            }
        }
    }
}

/// A message in which backticks mark what to type.
pub fn prose(text: &str) -> Markup {
    html! {
        @for (index, piece) in clip(text).split('`').enumerate() {
            @if index % 2 == 1 { code { (piece) } } @else { (piece) }
        }
    }
}

pub fn notes(notes: impl IntoIterator<Item = impl AsRef<str>>) -> Markup {
    html! { @for note in notes.into_iter().take(MAX_NOTES) { p.note { (prose(note.as_ref())) } } }
}

/// A warning that stands out from the page.
pub fn alarm(lead: &str, text: &str) -> Markup {
    html! { p.alarm { b { (lead) } " " (prose(text)) } }
}

/// On a phone, each row of a table with many columns becomes a card.
pub fn table(titles: &[impl AsRef<str>], rows: impl IntoIterator<Item = Vec<String>>) -> Markup {
    let draw = |row: Vec<String>| {
        html! {
            tr {
                @for (cell, title) in row.iter().zip(titles) {
                    @let short = cell.chars().count() <= SHORT_CELL_CHARS;
                    td.short[short] data-title=(clip(title.as_ref())) { (clip(cell)) }
                }
            }
        }
    };
    let (mut rows, mut shown, mut bytes) = (rows.into_iter(), Vec::new(), 0);
    while let Some(row) = (bytes < MAX_TABLE_BYTES).then(|| rows.next()).flatten().map(draw) {
        bytes += row.0.len();
        shown.push(row);
    }
    let left_out = rows.count();
    html! {
        div.table {
            table.cards[titles.len() > 3] {
                thead { tr { @for title in titles { th { @for word in clip(title.as_ref()).split_inclusive('.') { (word) wbr; } } } } }
                tbody { @for row in shown { (row) } }
            }
        }
        @if left_out > 0 { p { (left_out) " more rows are in the stored files." } }
    }
}

pub fn headed(first: &str, rest: impl IntoIterator<Item = String>) -> Vec<String> {
    [first.to_owned()].into_iter().chain(rest).collect()
}

pub fn folded(summary: &str, contents: Markup) -> Markup {
    html! { details { summary { (summary) } (contents) } }
}

pub fn listing(text: &str) -> Markup {
    html! { pre { (clip_to(text, MAX_LISTING_CHARS)) } }
}

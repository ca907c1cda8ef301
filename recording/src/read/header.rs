//! Where the readings start, and what the rows above them call each column.

use super::cell::{self, Kind};
use super::columns;
use super::rows::{Delimiter, Row};
use crate::options::TimeUnit;

/// A header may have this many rows, such as groups, names and units.
const HEADER_ROWS: usize = 4;
/// How far down a block of details may reach.
const DETAIL_ROWS: usize = 200;

/// How many rows come before the names, where those are details such as `Samples 150 150`. These
/// can look like readings, but start with a word, which the rows below the names do not.
pub(super) fn count_details(head: &[Row], holds_data: impl Fn(&Row) -> bool) -> usize {
    let starts_with_word = |row: &Row| Kind::of(&row.cell(0)) == Kind::Text;
    let Some(first) = head.iter().position(|row| holds_data(row) && !starts_with_word(row)) else {
        return 0;
    };
    let only_names = |row: &Row| {
        let words = row.cells().filter(|cell| Kind::of(cell) == Kind::Text).count();
        words >= 2 && !row.cells().any(|cell| Kind::of(&cell).is_data())
    };
    let labelled = head[first..].iter().filter(|row| holds_data(row) && starts_with_word(row));
    let is_block = first <= DETAIL_ROWS && 4 * labelled.count() < head.len() - first;
    if is_block && first > 0 && only_names(&head[first - 1]) { first - 1 } else { 0 }
}

/// The rows of the header, and the index of the first row of readings. A row of readings has
/// `least` cells of data or more, and one is known to be at `some_data`.
pub(super) fn find_start<'a>(
    head: &'a [Row],
    kinds: &[Kind],
    (details, some_data): (usize, usize),
    least: usize,
) -> (Vec<&'a Row>, usize) {
    let first = |wanted: Kind| kinds.iter().position(|&kind| kind == wanted);
    let anchor = first(Kind::Date).or(first(Kind::Clock)).or(first(Kind::Number)).unwrap_or(0);
    let anchored = |row: &Row| !row.is_comment() && Kind::of(&row.cell(anchor)) == kinds[anchor];
    let typed = || (0..kinds.len()).filter(|&index| kinds[index].is_data());
    // The first sensor in a file may have only words for values.
    let least = least.min(typed().count().max(1));
    // Details of an export can hold a date or a number, but seldom just where the readings do.
    let typical = |row: &Row| {
        let found = |index: usize| Kind::of(&row.cell(index));
        let alike = typed().filter(|&index| found(index) == kinds[index]).count();
        let absent = typed().filter(|&index| found(index) == Kind::Missing).count();
        anchored(row) && alike >= least && alike + absent == typed().count()
    };
    let body = head[details..].iter().position(typical).map_or(some_data, |at| details + at);
    let is_heading = |row: &Row| {
        let named = typed().filter(|&index| !row.cell(index).is_empty()).count();
        let has_data = || row.cells().any(|cell| Kind::of(&cell).is_data());
        let commented_out = row.is_comment() && has_data();
        let enough =
            if row.cell(anchor).is_empty() && row.len() >= kinds.len() { 1 } else { least };
        !anchored(row) && !commented_out && named >= enough
    };
    let after = head[..body].iter().rposition(is_heading).map_or(0, |last| last + 1).max(details);
    let headings = head[..after].iter().rev().take_while(|row| is_heading(row)).take(HEADER_ROWS);
    let mut headings: Vec<&Row> = headings.collect();
    headings.reverse();
    (headings, after + head[after..body].iter().position(anchored).unwrap_or(body - after))
}

/// The row that names the columns, the names, and the units from the row below it.
pub(super) fn names_and_units(
    headings: &[&Row],
    delimiter: Delimiter,
    width: usize,
) -> (Option<Row>, Vec<String>, Vec<String>) {
    let cells = |row: &Row| {
        let mut cells: Vec<String> = row.cells().map(Into::into).collect();
        if row.is_comment() && cells[0] != "#" {
            cells[0] = cells[0].trim_start_matches(['#', '%', '/', ' ']).to_owned();
        }
        if delimiter.is_loose() && cells.len() != width {
            // Names with spaces in them no longer line up with their columns.
            cells.retain(|cell| !matches!(cell.as_str(), "" | "#"));
            cells.truncate(if cells.len() == width { width } else { 0 });
        }
        cells
    };
    let merit = |index: &usize| {
        let names = cells(headings[*index]);
        let filled = names.iter().filter(|name| !name.is_empty()).count();
        let units = 2 * names.iter().filter(|name| is_unit(name)).count() > filled;
        let names_time = names.iter().any(|name| columns::names_time(name));
        let is_detail = match &names[..] {
            [only] => only.contains([':', '=']),
            [_, value] => Kind::of(value).is_data() && !names_time,
            _ => false,
        };
        // A row of names may leave one out, and still outranks a comment.
        let plain = !headings[*index].is_comment();
        let filled = filled + usize::from(plain && headings.iter().any(|row| row.is_comment()));
        (filled.min(width), !units && !is_detail, plain, names_time)
    };
    // Of equals the upper one wins, since units stand below names.
    let Some(best) = (0..headings.len()).rev().max_by_key(merit) else {
        return (None, Vec::new(), Vec::new());
    };
    let units = headings.get(best + 1).map(|row| cells(row)).unwrap_or_default();
    (Some(headings[best].clone()), cells(headings[best]), units)
}

fn is_unit(text: &str) -> bool {
    const UNITS: [&str; 24] = [
        "mo", "dy", "mn", "m", "mm", "cm", "km", "ft", "v", "mv", "volt", "ma", "w", "kw", "kwh",
        "pa", "hpa", "kpa", "mbar", "hz", "ppm", "rpm", "kg", "nmi",
    ];
    let text = text.to_lowercase();
    let is_ratio = text.len() <= 6 && text.contains('/');
    UNITS.contains(&text.as_str())
        || TimeUnit::named(&text).is_some()
        || text.starts_with(['(', '[', '°', '%'])
        || text.starts_with("deg")
        || is_ratio
}

/// In lines such as `Amps: 1.5` or `x = 3`, the cells that label the number at `index`.
pub(super) fn labels_before(sample: &[Row], index: usize) -> Vec<(usize, String)> {
    let usual = |index: usize| {
        let mut cells: Vec<_> = sample.iter().map(|row| row.cell(index)).collect();
        cells.sort_unstable();
        let middle = &cells[cells.len() / 2];
        let share = cells.iter().filter(|&cell| cell == middle).count();
        (2 * share > cells.len()).then(|| (index, middle.to_string()))
    };
    let before = |places: usize| usual(index.checked_sub(places)?);
    match before(1) {
        Some(sign) if matches!(sign.1.as_str(), "=" | ":") => {
            before(2).map(|word| vec![word, sign]).unwrap_or_default()
        }
        Some(word) if word.1.ends_with([':', '=']) && !cell::words(&word.1).is_empty() => {
            vec![word]
        }
        _ => Vec::new(),
    }
}

//! A result in words, for a terminal and for a page.

use std::fmt::{self, Display, Formatter};

use aoilab_engine::results::text::{number, table};
use aoilab_model::stats::Average;
use aoilab_model::time::Span;
use aoilab_recording::{MessageAccount, in_words};

use crate::result::{AgeResult, Measures, SourceResult};

const MOST_SOURCES_SHOWN: usize = 20;
pub const MEASURE_TITLES: [&str; 4] = ["measure", "value", "95% interval", "note"];

/// A user's text, cut short and safe to print on a terminal.
pub fn printable(text: &str) -> String {
    const MOST: usize = 80;
    let plain = text.chars().take(MOST).map(|c| if c.is_control() { ' ' } else { c });
    plain.chain(text.chars().nth(MOST).map(|_| '…')).collect()
}

/// How a measure is written.
#[derive(Clone, Copy)]
pub enum Unit {
    Seconds,
    Share,
    Plain,
}

impl Unit {
    pub fn show(self, value: f64) -> String {
        match self {
            Unit::Seconds => format!("{} s", number(value)),
            Unit::Share if value == 0.0 => "0%".to_owned(),
            Unit::Share => format!("{}%", number(100.0 * value)),
            Unit::Plain => number(value),
        }
    }

    pub fn interval(self, ci95: Option<[f64; 2]>) -> String {
        match (self, ci95) {
            // Batches that all hold none say nothing of how rare the event is.
            (_, None) | (Unit::Share, Some([_, 0.0])) => "-".to_owned(),
            (Unit::Share, Some([low, high])) => {
                format!("[{}, {}]", self.show(low), self.show(high))
            }
            (_, Some([low, high])) => format!("[{}, {}]", number(low), number(high)),
        }
    }

    fn both(self, average: Option<Average>) -> String {
        let both = |it: Average| format!("{} {}", self.show(it.mean), self.interval(it.ci95));
        average.map(both).map_or("-".to_owned(), |text| text.trim_end_matches(" -").to_owned())
    }
}

/// A row for each measure, under [`MEASURE_TITLES`].
pub fn measure_rows(result: &AgeResult) -> Vec<Vec<String>> {
    let (all, counts) = (&result.all, result.all.counts);
    let row = |name: &str, unit: Unit, average: Option<Average>, note: String| {
        average.map(|it| vec![name.to_owned(), unit.show(it.mean), unit.interval(it.ci95), note])
    };
    let highest = |span: Option<Span>| {
        span.map(|span| format!("highest {}", Unit::Seconds.show(span.units()))).unwrap_or_default()
    };
    let quantiles = all.age_quantiles.iter().map(|quantile| {
        Some(vec![
            format!("age, {}% of the time", 100.0 * quantile.share),
            format!("under {}", Unit::Seconds.show(quantile.age.units())),
            Unit::Seconds.interval(quantile.ci95.map(|ends| ends.map(Span::units))),
            String::new(),
        ])
    });
    let deadline = format!("of the time, above {}", in_words(result.deadline.unwrap_or_default()));
    let lost = format!("{} with no reception, {} missing by number", counts.lost, counts.missing);
    let unknown = ["loss", "unknown", "-", "it takes sequence numbers, or rows with no reception"];
    let overtaken = format!("{} after a newer one, {} repeated", counts.reordered, counts.repeated);
    let first = [
        row("mean age", Unit::Seconds, all.age, "the time average".to_owned()),
        row("mean peak age", Unit::Seconds, all.mean_peak_age, highest(all.max_peak_age)),
    ];
    let last = [
        row("past the deadline", Unit::Share, all.above_deadline, deadline),
        row("mean delay", Unit::Seconds, all.delay, highest(all.max_delay)),
        row("loss", Unit::Share, all.loss, lost).or(Some(unknown.map(str::to_owned).to_vec())),
        row("reordering", Unit::Share, all.reordering, overtaken),
        row("error of holding", Unit::Plain, all.held_rms_error, "root mean square".to_owned()),
    ];
    first.into_iter().chain(quantiles).chain(last).flatten().collect()
}

type Cell = fn(&Measures) -> String;

/// A table of the age and one of the messages, each with its titles and then a row for each name.
pub fn side_by_side(title: &str, named: &[(&str, &Measures)]) -> [Vec<Vec<String>>; 2] {
    let columns: [(&str, Cell); 8] = [
        ("rows", |it| it.rows.to_string()),
        ("mean age", |it| Unit::Seconds.both(it.age)),
        ("highest age", |it| {
            it.max_peak_age.map_or("-".into(), |age| Unit::Seconds.show(age.units()))
        }),
        ("past the deadline", |it| Unit::Share.both(it.above_deadline)),
        ("mean delay", |it| Unit::Seconds.both(it.delay)),
        ("loss", |it| Unit::Share.both(it.loss)),
        ("reordered", |it| {
            if it.counts.reordered == 0 { "-".to_owned() } else { it.counts.reordered.to_string() }
        }),
        ("error of holding", |it| Unit::Plain.both(it.held_rms_error)),
    ];
    [&columns[..4], &columns[4..]].map(|columns| table_of(title, columns, named))
}

/// A measure that none of them has is left out.
fn table_of(
    title: &str,
    columns: &[(&str, Cell)],
    named: &[(&str, &Measures)],
) -> Vec<Vec<String>> {
    let is_used =
        |(_, cell): &(&str, Cell)| named.iter().any(|(_, measures)| cell(measures) != "-");
    let columns: Vec<_> = columns.iter().copied().filter(is_used).collect();
    let titles = [title].into_iter().chain(columns.iter().map(|&(title, _)| title));
    let row = |&(name, measures): &(&str, &Measures)| {
        [printable(name)]
            .into_iter()
            .chain(columns.iter().map(|(_, cell)| cell(measures)))
            .collect()
    };
    [titles.map(str::to_owned).collect()].into_iter().chain(named.iter().map(row)).collect()
}

/// The sources with their measures, the stalest first. One with no age counts as the stalest.
pub fn stalest_first(result: &AgeResult) -> Vec<(&str, &Measures)> {
    let age = |source: &SourceResult| source.measures.age.map_or(f64::INFINITY, |age| age.mean);
    let mut sources: Vec<&SourceResult> = result.per_source.iter().collect();
    sources.sort_by(|a, b| age(b).total_cmp(&age(a)));
    sources.into_iter().map(|source| (source.source.as_str(), &source.measures)).collect()
}

/// One line on how much was scored.
pub fn outline(result: &AgeResult) -> String {
    let (rows, time) = (result.all.rows, in_words(Span::from_units(result.all.scored_time)));
    match result.per_source.len() {
        0 | 1 => format!("{rows} messages, scored for {time}"),
        count => format!("{rows} messages from {count} sources, scored for {time} in all"),
    }
}

/// How the file was read, as names and descriptions.
pub fn reading_rows(read: &MessageAccount) -> Vec<Vec<String>> {
    let optional = [
        ("source", &read.source_column),
        ("value", &read.value_column),
        ("sequence", &read.sequence_column),
    ];
    let rows = [
        (
            "sent",
            format!("{}: {}; the first is {}", read.sent_column, read.sent_format, read.start),
        ),
        ("received", format!("{}: {}", read.received_column, read.received_format)),
    ];
    let optional =
        optional.into_iter().filter_map(|(name, it)| Some((name, it.as_ref()?.to_string())));
    let skipped = read.skipped.iter().map(|skipped| ("skipped", skipped.to_string()));
    rows.into_iter()
        .chain(optional)
        .chain(skipped)
        .map(|(name, text)| vec![name.into(), text])
        .collect()
}

/// Without the warnings, which belong on stderr.
impl Display for AgeResult {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: {}", printable(&self.input), outline(self))?;
        write!(f, "{}", table(&self.read.as_ref().map(reading_rows).unwrap_or_default()))?;
        let titles = ["", "", MEASURE_TITLES[2]].map(str::to_owned).to_vec();
        write!(f, "\n{}", table(&[vec![titles], measure_rows(self)].concat()))?;
        let sources = stalest_first(self);
        let (shown, hidden) = sources.split_at(sources.len().min(MOST_SOURCES_SHOWN));
        if shown.len() > 1 {
            side_by_side("source", shown)
                .iter()
                .try_for_each(|rows| write!(f, "\n{}", table(rows)))?;
        }
        if !hidden.is_empty() {
            writeln!(f, "and {} fresher ones, which --json and --out give", hidden.len())?;
        }
        Ok(())
    }
}

//! Which column holds what.

use crate::error::{Outcome, Problem, setting};
use crate::messages::MessageOptions;
use crate::options::TimeUnit;
use crate::read::cell::{Kind, words};
use crate::read::columns::{find, names_time};
use crate::read::layout::Layout;
use crate::read::remarks::Remarks;

const SENT: &[&str] = &[
    "sent",
    "send",
    "tx",
    "pub",
    "publish",
    "published",
    "gen",
    "generated",
    "generation",
    "created",
    "sampled",
    "departure",
];
const RECEIVED: &[&str] = &[
    "received",
    "receive",
    "reception",
    "recv",
    "rcv",
    "rx",
    "sub",
    "arrival",
    "arrived",
    "delivered",
    "delivery",
];
const SOURCE: &[&str] = &["source", "src", "topic", "sensor", "device", "node", "flow", "sender"];
const SEQUENCE: &[&str] = &["seq", "seqno", "seqnum", "sequence"];

pub(super) struct Roles {
    pub sent: usize,
    pub received: usize,
    pub source: Option<usize>,
    pub value: Option<usize>,
    pub sequence: Option<usize>,
}

impl Roles {
    pub fn choose(
        layout: &Layout,
        given: &MessageOptions,
        remarks: &mut Remarks,
    ) -> Outcome<Roles> {
        let (sent, received) = times(layout, given, remarks)?;
        let optional = |key: &str, given: &Option<String>, names: &[&str]| match given.as_deref() {
            Some("none") => Ok(None),
            Some(given) => find(layout, key, given).map(Some),
            None => {
                let labels = |word: &str| ["id", "name", "no", "num", "number"].contains(&word);
                only(layout, key, named(layout, names, labels))
            }
        };
        let source = optional("source_column", &given.source_column, SOURCE)?;
        let value = optional("value_column", &given.value_column, &["value"])?;
        let sequence = optional("sequence_column", &given.sequence_column, SEQUENCE)?;
        let roles = [
            ("sent_column", Some(sent)),
            ("received_column", Some(received)),
            ("source_column", source),
            ("value_column", value),
            ("sequence_column", sequence),
        ];
        for (place, &(key, index)) in roles.iter().enumerate() {
            let Some(index) = index else { continue };
            let kind = layout.columns[index].kind;
            let fault = match key {
                _ if roles[..place].iter().any(|&(_, other)| other == Some(index)) => {
                    "is already in use"
                }
                "sent_column" | "received_column" if !kind.is_data() => {
                    "holds neither numbers nor dates in a known form, such as 2024-01-31 12:00:00"
                }
                "value_column" | "sequence_column"
                    if !matches!(kind, Kind::Number | Kind::Missing) =>
                {
                    "does not hold numbers"
                }
                _ => continue,
            };
            let fix = setting(key, if place < 2 { &["C"] } else { &["C", "none"] });
            return Err(Problem::new(format!("{} {fault}; give {fix}", layout.list([index]))));
        }
        Ok(Roles { sent, received, source, value, sequence })
    }
}

/// The columns of sending and of reception: as given, by their names, or as the only two times.
fn times(
    layout: &Layout,
    given: &MessageOptions,
    remarks: &mut Remarks,
) -> Outcome<(usize, usize)> {
    // So that `rx_time` is a reception and `rx_bytes` is not.
    let timely = |word: &str| word == "at" || names_time(word) || TimeUnit::named(word).is_some();
    let known = |key: &str, given: &Option<String>, names: &[&str]| match given {
        Some(given) => find(layout, key, given).map(Some),
        None => {
            let joined = ["", "time", "timestamp", "ts", "at"];
            let names = names.iter().flat_map(|name| joined.map(|end| format!("{name}{end}")));
            let names: Vec<String> = names.collect();
            let names: Vec<&str> = names.iter().map(String::as_str).collect();
            only(layout, key, named(layout, &names, timely))
        }
    };
    let sent = known("sent_column", &given.sent_column, SENT)?;
    let received = known("received_column", &given.received_column, RECEIVED)?;
    let could_be = |&index: &usize| {
        let column = &layout.columns[index];
        let rises = column.steady && (layout.header.is_none() || names_time(&column.name));
        let is_time = matches!(column.kind, Kind::Date | Kind::Clock) || rises;
        is_time && ![sent, received].contains(&Some(index))
    };
    let others: Vec<usize> = (0..layout.columns.len()).filter(could_be).collect();
    let fix = |key: &str| setting(key, &["C"]);
    let fix = format!("{} and {}", fix("sent_column"), fix("received_column"));
    let (sent, received) = match (sent, received, &others[..]) {
        (Some(sent), Some(received), _) => return Ok((sent, received)),
        (Some(sent), None, &[received]) | (None, Some(received), &[sent]) => (sent, received),
        (None, None, &[sent, received]) => (sent, received),
        _ => {
            return Err(Problem::new(format!(
                "does not say which columns hold the sending and the reception times: {}; choose \
                 with {fix}",
                layout.list_all()
            )));
        }
    };
    remarks.warn(format!(
        "{} is taken for the sending and {} for the reception; if that is wrong, give {fix}",
        layout.column(sent),
        layout.column(received)
    ));
    Ok((sent, received))
}

/// The columns whose names have one of `names`, and beside it only words that `may_join` it.
fn named(layout: &Layout, names: &[&str], may_join: impl Fn(&str) -> bool) -> Vec<usize> {
    let fits = |&index: &usize| {
        let words = words(&layout.columns[index].name);
        let is_name = |word: &String| names.contains(&word.as_str());
        words.iter().any(is_name) && words.iter().all(|word| is_name(word) || may_join(word))
    };
    (0..layout.columns.len()).filter(fits).collect()
}

fn only(layout: &Layout, key: &str, found: Vec<usize>) -> Outcome<Option<usize>> {
    if found.len() < 2 {
        return Ok(found.first().copied());
    }
    Err(Problem::new(format!(
        "has several columns that could be the {}: {}; choose with {}",
        key.replace('_', " "),
        layout.list(found),
        setting(key, &["C"])
    )))
}

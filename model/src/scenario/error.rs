//! Errors that say where a scenario is wrong and how to mend it.

/// Shown as `place: problem`, where the place is a file and line or an override.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {problem}")]
pub struct ScenarioError {
    pub place: String,
    pub problem: String,
}

/// Complains of a name, and suggests the nearest known one or else lists them all.
pub(super) fn unknown_name<'a>(
    what: &str,
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> String {
    match nearest(name, known.clone()) {
        Some(meant) => format!("unknown {what}; did you mean `{meant}`?"),
        None => format!("unknown {what}; use one of {}", known.collect::<Vec<_>>().join(", ")),
    }
}

/// The known name most like `name`. The last part of a dotted name counts most, so that a key in
/// the wrong section is found too.
pub(super) fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let leaf = |name: &str| name.rsplit('.').next().unwrap_or_default().to_owned();
    let likeness = |candidate: &str| {
        let leaves = strsim::normalized_damerau_levenshtein(&leaf(&name), &leaf(candidate));
        leaves + 0.2 * strsim::normalized_damerau_levenshtein(&name, candidate)
    };
    known
        .map(|candidate| (likeness(candidate), candidate))
        .filter(|&(score, _)| score > 0.6)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| candidate)
}

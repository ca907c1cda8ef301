//! The links that a search by simulation tries.

use aoilab_model::scenario::{Override, QuantizerKind, Scenario};
use serde::Serialize;

use crate::optimize::Search;

/// Which links to search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Links {
    /// The scenario's own link at each (l, n)
    Own,
    /// Links with no genie whose estimate is the latest accepted sample
    Latest,
    /// Those, and the Bayesian estimator with coded words and with the wrapped quantizer
    All,
}

/// The settings that turn the scenario into one link.
pub type Candidate = Vec<Override>;

const ALWAYS: &str = "protocol.scheme=fr receiver.ack=always";
const CRC_BITS: [u32; 2] = [2, 4];
const CONFIDENCES: [f64; 4] = [0.9, 0.99, 0.999, 0.9999];
const STRETCHES: [f64; 7] = [0.7, 0.85, 1.0, 1.15, 1.3, 1.6, 2.0];
/// With the wrapped quantizer, more bits for each sample only delay it.
const MAX_WRAPPED_BITS: u32 = 4;

impl Links {
    pub(super) fn candidates(self, scenario: &Scenario, search: &Search) -> Vec<Candidate> {
        let is_wrapped = scenario.quantizer.kind == QuantizerKind::Wrapped;
        let real = "code.kind=linear protocol.enhanced=true protocol.waiting=zero";
        let levels = if is_wrapped { "quantizer.kind=gaussian" } else { "" };
        let coded = |link: &str| sized(&format!("{real} {levels} {link}"), search, 4);
        let latest =
            || ack_rules().flat_map(|rule| coded(&format!("{rule} receiver.estimator=latest")));
        let bayes = format!("{ALWAYS} receiver.estimator=bayes");
        match self {
            Links::Own if is_wrapped => wrapped("", search),
            Links::Own => sized("", search, 16),
            Links::Latest => latest().collect(),
            Links::All => (latest().chain(coded(&bayes)))
                .chain(wrapped(&format!("{real} {bayes} quantizer.kind=wrapped"), search))
                .collect(),
        }
    }
}

/// Each scheme with each ACK rule, except IIR that always accepts, which would be a slower FR.
fn ack_rules() -> impl Iterator<Item = String> {
    let with_scheme = |scheme| {
        let crcs = CRC_BITS.map(|bits| format!("crc receiver.crc_bits={bits}"));
        let levels = CONFIDENCES.map(|level| format!("posterior receiver.confidence={level}"));
        let link = move |rule| format!("protocol.scheme={scheme} receiver.ack={rule}");
        crcs.into_iter().chain(levels).map(link)
    };
    ["fr", "iir"].into_iter().flat_map(with_scheme).chain([ALWAYS.to_owned()])
}

/// The link at each l. The redundancy r rises in steps of 1 + r / `fineness`.
fn sized(link: &str, search: &Search, fineness: u32) -> Vec<Candidate> {
    let at_bits = |bits: u32| {
        let (shortest, longest) = search.lengths(bits).into_inner();
        let longer = move |&length: &u32| {
            (length < longest).then(|| (length + 1 + (length - bits) / fineness).min(longest))
        };
        std::iter::successors((shortest <= longest).then_some(shortest), longer)
            .map(move |length| parse(&format!("{link} quantizer.bits={bits} code.length={length}")))
    };
    search.bits().flat_map(at_bits).collect()
}

fn wrapped(link: &str, search: &Search) -> Vec<Candidate> {
    let at_bits = |bits| {
        let size = format!("quantizer.bits={bits} code.length={bits}");
        STRETCHES.map(|stretch| parse(&format!("{link} {size} quantizer.stretch={stretch:?}")))
    };
    let most = MAX_WRAPPED_BITS.max(search.min_bits);
    let fits = |&bits: &u32| bits <= most && search.lengths(bits).contains(&bits);
    search.bits().filter(fits).flat_map(at_bits).collect()
}

fn parse(settings: &str) -> Candidate {
    settings.split_whitespace().map(|setting| setting.parse().expect("KEY=VALUE")).collect()
}

/// A warning if the best stretch is the least or the greatest one tried.
pub(super) fn stretch_edge(winner: &Scenario) -> Option<String> {
    let ([least, .., most], stretch) = (STRETCHES, winner.quantizer.stretch);
    (stretch == least || stretch == most).then(|| {
        format!(
            "The optimum lies on the edge of the search (quantizer.stretch = {stretch}); look \
             beyond it with `aoilab sweep`."
        )
    })
}

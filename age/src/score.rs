//! From the messages of all sources to a result.

use std::ops::Range;
use std::slice;

use aoilab_engine::results::{FORMAT, Status};
use aoilab_model::stats::AgeDistribution;
use aoilab_model::time::{Span, Time};
use aoilab_recording::{Message, MessageLog, SourceLog};

use crate::cautions;
use crate::result::{AgeResult, KIND, SourceResult};
use crate::tally::Tally;
use crate::updates::Updates;

/// A result, with what its tables are made from.
pub struct Scored {
    pub result: AgeResult,
    /// From the first sending to the last sending or reception.
    pub(crate) window: Range<Time>,
    pub(crate) updates: Vec<Updates>,
    pub(crate) ages: AgeDistribution,
}

impl Scored {
    pub fn of_log(input: String, log: MessageLog, deadline: Option<Span>) -> Scored {
        let mut scored = Scored::new(input, &log.sources, deadline, None);
        scored.result.warnings.splice(..0, log.account.warnings.iter().cloned());
        scored.result.read = Some(log.account);
        scored
    }

    /// `stopped` is when listening ended, where that is known.
    pub(crate) fn new(
        input: String,
        sources: &[SourceLog],
        deadline: Option<Span>,
        stopped: Option<Time>,
    ) -> Scored {
        let messages = || sources.iter().flat_map(|source| &source.messages);
        let last = messages().map(|message| message.received().unwrap_or(message.sent())).max();
        let first = messages().map(Message::sent).min();
        let window = first.unwrap_or_default()..last.unwrap_or_default();
        // One stamp from long ago must not squeeze all that follows into one batch.
        let first_arrival = messages().filter_map(Message::received).min();
        let batched = first_arrival.unwrap_or(window.start)..window.end;
        let shared_counter = share_one_counter(sources);
        let any_lost = messages().any(|message| message.received().is_none());
        let (mut pooled, mut any_numbered) = (Tally::new(&batched, deadline), false);
        let (mut per_source, mut updates) = (Vec::new(), Vec::new());
        for source in sources {
            let numbered =
                !shared_counter && source.messages.iter().any(|it| it.sequence().is_some());
            let mut tally = Tally::new(&batched, deadline);
            let own = tally.book(&source.messages, numbered);
            per_source.push(SourceResult {
                source: source.name.clone(),
                clock_offset: source.clock_offset,
                silent_at_end: own
                    .list
                    .last()
                    .map(|_| (stopped.unwrap_or(window.end) - own.end).or_zero()),
                measures: tally.measures(slice::from_ref(&own), numbered || any_lost),
            });
            any_numbered |= numbered;
            pooled.pool(&tally);
            updates.push(own);
        }
        let all = match &per_source[..] {
            [only] => only.measures.clone(),
            _ => pooled.measures(&updates, any_numbered || any_lost),
        };
        let mut result = AgeResult {
            format: FORMAT,
            kind: KIND.to_owned(),
            status: Status::Complete,
            cause: None,
            input,
            deadline,
            all,
            per_source,
            read: None,
            warnings: Vec::new(),
        };
        result.warnings = cautions::of(&result, &updates, window.start, sources, shared_counter);
        Scored { result, window, updates, ages: pooled.ages }
    }
}

/// Whether the sources draw their sequence numbers from one counter, so that the numbers which one
/// lacks are the others' and no loss.
fn share_one_counter(sources: &[SourceLog]) -> bool {
    if sources.len() < 2 {
        return false;
    }
    let (mut all, mut spanned) = (Vec::new(), 0_u64);
    for source in sources {
        let mut own: Vec<u64> = source.messages.iter().filter_map(Message::sequence).collect();
        own.sort_unstable();
        own.dedup();
        spanned = spanned.saturating_add(own.last().map_or(0, |last| last - own[0] + 1));
        all.extend(own);
    }
    all.sort_unstable();
    let interleaved = all.last().is_some_and(|last| spanned > last - all[0] + 1);
    interleaved && all.windows(2).all(|two| two[0] != two[1])
}

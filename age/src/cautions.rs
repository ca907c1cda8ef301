//! Warnings for the numbers that may mislead.

use aoilab_model::time::{Span, TICKS_PER_UNIT, Time};
use aoilab_recording::{SourceLog, in_words};

use crate::result::{AgeResult, SourceResult};
use crate::text::printable;
use crate::updates::{Rise, Updates};

/// With fewer, the batches behind an interval are too small to be nearly independent.
const ENOUGH_UPDATES: usize = 100;
/// A stretch of this many mean steps between updates is a silence.
const STEPS_IN_A_SILENCE: f64 = 10.0;

pub(crate) fn of(
    result: &AgeResult,
    sources: &[Updates],
    start: Time,
    logs: &[SourceLog],
    shared_counter: bool,
) -> Vec<String> {
    let counter = shared_counter.then(|| {
        "the sources share one run of sequence numbers, so missing ones are not counted as lost; \
         number each source's messages by themselves"
            .to_owned()
    });
    let checks = [
        one_silence(sources, start),
        few_updates(sources),
        ended_early(&result.per_source),
        unscored(&result.per_source),
        coarse_stamps(result, sources),
        unseen_values(result, logs),
        counter,
    ];
    checks.into_iter().flatten().collect()
}

fn one_silence(sources: &[Updates], start: Time) -> Option<String> {
    let rises = || sources.iter().flat_map(Updates::rises);
    let largest = rises().max_by(|a, b| a.area().total_cmp(&b.area()))?;
    let share = largest.area() / rises().map(|rise| rise.area()).sum::<f64>();
    (share > 0.25 && rises().count() >= ENOUGH_UPDATES / 5).then(|| {
        format!(
            "{:.0}% of the mean age comes from one stretch of {} without an update, {} into the \
             log. The intervals cannot tell how often that happens; record for longer",
            100.0 * share,
            in_words(largest.length()),
            in_words(largest.from - start)
        )
    })
}

fn few_updates(sources: &[Updates]) -> Option<String> {
    let most = sources.iter().map(|updates| updates.list.len()).max()?;
    (2..ENOUGH_UPDATES).contains(&most).then(|| {
        format!(
            "the means are exact, but {most} updates give only rough intervals; record for longer"
        )
    })
}

fn ended_early(sources: &[SourceResult]) -> Option<String> {
    let silence = |source: &SourceResult| {
        let usual = source.measures.mean_peak_age?.mean;
        source.silent_at_end.filter(|silent| silent.units() > STEPS_IN_A_SILENCE * usual)
    };
    let silent = || sources.iter().filter_map(|source| Some((silence(source)?, source)));
    let (longest, source) = silent().max_by_key(|&(silent, _)| silent)?;
    Some(format!(
        "nothing arrived{} in the last {}. A source is scored only up to its last reception, so \
         its age leaves that out",
        from(source, silent().count()),
        in_words(longest)
    ))
}

fn unscored(sources: &[SourceResult]) -> Option<String> {
    let unscored = || sources.iter().filter(|source| source.measures.age.is_none());
    let source = from(unscored().next()?, unscored().count());
    Some(format!("an age takes receptions at two different times, and fewer came{source}"))
}

fn from(source: &SourceResult, count: usize) -> String {
    match (source.source.as_str(), count) {
        ("", _) => String::new(),
        (name, 1) => format!(" from `{}`", printable(name)),
        (name, _) => format!(" from `{}` (one of {count} such sources)", printable(name)),
    }
}

fn coarse_stamps(result: &AgeResult, sources: &[Updates]) -> Option<String> {
    let mut grain = TICKS_PER_UNIT;
    for two in sources.iter().flat_map(|updates| updates.list.windows(2)) {
        while (two[1].sent - two[0].sent).ticks() % grain != 0 {
            grain /= 10;
        }
    }
    // A sender may well keep to whole seconds. Only if the delays do too is it the clock.
    let whole = |rise: Rise| rise.age.ticks() % grain == 0;
    let coarse = Span::from_ticks(grain).units() > 0.1 * result.all.age?.mean;
    (coarse && sources.iter().flat_map(Updates::rises).all(whole)).then(|| {
        let grain = in_words(Span::from_ticks(grain));
        format!("the stamps count whole steps of {grain}, and an age may be out by as much; log finer ones")
    })
}

fn unseen_values(result: &AgeResult, logs: &[SourceLog]) -> Option<String> {
    result.all.held_mse?;
    let has_silence = |log: &SourceLog| {
        let steps = || log.messages.windows(2).map(|two| (two[1].sent() - two[0].sent()).units());
        let mean = steps().sum::<f64>() / steps().count() as f64;
        steps().any(|step| step > STEPS_IN_A_SILENCE * mean)
    };
    (result.all.counts.missing > 0 || logs.iter().any(has_silence)).then(|| {
        "the error of holding is likely too low, since the signal is taken to stand still where \
         rows are missing; log the lost messages too, with an empty reception"
            .to_owned()
    })
}

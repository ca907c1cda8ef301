//! Putting readings in order of time, one to a stamp.

use aoilab_model::signal::Reading;
use aoilab_model::time::{Span, Time};

use super::remarks::Remarks;
use super::stamp::SECOND;
use crate::account::Reason;
use crate::error::{Outcome, Problem, setting};
use crate::words::{counted, in_words};

const HOUR: Span = Span::from_ticks(3600 * SECOND);

pub(super) struct Order {
    pub newest_first: bool,
    pub steps_back: u64,
}

pub(super) struct Steps {
    pub span: Span,
    pub median: Span,
    pub longest: Span,
}

fn steps(readings: &[Reading]) -> impl Iterator<Item = Span> {
    readings.windows(2).map(|pair| pair[1].time - pair[0].time)
}

/// Sorts by time. Where a stamp repeats, the reading that was logged last stays.
pub(super) fn arrange(
    readings: &mut Vec<Reading>,
    midnight: Option<Span>,
    remarks: &mut Remarks,
) -> Outcome<Order> {
    let newest_first = steps(readings).map(|step| step.ticks().signum()).sum::<i64>() < 0;
    if newest_first {
        readings.reverse();
    }
    if let Some(day) = midnight {
        count_midnights(readings, day, remarks)?;
    }
    let back = steps(readings).filter(|&step| step < Span::ZERO);
    let (steps_back, furthest) =
        back.fold((0, Span::ZERO), |(count, most), step| (count + 1, most.max(Span::ZERO - step)));
    if steps_back > 0 {
        remarks.warn(stepped_back(steps_back, furthest));
        readings.sort_by_key(|reading| reading.time);
    }
    let (logged, mut differing) = (readings.len() as u64, 0);
    readings.dedup_by(|later, kept| {
        let repeats = later.time == kept.time;
        if repeats {
            differing += u64::from(later.value != kept.value);
            kept.value = later.value;
        }
        repeats
    });
    remarks.skip(Reason::RepeatedStamp, logged - readings.len() as u64, None, || None);
    if 20 * differing > logged {
        remarks.warn(format!(
            "{differing} of {logged} readings were dropped for a different one with the same \
             stamp: the stamps may be too coarse, or the file may mix several sensors or runs"
        ));
    }
    Ok(Order { newest_first, steps_back })
}

fn stepped_back(count: u64, furthest: Span) -> String {
    let cause = if (HOUR / 2..=HOUR).contains(&furthest) {
        "; if summer time ended there, two hours now overlap, which UTC offsets would prevent"
    } else if (HOUR * 11_i64..=HOUR * 12_i64).contains(&furthest) {
        "; check that a 12-hour clock has not lost its AM and PM"
    } else {
        "; check that the clock was not reset"
    };
    let (times, furthest) = (counted(count, "time"), in_words(furthest));
    format!("the clock steps back {times}, by up to {furthest}, so the rows were sorted{cause}")
}

/// Takes a step back of more than half a day for the start of the next day.
fn count_midnights(readings: &mut [Reading], day: Span, remarks: &mut Remarks) -> Outcome<()> {
    let (mut previous, mut days) = (readings[0].time, 0_i64);
    for reading in readings {
        days += i64::from((day / 2..day).contains(&(previous - reading.time)));
        previous = reading.time;
        reading.time += day * days;
    }
    if (day * (days + 1)).units() > aoilab_model::scenario::MAX_DURATION {
        return Err(Problem::new("its times of day span more than 126 years; add their dates"));
    }
    if days > 0 {
        remarks.warn(format!(
            "the times have no dates and start over {}; each is taken to run straight on",
            counted(days as u64, "time")
        ));
    }
    Ok(())
}

pub(super) fn start_at_zero(readings: &mut [Reading]) -> Outcome<Steps> {
    let mut steps: Vec<Span> = steps(readings).collect();
    let Some(&longest) = steps.iter().max() else {
        let fix = setting("time_column", &["C"]);
        return Err(Problem::new(format!("all readings have the same time; check {fix}")));
    };
    let start = readings[0].time;
    readings.iter_mut().for_each(|reading| reading.time = Time::ZERO + (reading.time - start));
    let middle = steps.len() / 2;
    let median = *steps.select_nth_unstable(middle).1;
    Ok(Steps { span: readings[readings.len() - 1].time.elapsed(), median, longest })
}

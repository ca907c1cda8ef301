//! The offset between the sender's clock and the receiver's.

use aoilab_model::time::Span;

use crate::error::{Outcome, Problem, setting};
use crate::messages::{ClockOffset, Message, MessageOptions, SourceLog};
use crate::read::remarks::Remarks;
use crate::words::{counted, in_words, shown};

/// Takes the offset off every reception, and returns how many early messages were left out.
pub(super) fn correct(
    sources: &mut Vec<SourceLog>,
    given: &MessageOptions,
    remarks: &mut Remarks,
) -> Outcome<u64> {
    let (mut early, mut arrived, mut worst) = (0, 0, (Span::MAX, String::new()));
    for source in sources.iter_mut() {
        let Some(least) = source.messages.iter().filter_map(Message::delay).min() else { continue };
        source.clock_offset = match given.clock_offset {
            ClockOffset::None => Span::ZERO,
            ClockOffset::Known(offset) => offset,
            ClockOffset::Auto => least,
        };
        for message in source.messages.iter_mut().filter(|message| message.received().is_some()) {
            message.received = message.received - source.clock_offset;
            arrived += 1;
            early += u64::from(message.received < message.sent);
        }
        if least < worst.0 {
            worst = (least, source.name.clone());
        }
        source.messages.retain(|message| message.received >= message.sent);
    }
    sources.retain(|source| !source.messages.is_empty());
    if given.clock_offset == ClockOffset::Auto {
        remarks.warn(
            "the clock offset gives each source's quickest message no delay, so every age and \
             delay is too low by that message's true delay"
                .to_owned(),
        );
    }
    if early == 0 {
        return Ok(0);
    }
    let (least, name) = worst;
    let place = if name.is_empty() { name } else { format!(" (`{}`)", shown(&name)) };
    let lead = match given.clock_offset {
        ClockOffset::Known(offset) => offset - least,
        _ => Span::ZERO - least,
    };
    let finding = format!(
        "{early} of {} came before their sending, by up to {}{place}: that is a clock offset, \
         which shifts every age",
        counted(arrived, "reception"),
        in_words(lead)
    );
    let fix = format!(
        "give how far the receiver's clock is ahead, {least}s or less, with {}",
        setting("clock_offset", &[&format!("{least}s"), "auto"])
    );
    if given.skip_early && !sources.is_empty() {
        remarks.warn(format!("{finding}. They are left out; {fix}"));
        return Ok(early);
    }
    let otherwise = match early == arrived {
        true => "check that the two columns are not swapped",
        false => "if only those stamps are wrong, leave them out with `--skip-early`",
    };
    Err(Problem::new(format!("{finding}; {fix}; or {otherwise}")))
}

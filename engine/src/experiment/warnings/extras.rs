//! What to know about sensors, sharing, and sampling by the clock or on error.

use aoilab_model::analysis::busy_time;
use aoilab_model::scenario::{
    Access, Clock, Draft, Extras, Pace, Queue, Sampling, Scenario, Scheme, Whole,
};
use aoilab_model::time::Span;

pub(super) fn of_whole(whole: &Whole, draft: &Draft) -> Vec<String> {
    let replaced = draft.keys_that_no_sensor_inherits().into_iter();
    let mut warnings: Vec<_> = replaced
        .map(|key| format!("{key} has no effect: every [[sensor]] sets its own."))
        .collect();
    let extras = whole.extras();
    let notes = [
        (
            extras.sharing.is_some() && extras.access().is_none(),
            "sharing.access has no effect: a lone sensor has the channel to itself.",
        ),
        (
            extras.access() == Some(&Access::MaxError),
            "The scheduler \"max-error\" is a genie: it sees every signal and every estimate, as no \
             real one could.",
        ),
        (
            matches!(extras.sampling, Sampling::OnError(_)),
            "The time of a sample that is taken on error tells of the signal, and its stamp meets \
             no noise. So the floor with no genie does not apply.",
        ),
        (
            extras.deadline.is_some() && whole.scenario().flows > 1000,
            "deadline has no effect: the age's distribution is kept for up to 1000 flows.",
        ),
    ];
    warnings.extend(notes.into_iter().filter(|note| note.0).map(|note| note.1.to_owned()));
    warnings
}

pub(super) fn of_link(scenario: &Scenario, extras: &Extras) -> impl Iterator<Item = String> {
    overload(scenario, extras).into_iter().chain(abandoning(scenario, extras))
}

fn overload(scenario: &Scenario, extras: &Extras) -> Option<String> {
    let Sampling::Clock(Clock { pace, queue, .. }) = extras.sampling else { return None };
    let busy = if queue == Queue::Preempt { scenario.word_time() } else { busy_time(scenario) };
    let outcome = match (pace, queue) {
        (Pace::Periodic(gap), Queue::Preempt) if gap < busy => "each word is cut off by the next",
        (Pace::Periodic(gap), Queue::Fifo { length: 1.. }) if gap < busy => "the queue fills up",
        (Pace::Poisson(gap), Queue::Fifo { length: 1.. }) if gap <= busy => "the queue fills up",
        _ => return None,
    };
    Some(format!(
        "protocol.rate is more than the channel can carry, which is at most {:.4} samples a unit, so \
         {outcome}. Lower it, or set protocol.queue = \"newest\".",
        1.0 / busy.units()
    ))
}

fn abandoning(scenario: &Scenario, extras: &Extras) -> Option<String> {
    let (receiver, processing) = (&scenario.receiver, extras.processing);
    let is_paced = extras.sampling == Sampling::Policy && processing.abandons;
    let is_steady = receiver.processing_jitter == Span::ZERO && processing.slow_chance == 0.0;
    let text = match (scenario.protocol.scheme, scenario.protocol.enhanced) {
        _ if !is_paced => return None,
        (Scheme::Iir, _) => {
            "receiver.abandon has no effect: IIR sends no newer word before its ACK."
        }
        _ if is_steady && !scenario.hears_bits() => {
            "receiver.abandon has no effect: every attempt ends before a newer word comes."
        }
        (_, true)
            if scenario.fr_period() <= receiver.processing_time
                && (receiver.processing_jitter > Span::ZERO
                    || scenario.fr_period() < receiver.processing_time) =>
        {
            "With receiver.abandon no attempt ever ends, since a newer word always comes first. \
             Space the words with protocol.waiting = \"threshold\"."
        }
        _ => return None,
    };
    Some(text.to_owned())
}

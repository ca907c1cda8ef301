//! Samples that come by a clock, for a link that takes the same time over each.

use libm::{exp, expm1};

use super::whole::check_link;
use super::{AnalysisError, Theory, decoding_odds};
use crate::scenario::{Clock, Pace, Queue, Scenario, Scheme};
use crate::time::Span;

/// The least time for which a sample keeps the next one waiting.
pub fn busy_time(scenario: &Scenario) -> Span {
    let conditions = scenario.channel.conditions;
    match scenario.uses_feedback() {
        true => scenario.first_delay() + conditions.delay + conditions.feedback_delay,
        false => scenario.fr_period(),
    }
}

pub(super) fn theory(scenario: &Scenario, clock: Clock) -> Result<Theory, AnalysisError> {
    check_link(scenario)?;
    let uncovered = |what| Err(AnalysisError::NotCovered(what));
    let crossover = scenario.channel.conditions.crossover;
    let success = decoding_odds(scenario.word_bits(), scenario.quantizer.bits, crossover).0;
    if scenario.protocol.scheme == Scheme::Iir && crossover > 0.0 {
        return uncovered("IIR on a clock, unless no bit flips");
    }
    let preempts = clock.queue == Queue::Preempt;
    if preempts && scenario.receiver.processing_time > scenario.word_time() {
        return uncovered("preemption with a decoder that is slower than a word");
    }
    let busy = if preempts { scenario.word_time() } else { busy_time(scenario) }.units();
    let (is_poisson, period) = match clock.pace {
        Pace::Poisson(period) => (true, period),
        Pace::Periodic(period) => (false, period),
        Pace::Logged => return uncovered("a recorded channel"),
    };
    let (period, delay) = (period.units(), scenario.first_delay().units());
    let (rate, load) = (1.0 / period, busy / period);
    // Each case gives the age less `delay`, by its mean and by the mean of exp(-s age).
    let answer = |age: f64, transform: &dyn Fn(f64) -> f64| {
        Theory::of_age(scenario, delay + age, |s| exp(-s * delay) * transform(s))
    };
    let none_comes = exp(-load);
    match clock.queue {
        _ if !is_poisson && load <= 1.0 => answer(period * (1.0 / success - 0.5), &|s| {
            let lost = -expm1(-s * period);
            success * lost / (s * period * (success + (1.0 - success) * lost))
        }),
        _ if !is_poisson => uncovered("a period shorter than a sample takes"),
        Queue::Preempt => {
            let deliveries = rate * success * none_comes;
            answer(1.0 / deliveries - busy, &|s| deliveries / (s + deliveries * exp(-s * busy)))
        }
        _ if crossover > 0.0 => uncovered("a queue of words that may fail"),
        Queue::Fifo { length } if f64::from(length) * (1.0 - load) < 10.0 => {
            uncovered("a queue that fills up")
        }
        // M/D/1: the wait in the queue, and the time since a sample found it empty.
        Queue::Fifo { .. } => {
            let idle = 1.0 - load;
            answer(busy * load / (2.0 * idle) + idle / (rate * none_comes), &|s| {
                let waited = idle * s / (s + rate * expm1(-s * busy));
                waited - idle * s / (s + rate * none_comes * exp(-s * busy))
            })
        }
        // A sample waits since the last arrival, whatever the gap to the next one is.
        Queue::Newest => {
            let wait = period * (1.0 - none_comes * (1.0 + load));
            let gap = busy + none_comes * period;
            let gap_squared = busy * busy + 2.0 * none_comes * period * (busy + period);
            answer(wait + gap_squared / (2.0 * gap), &|s| {
                let waited = none_comes - rate / (rate + s) * expm1(-(rate + s) * busy);
                let lost = -expm1(-s * busy) + exp(-s * busy) * none_comes * s / (rate + s);
                waited * lost / (s * gap)
            })
        }
    }
}

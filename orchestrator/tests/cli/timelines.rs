//! The four schemes, event by event.

use aoilab::simulation::Link;
use aoilab_model::time::{Span, Time};
use aoilab_proto::role::{Effects, Mark, MarkKind};

use crate::support::experiment;

const BIT: Span = Span::from_ticks(50_000_000);
const WORD_BITS: u32 = 7;

/// The marks of each whole message, over a channel that fails often.
fn messages(settings: &str) -> Vec<Vec<Mark>> {
    let setup = experiment(&format!("channel.crossover=0.35 {settings}")).setup;
    let mut link = Link::factory(&setup)(0);
    let mut effects = Effects { marked: Time::ZERO..Time::MAX, ..Effects::default() };
    while link.step(Time::from_units(200.0), &mut effects) {}
    effects.marks.sort_by_key(|mark| mark.message);
    let mut messages: Vec<_> =
        effects.marks.chunk_by(|a, b| a.message == b.message).map(Vec::from).collect();
    messages.truncate(messages.len() - 3);
    assert!(messages.len() > 20);
    messages
}

fn attempts(marks: &[Mark]) -> Vec<Mark> {
    let is_attempt = |mark: &&Mark| matches!(mark.kind, MarkKind::Accepted | MarkKind::Rejected);
    marks.iter().filter(is_attempt).copied().collect()
}

/// Checks each attempt against `expected`, which gives its start after the sample and its bits, and
/// that the next sample follows the last attempt at once.
fn check_epochs(settings: &str, beta: f64, expected: impl Fn(Span, u32) -> (Span, u32)) -> usize {
    let messages =
        messages(&format!("{settings} protocol.waiting=zero receiver.processing_time={beta}"));
    let beta = Span::from_units(beta);
    let mut most_attempts = 0;
    for pair in messages.windows(2) {
        let (sample, attempts) = (pair[0][0], attempts(&pair[0]));
        for (retry, attempt) in (0..).zip(&attempts) {
            assert_eq!((attempt.start - sample.start, attempt.bits), expected(beta, retry));
            assert_eq!(attempt.end - attempt.start, beta);
        }
        assert_eq!(pair[1][0].start, attempts.last().unwrap().end);
        assert!(pair[0].iter().all(|mark| mark.end <= pair[1][0].start), "the ACK cuts bits off");
        most_attempts = most_attempts.max(attempts.len());
    }
    most_attempts
}

#[test]
fn iir_sends_one_bit_for_each_nack() {
    let retry = |beta, retry| (BIT * WORD_BITS + (beta + BIT) * retry, WORD_BITS + retry);
    assert!(check_epochs("protocol.enhanced=false", 0.15, retry) > 3);
}

#[test]
fn enhanced_iir_follows_lemma_1() {
    for beta in [0.0, 0.02, 0.05, 0.12, 0.15] {
        let retry = |beta: Span, retry: u32| {
            let since_word = beta.max(BIT) * retry;
            (BIT * WORD_BITS + since_word, WORD_BITS + (since_word / BIT) as u32)
        };
        assert!(check_epochs("", beta, retry) > 3);
    }
}

#[test]
fn fr_takes_a_fresh_sample_for_each_attempt() {
    let only = |_, _| (BIT * WORD_BITS, WORD_BITS);
    assert_eq!(check_epochs("protocol.scheme=fr protocol.enhanced=false", 0.15, only), 1);
}

#[test]
fn enhanced_fr_follows_lemma_2_and_hears_no_feedback() {
    for beta in [0.0, 0.15, 0.35, 1.0] {
        let period = Span::from_units(beta).max(BIT * WORD_BITS);
        let messages = messages(&format!("protocol.scheme=fr receiver.processing_time={beta}"));
        for (slot, marks) in (0_i64..).zip(messages) {
            let [sample, word, attempt] = marks[..] else { panic!("{marks:?}") };
            assert_eq!(sample.start, Time::ZERO + period * slot);
            assert_eq!((word.start, word.end), (sample.start, sample.start + BIT * WORD_BITS));
            assert_eq!((attempt.start, attempt.end), (word.end, word.end + Span::from_units(beta)));
        }
    }
}

#[test]
fn a_sender_waits_until_the_age_reaches_its_threshold_and_the_stream_stops_meanwhile() {
    let (mut waits, mut hurries) = (0, 0);
    for pair in messages("protocol.waiting=threshold protocol.threshold=0.9").windows(2) {
        let acked = attempts(&pair[0]).last().unwrap().end;
        let wanted = pair[0][0].start + Span::from_units(0.9);
        assert_eq!(pair[1][0].start, acked.max(wanted));
        assert!(pair[0].iter().all(|mark| mark.end <= acked));
        *(if wanted > acked { &mut waits } else { &mut hurries }) += 1;
    }
    assert!(waits > 0 && hurries > 0);
}

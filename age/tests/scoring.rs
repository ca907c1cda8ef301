//! Logs whose measures can be worked out by hand, or by brute force.

use std::fmt::Write;
use std::path::Path;

use aoilab_age::live::{Arrival, Fate, Journal, MESSAGES, Payload, Refusal, Tracker, plain_name};
use aoilab_age::{AgeResult, Scored};
use aoilab_model::link_trace::{LinkRow, LinkTrace};
use aoilab_model::random::Stream;
use aoilab_model::stats::Average;
use aoilab_model::time::{Span, Time};
use aoilab_recording::{MessageOptions, read_messages};

const DEADLINE: Option<Span> = Some(Span::from_ticks(2_000_000_000));

fn score_file(path: &Path) -> AgeResult {
    let log = read_messages(path, &MessageOptions::default()).unwrap();
    Scored::of_log(String::new(), log, DEADLINE).result
}

fn score(content: &str) -> AgeResult {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    score_file(file.path())
}

#[track_caller]
fn assert_mean(average: Option<Average>, expected: f64) {
    assert!((average.unwrap().mean - expected).abs() < 1e-9, "{average:?} is not {expected}");
}

#[test]
fn a_small_log_has_the_measures_worked_out_by_hand() {
    // The age rises from 1 to 4, from 1 to 3, and from 1 to 2 while only a repeat comes.
    let all =
        score("seq,sent_s,received_s,value\n1,0,1,0\n2,1,5,1\n3,2,,2\n4,3,4,3\n7,5,6,5\n7,5,7,5\n")
            .all;
    assert_mean(all.age, (7.5 + 4.0 + 1.5) / 6.0);
    assert_mean(all.mean_peak_age, 3.5);
    assert_mean(all.above_deadline, 0.5);
    assert_mean(all.delay, 7.0 / 4.0);
    assert_mean(all.loss, 3.0 / 7.0);
    assert_mean(all.reordering, 0.25);
    assert_mean(all.held_mse, (1.0 + 4.0 + 9.0 + 4.0) / 6.0);
    assert_eq!(
        (all.max_peak_age, all.age_quantiles[0].age),
        (Some(Span::from_units(4.0)), Span::from_units(2.0))
    );
    let counts = all.counts;
    assert_eq!(
        [counts.in_order, counts.reordered, counts.repeated, counts.lost, counts.missing],
        [3, 1, 1, 1, 2]
    );
}

#[test]
fn sources_are_scored_apart_and_a_shared_counter_is_no_loss() {
    let result = score("seq,sensor,sent_s,received_s\n1,a,0,1\n2,b,0,3\n3,a,2,3\n4,b,6,9\n");
    assert_mean(result.per_source[0].measures.age, 2.0);
    assert_mean(result.per_source[1].measures.age, 6.0);
    assert_mean(result.all.age, (2.0 * 2.0 + 6.0 * 6.0) / 8.0);
    assert_eq!(result.all.loss, None);
    assert!(result.warnings.iter().any(|warning| warning.contains("share one run")));
}

/// Poisson sendings at rate 1, each delayed by up to `jitter` beyond 0.5.
fn poisson(seed: u64, jitter: f64) -> Vec<(f64, f64)> {
    let (draws, mut now) = (Stream::new(seed, "log"), 0.0);
    let next = |index| {
        now += draws.at(index).at(0).exponential();
        (now, now + 0.5 + jitter * draws.at(index).at(1).uniform())
    };
    (0..2000).map(next).collect()
}

fn table(rows: &[(f64, f64)]) -> String {
    let mut text = "sent_s,received_s\n".to_owned();
    rows.iter().for_each(|(sent, received)| writeln!(text, "{sent:.9},{received:.9}").unwrap());
    text
}

#[test]
fn the_intervals_cover_the_true_values() {
    let mut covered = [0; 3];
    for seed in 0..100 {
        let all = score(&table(&poisson(seed, 0.0))).all;
        let ninety = all.age_quantiles[1].ci95.unwrap().map(Span::units);
        let intervals =
            [all.age.unwrap().ci95.unwrap(), all.above_deadline.unwrap().ci95.unwrap(), ninety];
        let truths = [1.5, f64::exp(-1.5), 0.5 + f64::ln(10.0)];
        for ((count, [low, high]), truth) in covered.iter_mut().zip(intervals).zip(truths) {
            *count += u32::from((low..=high).contains(&truth));
        }
    }
    assert!(covered.iter().all(|count| (89..100).contains(count)), "{covered:?}");
}

#[test]
fn a_trace_replayed_at_its_own_times_gives_its_own_age() {
    let rows = poisson(1, 5.0);
    let row = |&(sent, at): &(f64, f64)| {
        LinkRow::new(Time::from_units(sent), Some(Span::from_units(at - sent)))
    };
    let trace = LinkTrace::new(rows.iter().map(row)).unwrap();
    let replay = |row: &LinkRow| {
        (row.sent.units(), (row.sent + trace.fate(row.sent).delay().unwrap()).units())
    };
    let replayed: Vec<_> = trace.rows().iter().map(replay).collect();
    let [own, again] = [rows, replayed].map(|rows| score(&table(&rows)).all.age.unwrap().mean);
    assert!((own - again).abs() < 1e-6, "{own} and {again}");
}

fn arrival(topic: &str, sent: f64, at: f64) -> Arrival {
    let time = |seconds| Time::from_units(1.7e9) + Span::from_units(seconds);
    let payload = Payload { sent: time(sent), source: None, value: Some(sent), sequence: None };
    Arrival { topic: plain_name(topic).unwrap(), at: time(at), retained: false, payload }
}

#[test]
fn the_running_totals_the_result_and_the_stored_log_agree() {
    let folder = tempfile::tempdir().unwrap();
    let (_claim, mut journal) = Journal::create(folder.path(), false).unwrap();
    let (mut tracker, mut rows) = (Tracker::new(DEADLINE, Span::ZERO, 1), poisson(2, 5.0));
    rows.sort_by(|a, b| a.1.total_cmp(&b.1));
    let arrivals: Vec<_> =
        rows.iter().map(|&(sent, at)| arrival("=a;1;2,\"b\"\n", sent, at)).collect();
    for arrival in &arrivals {
        tracker.hear(arrival).unwrap();
        journal.write(arrival).unwrap();
    }
    journal.flush().unwrap();
    let end = arrivals[arrivals.len() - 1].at;
    let totals = tracker.topics()[0].totals(end);
    let (live, stored) =
        (tracker.finish(String::new(), end).result, score_file(&folder.path().join(MESSAGES)));
    assert_eq!(live.per_source, stored.per_source);
    assert!(stored.all.counts.reordered > 100);
    assert_mean(stored.all.age, totals.age / totals.time);
    assert_mean(stored.all.above_deadline, totals.above_deadline / totals.time);
}

#[test]
fn what_cannot_be_scored_live_is_counted_and_named() {
    let mut tracker = Tracker::new(None, Span::ZERO, 1);
    assert_eq!(
        tracker.hear(&Arrival { retained: true, ..arrival("a", -900.0, 0.0) }),
        Ok(Fate::Retained)
    );
    assert_eq!(tracker.topics()[0].age(arrival("a", 0.0, 1.0).at), Some(Span::from_units(901.0)));
    assert_eq!(tracker.hear(&arrival("a", 1.0, 2.0)), Ok(Fate::Fresh));
    assert_eq!(tracker.hear(&arrival("a", 9.0, 3.0)), Ok(Fate::Early));
    assert_eq!(tracker.hear(&arrival("b", 2.0, 3.0)), Err(Refusal::TooManyTopics));
    assert_eq!(tracker.hear(&arrival("a", 3.0, 4.0)), Ok(Fate::Fresh));
    let result = tracker.finish(String::new(), arrival("a", 0.0, 100.0).at).result;
    assert_mean(result.all.age, 2.0);
    for words in ["--clock-offset -6s", "--max-topics", "in the last 96 s"] {
        assert!(result.warnings.iter().any(|it| it.contains(words)), "{:?}", result.warnings);
    }
}

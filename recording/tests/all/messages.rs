//! Logs of sent and received times.

use aoilab_model::link_trace::{Fate, LinkTrace};
use aoilab_model::time::{Span, Time};
use aoilab_recording::{ClockOffset, MessageLog, MessageOptions, ReadError, read_messages};

fn read(content: &str, choose: impl FnOnce(&mut MessageOptions)) -> Result<MessageLog, ReadError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    let mut options = MessageOptions::default();
    choose(&mut options);
    read_messages(file.path(), &options)
}

/// The first source's sending times and delays, in milliseconds.
fn times(log: &MessageLog) -> Vec<(i64, Option<i64>)> {
    let ms = |span: Span| span.ticks() / 1_000_000;
    log.sources[0].messages.iter().map(|m| (ms(m.sent().elapsed()), m.delay().map(ms))).collect()
}

#[test]
fn the_same_messages_are_read_however_they_are_written() {
    let logs = [
        "pub_time(ms) sub_time(ms) delay(ms)\n5000 5020 20\n6000 - -\n7000 7500 500\n",
        "rx_bytes,rx_time_s,tx_time_s\n10,2.5,2\n20,0.02,0\n30,,1\n",
        "sent;received\n0;0,02\n1;lost\n2;2,5\n",
        "1700000000,1700000000.02\n1700000001,-1\n1700000002,1700000002.5\n1700000002.6,x1\n",
        "sent,received\n23:59:59.00,23:59:59.02\n00:00:00.00,\n00:00:01.00,00:00:01.50\n",
        "sentAt,arrival\n2023-11-14T23:13:20+01:00,1700000000020\n2023-11-14T22:13:21Z,\n\
         2023-11-14T22:13:22Z,1700000002500\n",
    ];
    for (index, content) in logs.into_iter().enumerate() {
        let columns = |options: &mut MessageOptions| {
            options.received_column = (index == 3).then(|| "2".to_owned());
        };
        let log = read(content, columns).unwrap_or_else(|error| panic!("{content}: {error}"));
        assert_eq!(times(&log), [(0, Some(20)), (1000, None), (2000, Some(500))], "{content}");
    }
}

#[test]
fn a_column_can_name_the_sources_and_be_passed_over() {
    let content = "topic,sent_s,received_s,value\nb,0,1,7.5\na,1,2,\nb,2,3,8\n";
    let log = read(content, |_| {}).unwrap();
    let sizes = log.sources.iter().map(|source| (source.name.as_str(), source.messages.len()));
    assert_eq!(Vec::from_iter(sizes), [("a", 1), ("b", 2)]);
    assert_eq!(log.sources[0].messages[0].value(), None);
    assert_eq!(log.sources[1].messages[0].value(), Some(7.5));
    let log = read(content, |options| options.source_column = Some("none".into())).unwrap();
    assert_eq!(log.sources.len(), 1);
    let log = read(content, |options| options.conditions = vec!["topic=b".into()]).unwrap();
    assert_eq!(times(&log), [(0, Some(1000)), (2000, Some(1000))]);
}

#[test]
fn a_reception_before_its_sending_is_refused_corrected_or_left_out() {
    let content = "sent_ms,received_ms\n100,70\n200,210\n300,320\n";
    let problem = read(content, |_| {}).unwrap_err().problem;
    assert!(problem.contains("clock offset") && problem.contains("`--clock-offset -0.03s`"));
    assert!(!problem.contains("scenario"), "{problem}");
    let known = ClockOffset::Known(Span::from_units(-0.04));
    for (offset, first) in [(known, 10), (ClockOffset::Auto, 0)] {
        let log = read(content, |options| options.clock_offset = offset).unwrap();
        assert_eq!(times(&log)[..2], [(0, Some(first)), (100, Some(first + 40))]);
    }
    let log = read(content, |options| options.skip_early = true).unwrap();
    assert_eq!((log.account.rows, log.account.early), (2, 1));
}

#[test]
fn a_table_with_one_time_names_the_flags_and_the_keys() {
    let prefix = |options: &mut MessageOptions| options.key_prefix = Some("trace.".to_owned());
    let problem = read("time,level\n0,1\n1,2\n2,3\n", prefix).unwrap_err().problem;
    assert!(
        problem.contains("`--sent-column C` (in a scenario, `trace.sent_column`)"),
        "{problem}"
    );
}

#[test]
fn missing_sequence_numbers_are_replayed_as_losses() {
    let log = read("seq,sent_s,recv_s\n1,0,0.5\n2,1,1.5\n6,5,5.5\n7,6,6.5\n", |_| {}).unwrap();
    let trace = LinkTrace::new(log.sources[0].link_rows()).unwrap();
    let lost = (0..7).filter(|&sent| trace.fate(Time::from_units(sent.into())) == Fate::Lost);
    assert_eq!(Vec::from_iter(lost), [2, 3, 4]);
}

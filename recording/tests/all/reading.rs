use aoilab_model::random::Stream;
use aoilab_model::signal::Reading;
use aoilab_model::time::Time;
use aoilab_recording::{Log, Reason, copy_options, write_copy};

use crate::{points, read};

/// What most files here hold.
const CLEAN: [(f64, f64); 3] = [(0.0, 1234.5), (60.0, -2.25), (180.0, 3.0)];
const ISO: &str = "time,temp °C\n2024-01-31 23:58:00,1234.5\n2024-01-31 23:59:00,-2.25\n\
                   2024-02-01 00:01:00,3\n";

#[track_caller]
fn check(content: &str, options: &str, expected: &[(f64, f64)]) -> Log {
    let log = read(content, options).unwrap_or_else(|error| panic!("{content}\n{error}"));
    assert_eq!(points(&log), expected, "{content}");
    log
}

fn warns(log: &Log, words: &str) -> bool {
    log.account.warnings.iter().any(|warning| warning.contains(words))
}

#[test]
fn every_spelling_of_the_times_gives_the_same_readings() {
    let spellings = [
        "2024-01-31T23:58:00Z|2024-01-31T23:59:00.000Z|2024-02-01T00:01:00+00:00",
        "2024-01-31 23:58-05:00|2024-02-01 00:59-0400|2024-02-01 10:31:00 +05:30",
        "2024-10-27 02:58 CEST|2024-10-27 02:59 CEST|2024-10-27 02:01 CET",
        "31/01/2024 23:58|31/01/2024 23:59|01/02/2024 00:01",
        "1/31/24 11:58 PM|1/31/24 11:59:00 p.m.|2/1/24 12:01 AM",
        "1/31/2024 11:59 AM|1/31/2024 12:00 PM|1/31/2024 12:02 PM",
        "31.01.2024 23.58.00|31.01.2024 23.59.00|01.02.2024 00.01.00",
        "31-Jan-2024 23:58|31 January 2024 23:59|Feb 1st, 2024 at 00:01",
        "Wed Jan 31 23:58:00 2024|Wed Jan 31 23:59:00 2024|Thu Feb  1 00:01:00 2024",
        "31/Jan/2024:23:58:00 +0100|31/Jan/2024:23:59:00 +0100|01/Feb/2024:00:01:00 +0100",
        "2024/01/31 23:59|2024/01/31 24:00|2024/02/01 00:02",
        "2024年1月31日 23:58|2024年1月31日 23:59|2024年2月1日 0:01",
        "20240131T235800|20240131T235900|20240201T000100",
        "202401312358|202401312359|202402010001",
        "23:58:00|23:59:00|00:01:00",
        "23:59:00|24:00:00|24:02:00",
        "1706745480|1706745540|1706745660",
        "1706745480000|1706745540000|1706745660000",
        "1706745480000000001|1706745540000000001|1706745660000000001",
        "-60|0|1.2e2",
        "0 min|1 min|3 min",
    ];
    for spelling in spellings {
        let row = |(time, (_, value))| format!("{time};{value}\n");
        let rows: String = spelling.split('|').zip(CLEAN).map(row).collect();
        check(&format!("time;temp\n{rows}"), "", &CLEAN);
        check(&rows, "", &CLEAN);
    }
}

#[test]
fn every_layout_gives_the_same_readings() {
    let layouts = [
        "t,x\r0,1234.5\r60,-2.25\r180,3",
        "sep=;\r\nt;x;\r\n0;1.234,5;\r\n60;\u{2212}2,25;\r\n180;3;\r\n;;\r\n",
        "t\tx\n0\t1\u{a0}234,5\n60\t-2,25\n180\t3\n",
        "\"t\", \"x\"\n\"0\",\"1,234.5\"\n\"60\", \"(2.25)\"\n\"180\", \"3\"\n",
        "# t x\n  0  1234.5\n 60   -2.25\n180       3\n",
        "Report\nStart,2024-01-31,Step,60\n\nt,x\n0,1234.5\n60,-2.25\n180,3\nTotal,1235.25\nEnd\n",
        "Details,Values\ntime,x\nmin,V\n0,1234.5\n1,-2.25\n3,3\n",
        "time_ms,x\n0,1234.5\n# restarted, twice\n60000,-2.25\n#120000,9\n180000,3\n",
        "t,x\n0,1234.5\nrestarted\n60,-2.25\nt,x\n180,3\n",
        ",\n0,1234.5\n60,-2.25\n180,3\n",
        ",t,x,note\n0,0,1234.5,\"two\nlines\"\n1,60,-2.25,\n2,180,3,ok\n",
        "\"t\",\"x\"\n\"1\",0,1234.5\n\"2\",60,-2.25\n\"3\",180,3\n",
        "1,1706745480,1234.5\n2,1706745540,-2.25\n3,1706745660,3\n",
        "x,t\n#N/A,-5\n1234.5,0\n-2.25,60\nERR,70\n,80\nNaN,90\n3,180\n",
        "t,x\n180,3\n60,-2.25\n60,7\n0,1234.5\n",
        "t,x\n0,1234.5 V\n60,-2.25 V\n70,5 mV\n180,3 V\n",
        "Date,Time,x\n31/01/2024,23:58,1234.5\n31/01/2024,23:59,-2.25\n01/02/2024,00:01,3\n",
        "1/31/24 11:58 PM 1234.5\n1/31/24 11:59 PM -2.25\n2/1/24 12:01 AM 3\n",
        "Year,Month,Day,Hour,Minute,x\n2024,1,31,23,58,1234.5\n2024,1,31,23,59,-2.25\n2024,2,1,0,1,3",
        "Date,x\n45322.9986111111,1234.5\n45322.9993055556,-2.25\n45323.0006944444,3\n",
        "#type,long,double\n,t,x\n,0,1234.5\n,60,-2.25\n,180,3\n",
        "t,station,x\n0,7,1234.5\n60,7,-2.25\n180,7,3\n",
    ];
    for layout in layouts {
        check(layout, "", &CLEAN);
    }
}

#[test]
fn every_encoding_gives_the_same_readings_and_names() {
    let wide =
        |order: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(order).collect();
    let marked = format!("\u{feff}{ISO}");
    let files: [(Vec<u8>, &str); 5] = [
        (marked.clone().into(), "UTF-8"),
        (wide(u16::to_le_bytes, &marked), "UTF-16LE"),
        (wide(u16::to_be_bytes, &marked), "UTF-16BE"),
        (wide(u16::to_le_bytes, ISO), "UTF-16LE"),
        (ISO.chars().map(|c| c as u8).collect(), "windows-1252"),
    ];
    for (bytes, encoding) in files {
        let log = read(bytes, "time_column=time value_column=°c").unwrap();
        assert_eq!((points(&log), log.account.encoding.as_str()), (CLEAN.to_vec(), encoding));
        assert_eq!(log.account.value_column.name.unwrap(), "temp °C");
    }
    let cyrillic = read(b"t,\xf2\xee\xea\n0,1\n5,7\n", "encoding=windows-1251").unwrap();
    assert_eq!(cyrillic.account.value_column.name.unwrap(), "ток");
}

#[test]
fn options_settle_what_the_file_does_not() {
    let dates = "day,x\n03/04/2024,1.5\n04/04/2024,2.5\n";
    check(dates, "date_order=dmy", &[(0.0, 1.5), (86_400.0, 2.5)]);
    check(dates, "date_order=mdy", &[(0.0, 1.5), (31.0 * 86_400.0, 2.5)]);
    let marks = "t\tx\n0\t1,234\n5\t987\n";
    check(marks, "decimal=point", &[(0.0, 1234.0), (5.0, 987.0)]);
    check(marks, "decimal=comma", &[(0.0, 1.234), (5.0, 987.0)]);
    check("sample,x\n1,4.5\n2,3\n", "time_unit=0.02", &[(0.0, 4.5), (0.02, 3.0)]);
    check("t,x\n59:59,4.5\n00:01,3\n00:02,1", "time_unit=s", &[(0.0, 4.5), (2.0, 3.0), (3.0, 1.0)]);
    check("t,a,b\n0,1,7\n5,9,2\n", "value_column=3", &[(0.0, 7.0), (5.0, 2.0)]);
}

#[test]
fn one_late_cell_settles_the_date_order_and_the_decimal_mark() {
    let row = |k| format!("03/04/2024 {:02}:{:02}:00\t1,234\n", k / 60, k % 60);
    let early: String = (0..1440).flat_map(|k| [row(k), row(k)]).collect();
    let log = read(format!("{early}03/14/2024 00:00:00\t1,234.5\n"), "").unwrap();
    assert_eq!((log.readings[0].value, log.account.span.units()), (1234.0, 10.0 * 86_400.0));
}

#[test]
fn what_is_assumed_is_said() {
    let said = [
        ("t;x\n0;49.978\n5;49.979\n", "--decimal comma"),
        ("t;x\n0;49,978\n5;49,979\n", "--decimal point"),
        ("t,x\n0,1.5\n5,2.5\n", "--time-unit"),
        ("t,x\n03/04/2024 10:00,1.5\n03/04/2024 10:05,2.5\n", "--date-order"),
        ("t,x\n0,1.5\n1,about 2\n2,2.5\n", "line 3: `1,about 2`"),
        ("t,x\n0,1.5\n0,7.5\n1,2.5\n1,8.5\n", "several sensors"),
        ("t,x\n2:00:00,1\n2:30:00,5\n2:59:00,2\n2:00:30,4\n2:31:00,1\n", "summer time"),
    ];
    for (content, words) in said {
        assert!(warns(&read(content, "").unwrap(), words), "{content}");
    }
    assert_eq!(read(ISO, "").unwrap().account.warnings, [""; 0]);
}

#[test]
fn a_code_for_missing_is_dropped_only_where_it_cannot_be_a_value() {
    let log = check("s,x\n0,-9999\n1,20.5\n3,9.9e37\n4,21\n", "", &[(0.0, 20.5), (3.0, 21.0)]);
    assert_eq!(log.account.skipped_for(Reason::Sentinel), 2);
    check("s,x\n0,5\n2,-9999\n4,50000\n", "", &[(0.0, 5.0), (4.0, 50_000.0)]);
    check("s,x\n0,998\n2,999\n4,1003\n", "", &[(0.0, 998.0), (2.0, 999.0), (4.0, 1003.0)]);
}

#[test]
fn every_line_is_a_reading_or_is_accounted_for() {
    let lines = [
        "Title", "", "t,x", "0,1.5", "", ",", "# note", "1,", "2,2.5", "2,3.5", "4,1", "3,2",
        "5x5,1", "6,1,2", "7,4", "Mean,2",
    ];
    for end in ["\n", "\r\n", "\r"] {
        let expected = [(0.0, 1.5), (2.0, 3.5), (3.0, 2.0), (4.0, 1.0), (7.0, 4.0)];
        let account = check(&lines.join(end), "", &expected).account;
        let skipped = account.skipped.iter().map(|s| (s.reason, s.rows, s.first_line));
        let expected = [
            (Reason::Heading, 2, Some(1)),
            (Reason::Empty, 3, Some(2)),
            (Reason::Comment, 1, Some(7)),
            (Reason::Text, 1, Some(16)),
            (Reason::MissingValue, 1, Some(8)),
            (Reason::UnreadableTime, 1, Some(13)),
            (Reason::WrongWidth, 1, Some(14)),
            (Reason::RepeatedStamp, 1, None),
        ];
        assert_eq!((skipped.collect::<Vec<_>>(), account.steps_back), (expected.to_vec(), 1));
    }
}

#[test]
fn a_clean_copy_reads_back_exactly() {
    let random = Stream::new(1, "copy");
    let reading = |k: u64| Reading {
        time: Time::from_ticks(k as i64 * 3_999_999_999_999_937),
        value: random.at(k).normal() * 10_f64.powi(k as i32 % 40 - 20),
    };
    let readings: Vec<Reading> = (0..1000).map(reading).collect();
    let mut copy = Vec::new();
    write_copy(&readings, &mut copy).unwrap();
    let options = copy_options().map(|(key, value)| format!("{key}={value}")).join(" ");
    let log = read(copy, &options).unwrap();
    assert_eq!((log.readings, log.account.warnings), (readings, Vec::new()));
}

#[test]
fn no_damage_to_a_file_makes_the_reader_panic() {
    const PIECES: [&str; 22] = [
        ",",
        ";",
        "\t",
        " ",
        "\n",
        "\r",
        "\"",
        "#",
        "-",
        ":",
        ".",
        "/",
        "0",
        "99999999999",
        "e9",
        "PM",
        "Jan",
        "é",
        "\0",
        "Z",
        "+",
        "(",
    ];
    let seeds = [
        ISO,
        "a;b;c\n1;1/2/24;3,5\n2;1/3/24;4\n",
        "t x\n1:00 2\n1:01 3\n",
        "1,2\n3,4",
        "dt\t2\nn\tx\n\t1\n\t5\n\t3\n",
        "1:00 -> a: 1,2\n1:01 -> a: 3,2\n",
        "secs,nsecs,id,x\n1,5,a,2\n1,9,b,3\n2,0,a,1\n",
    ];
    let mut read_anyway = 0;
    for case in 0..4000 {
        let random = Stream::new(case, "damage");
        let pick = |draw: u64, count: usize| random.at(draw).bits() as usize % count;
        let mut bytes = seeds[pick(0, seeds.len())].as_bytes().to_vec();
        for edit in 1..=1 + case % 6 {
            let from = pick(3 * edit, bytes.len());
            let to = (from + pick(3 * edit + 1, 4)).min(bytes.len());
            bytes.splice(from..to, PIECES[pick(3 * edit + 2, PIECES.len())].bytes());
        }
        if let Ok(log) = read(&bytes, ["", "", "step=1", "where=1=1"][pick(99, 4)]) {
            assert!(log.readings.is_sorted_by(|a, b| a.time < b.time));
            read_anyway += 1;
        }
    }
    assert!(read_anyway > 150);
}

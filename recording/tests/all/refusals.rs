use std::fs::File;
use std::path::Path;

use aoilab_model::scenario::TraceFile;
use aoilab_recording::{MAX_FILE_BYTES, MAX_LINES};

use crate::read;

#[track_caller]
fn refuses(content: impl AsRef<[u8]>, options: &str, words: &[&str]) {
    let shown = String::from_utf8_lossy(content.as_ref()).chars().take(200).collect::<String>();
    let Err(error) = read(content, options) else { panic!("read {shown}") };
    let message = error.to_string();
    assert!(words.iter().chain(&["log.csv"]).all(|word| message.contains(word)), "{message}");
}

#[test]
fn an_ambiguity_names_its_cause_its_flag_and_its_key() {
    let cases = [
        ("d,x\n03/04/2024,1.5\n04/04/2024,2.5\n", "03/04/2024", "date_order"),
        ("d,x\n21/05/14,1.5\n21/05/15,2.5\n", "year first", "date_order"),
        ("d,x\n13/04/2024,1.5\n04/14/2024,2.5\n", ":3: `04/14/2024`", "date_order"),
        ("t,a,b\n0,1.5,7\n5,2.5,3\n", "column 2 `a` (1.5), column 3 `b`", "value_column"),
        ("a,b,x\n2024-01-01,2024-01-02,1\n2024-01-03,2024-01-04,5\n", "several", "time_column"),
        ("t,x\n0,\"1,234\"\n5,\"1,240\"\n", "1,234", "decimal"),
        ("t;x\n0;987\n5;1.240\n", "1.240", "decimal"),
        ("t;x\n0;1,5\n5;1.5\n", ":3: `1.5`", "decimal"),
        ("t,x\n45322.5,1.5\n45322.75,2.5\n", "spreadsheet", "time_unit"),
        ("1990,1.5\n1991,2.5\n", "years", "time_unit"),
        ("#,x\n1,1.5\n2,0.5\n3,2.5\n", "only counts the rows", "time_unit"),
        (",x\n0,1.5\n1,0.5\n2,2.5\n", "only counts the rows", "time_unit"),
        ("#,date,x\n1,3 mars 2024,1.5\n2,4 mars 2024,0.5\n", "3 mars 2024", "time_column"),
        ("t,x\n1706745480,1.5\n1706745540000,2.5\n", "126 years", "time_unit"),
    ];
    for (content, cause, key) in cases {
        let (flag, key) = (format!("--{}", key.replace('_', "-")), format!("source.{key}"));
        refuses(content, "", &[cause, &flag, &key]);
    }
}

#[test]
fn a_table_that_would_be_misread_is_refused() {
    let cases = [
        ("date,x\n2024-01-01,3,82\n2024-01-02,3,85\n", "commas stood inside"),
        ("t,x\n0,998\n1,999\n2,997\n3,990\n4,1,001\n5,1,002\n6,1,003\n", "wrong number of cells"),
        ("t,x,n\n0,1.5,\"5 inch\n1,2.5,\n2,3.5,\"\n3,1,\n", ":2: a quotation mark"),
        ("t,x\n2024-01-01T10:00Z,1.5\n2024-01-01T11:00,2.5\n", "UTC offset"),
        ("t,x\n0,1.5\n1,2.5\n2,1\nt,y\n3,7\n", ":5: a second table"),
        ("t,x\n0,1\n1,2.5\n2,1\n3,3\n4,<1\n5,<1\n6,<1\n", "too many to skip"),
        ("t,x\n", "no readings"),
        ("x\n1.5\n2.5\n", "--step"),
        ("\n \n", "only empty lines"),
        ("", "is empty"),
    ];
    for (content, cause) in cases {
        refuses(content, "", &[cause]);
    }
}

#[test]
fn a_wrong_option_is_refused() {
    let file = "time,a,b\n2024-01-01,1.5,7\n2024-01-02,2.5,3\n";
    refuses(file, "value_column=c", &["no column `c`", "column 3 `b`"]);
    refuses(file, "value_column=0", &["no column `0`"]);
    refuses(file, "value_column=1", &["is the time"]);
    refuses(file, "value_column=a time_unit=ms", &["no unit"]);
    refuses(file, "value_column=a decimal=comma", &["`1.5`", "--decimal point"]);
    refuses(file, "date_order=soon", &["--date-order dmy"]);
    refuses(file, "encoding=morse", &["--encoding utf-8"]);
}

#[test]
fn what_is_not_a_table_of_text_is_named() {
    refuses(b"PK\x03\x04....", "", &["xlsx"]);
    refuses(b"\x1f\x8b\x08", "", &["gzip"]);
    refuses(b"[{\"t\": 1, \"x\": 2}]", "", &["JSON"]);
    refuses((0..=255).collect::<Vec<u8>>(), "", &["binary"]);
    let problem = |path: &Path| aoilab_recording::read(path, &TraceFile::default()).unwrap_err();
    let folder = tempfile::tempdir().unwrap();
    assert!(problem(folder.path()).problem.contains("directory"));
    assert!(problem(&folder.path().join("absent")).problem.contains("no such file"));
    #[cfg(unix)]
    assert!(problem(Path::new("/dev/null")).problem.contains("pipe or a device"));
}

#[test]
fn what_is_past_a_limit_is_refused() {
    refuses(vec![b'\n'; MAX_LINES as usize + 1], "", &["20 million lines"]);
    refuses(vec![b'7'; 2 << 20], "", &["1 MiB"]);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sparse.csv");
    File::create(&path).unwrap().set_len(MAX_FILE_BYTES + 1).unwrap();
    let error = aoilab_recording::read(&path, &TraceFile::default()).unwrap_err();
    assert!(error.problem.contains("limit of 2 GiB"));
}

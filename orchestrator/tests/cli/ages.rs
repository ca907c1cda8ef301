//! `aoilab age` on a log and on standard input.

use std::io::Write;
use std::process::{Output, Stdio};
use std::time::UNIX_EPOCH;

use serde_json::{Value, json};

use crate::support::Lab;

/// Two sources. `=b<i>` sends every 2 s and the other every second, both with a delay of 0.25 s.
fn lab_with_log() -> Lab {
    let row = |name, sent: i32| format!("{name},{},{}\n", 1000 * sent, 1000 * sent + 250);
    let rows = (0..=200).map(|sent| row("a", sent)).chain((0..=100).map(|n| row("=b<i>", 2 * n)));
    let lab = Lab::new();
    lab.write("log.csv", format!("sensor,sent_ms,received_ms\n{}", rows.collect::<String>()));
    lab
}

#[test]
fn a_log_is_scored_stored_drawn_and_compared() {
    let lab = lab_with_log();
    let result = lab.json("age log.csv --deadline 1250ms --out one");
    let figures =
        ["/rows", "/age/mean", "/max_peak_age", "/above_deadline/mean", "/per_source/1/age/mean"];
    assert_eq!(
        figures.map(|key| result.pointer(key).unwrap().as_f64().unwrap()),
        [302.0, 1.0, 2.25, 0.25, 0.75]
    );
    assert_eq!(serde_json::from_str::<Value>(&lab.read("one/summary.json")).unwrap(), result);
    assert!(lab.read("one/flows.csv").contains("0,\"'=b<i>\",101,2.25,1.25,"));
    let page = lab.read("one/report.html");
    assert!(page.contains("=b&lt;i&gt;") && !page.contains("<i>") && page.contains("<svg"));
    lab.expect(0, "report one");
    assert_eq!(lab.read("one/report.html"), page);

    let shifted = lab.json("age log.csv --clock-offset -1s --out two");
    assert_eq!(shifted["age"]["mean"], 2.0);
    lab.expect(0, "report one two");
    assert!(lab.read("comparison/report.html").contains("2.000 s"));
}

#[test]
fn what_cannot_be_scored_is_refused_with_its_fix() {
    let lab = lab_with_log();
    lab.write("one.csv", "sent_s,received_s\n1,2\n");
    lab.write("updates.csv", lab.read("log.csv"));
    let cases = [
        ("log.csv --clock-offset 1s", "--clock-offset 0.25s"),
        ("one.csv", "record for longer"),
        ("log.csv --sent-column when", "--sent-column"),
        ("log.csv --deadline 0", "above zero"),
        ("log.csv --metrics-port 9400", "only to mqtt://"),
        ("updates.csv --out . --force", "the log itself"),
        ("- --time-unit ms", "only to a file"),
        ("mqtt://127.0.0.1:1883", "names no topic"),
    ];
    for (arguments, words) in cases {
        let refusal = lab.refusal(&format!("age {arguments}"));
        assert!(refusal.contains(words), "{arguments}: {refusal}");
    }
}

fn piped(lab: &Lab, arguments: &str, lines: &str) -> Output {
    let mut command = lab.command(arguments);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(lines.as_bytes()).unwrap();
    child.wait_with_output().unwrap()
}

#[test]
fn lines_are_scored_as_they_come_and_leave_a_log_that_scores_alike() {
    let (lab, now) = (Lab::new(), UNIX_EPOCH.elapsed().unwrap().as_secs());
    let line =
        |seq: u64| format!("room/1 {}\n", json!({"at": {"s": now - 1000 + seq}, "seq": seq}));
    let lines: String = [1, 2, 5, 4, 6, 9000].map(line).concat() + "garbage\n";
    let output = piped(&lab, "age - --time-field at.s --json --out live", &lines);
    let live: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        live["counts"],
        json!({"in_order": 4, "reordered": 1, "repeated": 0, "lost": 0, "missing": 1})
    );
    assert!((994.0..1100.0).contains(&live["age"]["mean"].as_f64().unwrap()), "{live}");
    let warnings = live["warnings"].to_string();
    assert!(warnings.contains("clock offset") && warnings.contains("garbage"), "{warnings}");
    let stored = lab.json("age live/messages.csv --skip-early");
    assert_eq!(
        (&stored["age"], &stored["per_source"][0]["source"]),
        (&live["age"], &json!("room/1"))
    );

    let output = piped(&lab, "age -", "{\"when\": 1}\n");
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("--time-field"));
}

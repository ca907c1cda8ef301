//! Reading scenarios: encodings, errors and the resolved form.

use aoilab_model::scenario::{Draft, EXAMPLE, Override, Scenario, ScenarioError};
use aoilab_model::time::Span;

fn read(bytes: &[u8]) -> Result<Scenario, ScenarioError> {
    Ok(Draft::parse("s.toml", bytes)?.resolve()?.scenario)
}

fn overrides(settings: &str) -> Vec<Override> {
    settings.split_whitespace().map(|setting| setting.parse().unwrap()).collect()
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    let clean = read(EXAMPLE.as_bytes()).unwrap();
    let windows = format!("\u{feff}{}", EXAMPLE.replace('\n', "\r\n"));
    let variants = [
        windows.clone().into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        EXAMPLE.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [b"# 20 \xb0C\n", EXAMPLE.as_bytes()].concat(),
        EXAMPLE.replace("= ", "=\u{a0}").replace("\"iir\"", "\u{201c}iir\u{201d}").into_bytes(),
    ];
    for bytes in variants {
        assert_eq!(read(&bytes).unwrap(), clean);
    }
}

#[test]
fn a_path_keeps_its_characters_whatever_the_rest_of_the_file_holds() {
    let source = "[source]\nkind = 'trace'\npath = 'Zürich\u{a0}\u{2013} 1.csv'\n";
    let draft = Draft::parse("s.toml", &[b"# 20 \xb0C\n", source.as_bytes()].concat()).unwrap();
    assert_eq!(draft.trace_file().unwrap().unwrap().path, "Zürich\u{a0}\u{2013} 1.csv");
}

#[test]
fn the_first_complaint_is_of_the_cause() {
    assert!(read(b"\n").unwrap_err().problem.contains("is empty"));
    let draft = Draft::parse("s.toml", b"source.path = 'log.csv'").unwrap();
    assert!(draft.trace_file().unwrap_err().problem.contains("source.kind = \"trace\""));
}

#[test]
fn errors_name_the_line_the_key_and_the_fix() {
    let cases = [
        (
            "theta = 0.01",
            "thetta = 0.01",
            "source.thetta: unknown key; did you mean `source.theta`?",
        ),
        ("theta = 0.01", "theta = nan", "source.theta: NaN is out of range"),
        ("theta = 0.01", "theta = 0", "source.theta: 0 is out of range"),
        ("theta = 0.01", "theta = \"0.01\"", "write a number"),
        ("theta = 0.01", "theta = 0,01", "write TOML"),
        ("crossover = 0.1", "epsilon = 0.1", "did you mean `channel.crossover`?"),
        ("crossover = 0.1", "crossover = 0.5", "at least 0 and below 0.5"),
        ("length = 7", "length = 4", "use at least 5"),
        ("bits = 5", "bits = 13", "from 1 to 12"),
        ("bits = 5", "bits = \"5\"", "with no quotes"),
        ("duration = 500", "duration = 1e10", "at most 4e9"),
        ("speed = 50", "speed = inf", "at most 1e9"),
        ("speed = 50", "seed = 50", "did you mean `seed`?"),
        ("scheme = \"iir\"", "scheme = \"irr\"", "did you mean `iir`?"),
        ("enhanced = true", "threshold = 1", "set protocol.waiting = \"threshold\""),
    ];
    for (good, bad, expected) in cases {
        let line = EXAMPLE.lines().position(|line| line.starts_with(good)).unwrap() + 1;
        let error = read(EXAMPLE.replace(good, bad).as_bytes()).unwrap_err();
        assert_eq!(error.place, format!("s.toml:{line}"), "{error}");
        assert!(error.problem.contains(expected), "{error}");
    }
}

#[test]
fn options_that_cannot_work_together_are_refused() {
    let cases = [
        ("receiver.ack=crc", "code.kind = \"linear\""),
        ("receiver.estimator=bayes", "code.kind = \"linear\""),
        ("quantizer.kind=trained", "needs a recording"),
        ("quantizer.kind=wrapped code.kind=linear", "\"bayes\""),
        ("channel.outage_length=3", "set `outage_every` too"),
        ("event.1.at=600 event.1.loss=1", "less than 500"),
        ("event.1.at=6", "changes nothing"),
        ("protocol.penalty=table protocol.penalty_table=[[0,1],[1,0]]", "not increasing"),
        (
            "code.kind=linear quantizer.bits=2 code.length=3 code.generator=['101','101']",
            "independent",
        ),
        ("duration=4e9 flows=10", "past the limit"),
    ];
    for (settings, expected) in cases {
        let error = Draft::example().with(&overrides(settings)).resolve().unwrap_err();
        assert!(error.problem.contains(expected), "{settings}: {error}");
    }
}

#[test]
fn the_resolved_settings_give_the_same_scenario_again() {
    let settings = "protocol.waiting=threshold protocol.threshold=.7 channel.loss=0.2 \
                    event.2.at=9 event.2.loss=0 event.10.at=4 event.10.down=true";
    let resolved = Draft::example().with(&overrides(settings)).resolve().unwrap();
    assert_eq!(read(resolved.settings.to_string().as_bytes()).unwrap(), resolved.scenario);
    assert_eq!(resolved.scenario.warmup, Span::from_units(10.0));
    let losses: Vec<f64> = resolved.scenario.all_conditions().map(|c| c.loss).collect();
    assert_eq!(
        losses,
        [0.2, 0.2, 0.0],
        "an event keeps what it does not name, and zero is a value"
    );
}

#[test]
fn an_override_retires_the_keys_that_it_makes_irrelevant() {
    let waiting =
        Draft::example().with(&overrides("protocol.waiting=threshold protocol.threshold=1"));
    let resolved = waiting.with(&overrides("protocol.waiting=zero")).resolve().unwrap();
    assert!(!resolved.settings.to_string().contains("threshold"));
}

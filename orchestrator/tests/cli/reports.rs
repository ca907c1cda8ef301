//! `report.html`, its plots, and `aoilab report`.

use std::fs;
use std::process::Stdio;
use std::time::Duration;

use aoilab_model::scenario::EXAMPLE;
use serde_json::{Value, json};

use crate::processes::{Signal, signal};
use crate::support::Lab;

const MARKUP: &str = "<img src=\"x\">&";
const ESCAPED: &str = "&lt;img src=&quot;x&quot;&gt;&amp;";

#[track_caller]
fn assert_shows(page: &str, expected: &[&str]) {
    for text in expected {
        assert!(page.contains(text), "the page lacks `{text}`");
    }
}

fn edit_summary(lab: &Lab, edit: impl FnOnce(&mut Value)) {
    let mut summary = serde_json::from_str(&lab.read("out/summary.json")).unwrap();
    edit(&mut summary);
    lab.write("out/summary.json", summary.to_string());
}

#[test]
fn a_run_gets_a_page_that_needs_no_other_file() {
    let lab = Lab::new();
    let summary = lab.json("simulate tracking.toml --out out");
    let page = lab.read("out/report.html");
    let mse = format!("{:.4}", summary["mse"]["mean"].as_f64().unwrap());
    assert_shows(&page, &[&mse, "0.8310", "adds 0.07521 (+9.05%)", "floor of 0.2174", "too short"]);
    for name in ["steps", "tracking", "tracking-zoom", "age", "age-zoom", "timeline", "delay"] {
        let plot = lab.read(&format!("out/plots/{name}.svg"));
        assert!(page.contains(&plot) && plot.contains(" units"), "{name}");
    }
    assert!(
        ["<script", "src=", "url(", "href=\"http", "NaN"].iter().all(|bad| !page.contains(bad))
    );
}

#[test]
fn redrawing_gives_the_same_page() {
    let lab = Lab::new();
    for command in ["simulate", "theory"] {
        lab.expect(0, &format!("{command} tracking.toml --set duration=50 --out out --force"));
        let page = lab.read("out/report.html");
        fs::remove_file(lab.path("out/report.html")).unwrap();
        lab.expect(0, "report out");
        assert!(lab.read("out/report.html") == page, "{command}");
    }
}

#[test]
fn markup_in_names_and_messages_shows_as_text() {
    let lab = Lab::new();
    let file = format!("{MARKUP}\u{1}.toml");
    lab.write(&file, EXAMPLE);
    for (command, out) in [("simulate", "out"), ("theory", MARKUP)] {
        let mut command = lab.command(&format!("{command} --set duration=50 --out"));
        assert!(command.args([out, &file]).output().unwrap().status.success());
    }
    edit_summary(&lab, |summary| summary["warnings"] = json!([MARKUP]));
    lab.expect(0, "report out");
    assert!(lab.command("report out").arg(MARKUP).output().unwrap().status.success());
    let files = ["out/report.html", "comparison/report.html", "comparison/plots/compare-mse.svg"];
    for file in files.into_iter().chain([&*format!("{MARKUP}/report.html")]) {
        let text = lab.read(file);
        assert!(text.contains(ESCAPED) && !text.contains("<img"), "{file}");
    }
}

#[test]
fn thinning_keeps_a_peak_between_two_rows_of_the_path() {
    let lab = Lab::new();
    lab.expect(0, "simulate tracking.toml --set duration=3000 --out out");
    let has_tick = |plot: &str, tick: &str| {
        lab.read(&format!("out/plots/{plot}.svg")).lines().any(|line| line == tick)
    };
    assert!(!has_tick("age", "80") && !has_tick("tracking", "800"));
    lab.write("out/updates.csv", lab.read("out/updates.csv") + "0,1234.51,1234.01,0.5,90,900,1\n");
    lab.expect(0, "report out");
    assert!(has_tick("age", "80") && has_tick("tracking", "800"));
}

#[test]
fn many_flows_and_events_keep_the_page_under_two_megabytes() {
    let lab = Lab::new();
    let event =
        |step| format!("[[event]]\nat = {}\nloss = 0.{}\n", f64::from(step) / 200.0, step % 3);
    lab.write("busy.toml", format!("{EXAMPLE}\n{}", (1..=900).map(event).collect::<String>()));
    lab.expect(0, "simulate busy.toml --set duration=5 --set flows=1500 --out out");
    let page = lab.read("out/report.html");
    assert!(page.len() < 2_000_000, "{} bytes", page.len());
    assert_shows(&page, &["scheduled change", "loss = 0.2", "Age per flow", "more rows"]);
    assert_shows(&page, &["requested", "achieved", "Share of data frames lost"]);
    assert!(!page.contains("only in its own file"));
}

#[test]
#[cfg_attr(windows, ignore = "sends signals")]
fn an_interrupted_run_is_drawn_as_far_as_it_got() {
    let lab = Lab::new();
    let mut command = lab.command("simulate tracking.toml --set duration=1e8 --out out");
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while fs::metadata(lab.path("out/updates.csv")).map_or(true, |file| file.len() < 1000) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(10));
    }
    signal(child.id(), Signal::INT);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    let expected = ["Interrupted at time", "too little was scored", "id=\"tracking-zoom\""];
    assert_shows(&lab.read("out/report.html"), &expected);
}

#[test]
fn a_link_that_delivers_nothing_still_gets_a_page() {
    let lab = Lab::new();
    lab.expect(0, "simulate tracking.toml --set channel.down=true --set duration=20 --out out");
    assert_shows(&lab.read("out/report.html"), &["no formula covers this link", "id=\"age\""]);
}

#[test]
fn a_live_result_shows_what_the_host_added() {
    let lab = Lab::new();
    lab.expect(0, "simulate tracking.toml --set duration=50 --out out");
    let estimate = |mean: f64| json!({"mean": mean, "ci95": [0.9 * mean, 1.1 * mean]});
    let spread = json!({"mean": 40.0, "p50": 30.0, "p99": 700.0, "max": 4321.0});
    edit_summary(&lab, |summary| {
        summary["mse"] = estimate(1.0);
        summary["twin"] = json!({"mse": estimate(0.8), "age": estimate(0.7), "penalty": null});
        summary["events"] = json!([{"at": 20.0, "manual": true, "settings": {"loss": 0.25}}]);
        summary["clocks"] = json!({"age_uncertainty": 0.00125, "roles": {"sender":
            {"shared": false, "offset_s": 1000.0, "drift_ppm": 100.0, "uncertainty_us": 25.0}}});
        summary["timing"] = json!({
            "verdict": "degraded", "explanation": "Try speed 20.", "speed": 50.0, "hop_us": spread,
            "lateness_us": spread, "role_lateness_us": {"sender": spread}, "excess_age": estimate(0.06),
            "excess_parts": {"sender_timer": 0.01, "proxy_timer": 0.02, "transit": 0.03,
                "receiver_timer": 0.0, "feedback": 0.0, "other": 0.0},
        });
    });
    lab.write(
        "out/lateness.csv",
        "role,quantile,lateness_us\nsender,0,0\nsender,0.99,700\nsender,1,4321\n",
    );
    lab.expect(0, "report out");
    let page = lab.read("out/report.html");
    assert_shows(&page, &["Virtual-time twin", "adds 0.2000 (+25.00%)", "Try speed 20.", "4321"]);
    assert_shows(&page, &["transit +3.00%", "lateness (µs)", "clocks: ± 0.001250", "loss = 0.25"]);
    assert_shows(&lab.read("out/plots/age.svg"), &["manual change"]);
    assert!(!lab.read("out/plots/delay.svg").contains("analysis"));
}

#[test]
fn a_recording_is_judged_in_its_own_units() {
    let lab = Lab::new();
    let row = |t: u32| {
        format!("{t},{}\n", 20.0 + (f64::from(t) / 9.0).sin() + f64::from(t * t % 7) / 9.0)
    };
    lab.write("log.csv", format!("time,<b>°C\n{}", (0..600).map(row).collect::<String>()));
    lab.expect(0, "fit log.csv --scenario log.toml");
    let summary = lab.json("simulate log.toml --out out");
    let root = aoilab::results::text::number(summary["mse"]["mean"].as_f64().unwrap().sqrt());
    let page = lab.read("out/report.html");
    assert_shows(&page, &[&root, "holding the last value", "OU prediction", "overload rate"]);
    assert_shows(&lab.read("out/plots/tracking.svg"), &["time (s)", "&lt;b&gt;°C"]);
}

#[test]
fn a_link_past_the_channels_capacity_is_flagged() {
    let lab = Lab::new();
    let link = "--set channel.crossover=0.4 --set quantizer.bits=4 --set code.length=6";
    for command in ["theory", "simulate"] {
        lab.expect(0, &format!("{command} tracking.toml {link} --set duration=50 --out {command}"));
        let page = lab.read(&format!("{command}/report.html"));
        assert_shows(&page, &["capacity 0.5810", "floor of 1.358", "1.626"]);
    }
}

#[test]
fn a_comparison_names_what_differs_and_replaces_nothing_unasked() {
    let lab = Lab::new();
    lab.expect(0, "theory tracking.toml --out runs/iir");
    lab.expect(0, "theory tracking.toml --set protocol.scheme=fr --out runs/fr");
    lab.expect(0, "report runs/iir runs/fr --out both");
    let page = lab.read("both/report.html");
    assert_shows(&page, &["protocol.<wbr>scheme", "0.9062", "0.8543", "-5.7%"]);
    assert!(!page.contains("crossover"));
    assert!(lab.refusal("report runs/fr runs/iir --out both").contains("--force"));
    lab.expect(0, "report runs/fr runs/iir --out both --force");
}

#[test]
fn a_damaged_result_is_refused_with_the_file_named() {
    let lab = Lab::new();
    assert!(lab.refusal("report nowhere").contains("nowhere/summary.json"));
    lab.expect(0, "simulate tracking.toml --set duration=20 --out out");
    lab.write("out/path.csv", "time,signal,estimate,age\n0,1,2,3\n1,two,3,4\n");
    assert!(lab.refusal("report out").replace('\\', "/").contains("out/path.csv: line 3"));
    fs::remove_file(lab.path("out/path.csv")).unwrap();
    lab.expect(0, "report out");
    assert_shows(&lab.read("out/report.html"), &["path.csv is missing"]);
    edit_summary(&lab, |summary| summary["format"] = json!(99));
    assert!(lab.refusal("report out").contains("upgrade aoilab"));
}

#[test]
fn a_sweep_is_drawn_as_curves_and_its_merged_shards_alike() {
    let lab = Lab::new();
    let sweep = "sweep tracking.toml --set duration=50 --vary protocol.scheme=iir,fr \
                 --vary channel.crossover=0:0.2:0.1";
    lab.expect(0, &format!("{sweep} --out whole"));
    let curves =
        ["\nenhanced IIR\n", "\nenhanced FR\n", "crossover probability ε", "measured", "analysis"];
    assert_shows(&lab.read("whole/plots/mse.svg"), &curves);
    assert_shows(&lab.read("whole/report.html"), &["6 of 6", "0.9062", "95% intervals"]);
    for shard in 1..=2 {
        lab.expect(0, &format!("{sweep} --shard {shard}/2 --out parts"));
    }
    assert_shows(&lab.read("parts/shard-1-of-2/report.html"), &["Only shard 1/2"]);
    lab.expect(0, "sweep --merge parts --out parts");
    assert!(lab.read("parts/report.html") == lab.read("whole/report.html"));

    lab.expect(0, "report whole parts");
    assert_shows(
        &lab.read("comparison/plots/mse.svg"),
        &["whole, enhanced IIR", "parts, enhanced FR"],
    );
    lab.expect(0, "theory tracking.toml --out single");
    assert!(lab.refusal("report single whole --force").contains("whole is a sweep"));
}

#[test]
fn a_large_sweep_keeps_the_page_under_two_megabytes() {
    let lab = Lab::new();
    let axes = "--vary code.length=5:44 --vary channel.crossover=0:0.39:0.01 \
                --vary protocol.enhanced=true,false";
    lab.expect(
        0,
        &format!("sweep tracking.toml --by theory --set protocol.scheme=fr {axes} --out out"),
    );
    let page = lab.read("out/report.html");
    assert!(page.len() < 2_000_000, "{} bytes", page.len());
    assert_shows(&page, &["3200 of 3200", "more combinations", "more rows"]);
}

#[test]
fn paper_leaves_an_existing_result_alone() {
    let lab = Lab::new();
    lab.expect(0, "theory tracking.toml --out out");
    assert!(lab.refusal("paper --out out").contains("--force"));
}

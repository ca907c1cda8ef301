//! Plots as PDF and CSV, and `--plot` with its options.

use std::fs;

use crate::support::Lab;

/// The cells of the rows that start with `start`, which are those after it.
fn rows(csv: &str, start: &str) -> Vec<Vec<String>> {
    let rests = csv.lines().filter_map(|line| line.strip_prefix(start));
    rests.map(|rest| rest.split(',').map(str::to_owned).collect()).collect()
}

fn pdf_text(lab: &Lab, name: &str) -> String {
    String::from_utf8_lossy(&fs::read(lab.path(name)).unwrap()).into_owned()
}

#[test]
fn a_plots_csv_has_the_results_own_numbers() {
    let lab = Lab::new();
    let axes = "--set duration=50 --vary protocol.scheme=iir,fr --vary channel.loss=0,0.1";
    let sweep = lab.json(&format!("sweep tracking.toml {axes} --out out"));
    let (csv, point) = (lab.read("out/plots/age.csv"), &sweep["points"][3]["age"]);
    let cells = &rows(&csv, "enhanced FR,marker,0.1,")[0];
    let numbers = [0, 3, 4].map(|cell| cells[cell].parse::<f64>().unwrap());
    let expected = [&point["mean"], &point["ci95"][0], &point["ci95"][1]];
    assert_eq!(numbers, expected.map(|number| number.as_f64().unwrap()));
    assert!(lab.read("out/plots/age.svg").contains("probability of losing a frame"));

    lab.expect(0, &format!("sweep tracking.toml {axes} --set protocol.enhanced=false --out plain"));
    assert_eq!(rows(&lab.read("plain/plots/age.csv"), "FR,marker,").len(), 2);
}

#[test]
fn every_plot_is_a_pdf_of_one_column_and_is_replaced_with_its_result() {
    let lab = Lab::new();
    lab.expect(0, "simulate tracking.toml --set duration=50 --out out");
    let pdf = pdf_text(&lab, "out/plots/timeline.pdf");
    assert!(pdf.starts_with("%PDF") && pdf.contains("/MediaBox [0 0 252 "));
    assert!(pdf.contains("/FontFile2"), "the font is not embedded");
    lab.write("out/plots/mine.pdf", "kept");
    lab.expect(0, "theory tracking.toml --out out --force");
    let exists = |name: &str| lab.path(&format!("out/plots/{name}")).exists();
    assert_eq!(["timeline.pdf", "timeline.csv", "mine.pdf"].map(exists), [false, false, true]);
}

#[test]
fn one_plot_is_saved_with_the_users_words_scales_and_width() {
    let lab = Lab::new();
    lab.expect(0, "simulate tracking.toml --set duration=50 --out out");
    let page = lab.read("out/report.html");
    let words = "--title Delays --x-label wait --y-label share --rename analysis formula";
    let scales = "--y-scale log --y-range 0.001:1";
    lab.expect(0, &format!("report out --plot delay --to d.svg {words} {scales}"));
    let svg = lab.read("d.svg");
    for label in ["Delays", "wait", "share", "formula", "0.001", "0.01"] {
        assert!(svg.lines().any(|line| line == label), "{label}");
    }
    let output = lab.expect(0, "report out --plot age --width 5in --title 年齢");
    assert!(String::from_utf8_lossy(&output.stderr).contains("font lacks"));
    assert!(pdf_text(&lab, "age.pdf").contains("/MediaBox [0 0 360 "));
    assert!(lab.read("out/report.html") == page);
}

#[test]
fn a_figure_that_cannot_be_made_is_refused_with_the_fix() {
    let lab = Lab::new();
    lab.expect(0, "theory tracking.toml --out out");
    lab.write("taken.pdf", "kept");
    let cases = [
        ("--plot mse", "choose from steps, delay"),
        ("--plot delay --to taken.pdf", "--force"),
        ("--plot delay --to d.png", ".pdf, .svg or .csv"),
        ("--plot delay --to no/such/d.pdf", "folder that can be written"),
        ("--plot delay --width 1mm", "2in to 20in"),
        ("--plot delay --x-range 2:1", "the lower first"),
        ("--plot delay --y-scale log --y-range 0:1", "above 0"),
        ("--plot delay --rename theory x", "only `analysis`"),
        ("--plot steps --y-scale log", "names, not numbers"),
        ("--title Alone", "--plot"),
    ];
    for (options, fix) in cases {
        let message = lab.refusal(&format!("report out {options}"));
        assert!(message.contains(fix), "{options}: {message}");
    }
    assert_eq!(lab.read("taken.pdf"), "kept");
}

#[test]
fn a_long_run_is_a_band_and_compares_with_a_short_one_by_running_means() {
    let lab = Lab::new();
    let results = [("short", 20), ("long", 5000)].map(|(name, duration)| {
        (name, lab.json(&format!("simulate tracking.toml --set duration={duration} --out {name}")))
    });
    let band = |name: &str| rows(&lab.read(&format!("{name}/plots/age.csv")), "range of the age,");
    assert_eq!((band("short").len(), band("long").len()), (0, 100));
    lab.expect(0, "report short long");
    let csv = lab.read("comparison/plots/compare-age-over-time.csv");
    for (name, summary) in results {
        let last: f64 = rows(&csv, &format!("{name},marker,"))[0][1].parse().unwrap();
        assert!((last - summary["age"]["mean"].as_f64().unwrap()).abs() < 1e-9, "{name}");
    }
}

//! `aoilab sweep`: its grid, its statistics and its table.

use std::collections::HashMap;

use aoilab::sweep::stored::{State, Sweep};

use crate::support::{Lab, simulate};

/// A fast signal, so that a short run holds many independent stretches.
const QUICK: &str =
    "tracking.toml --set source.theta=0.5 --set quantizer.bits=2 --set code.length=4";

fn sweep(lab: &Lab, arguments: &str) -> Sweep {
    serde_json::from_value(lab.json(&format!("sweep {arguments}"))).unwrap()
}

fn rows(table: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_reader(table.as_bytes()).deserialize().map(Result::unwrap).collect()
}

#[test]
fn each_point_is_what_the_single_command_gives() {
    let lab = Lab::new();
    let grid = "tracking.toml --vary protocol.scheme=iir,fr --vary channel.crossover=0.1:0.3:0.1";
    let (simulated, exact) = (sweep(&lab, grid), sweep(&lab, &format!("{grid} --by theory")));
    assert_eq!(simulated.points.len(), 6);
    for (index, settings) in [(0, ""), (5, "protocol.scheme=fr channel.crossover=0.3")] {
        let (single, point) = (simulate(settings), &simulated.points[index]);
        assert_eq!((point.mse, point.age, point.theory), (single.mse, single.age, single.theory));
        assert_eq!((exact.points[index].theory, exact.points[index].mse), (single.theory, None));
    }
}

#[test]
fn repetitions_count_up_from_the_seed_at_every_point() {
    let result = sweep(&Lab::new(), "tracking.toml --vary quantizer.bits=4,5 --repetitions 3");
    for (point, bits) in result.points.iter().zip([4, 5]) {
        let run = |seed| simulate(&format!("quantizer.bits={bits} seed={seed}")).mse.unwrap().mean;
        assert_eq!(point.mse.unwrap().mean, (run(1) + run(2) + run(3)) / 3.0);
        assert_eq!((point.runs, point.intervals_trusted), (3, Some(false)));
    }
}

#[test]
fn pooled_intervals_cover_about_as_often_as_they_claim() {
    let lab = Lab::new();
    for (repetitions, duration) in [(3, 500), (12, 250)] {
        // The seeds of two points would overlap, so each sweep has one point.
        let covers = |trial: &u32| {
            let flags = format!(
                "{QUICK} --set duration={duration} --set warmup=10 --set seed={} \
                 --repetitions {repetitions}",
                100 * trial
            );
            let point = sweep(&lab, &flags).points.remove(0);
            assert_eq!(point.intervals_trusted, Some(true));
            point.mse.unwrap().covers(point.theory.unwrap().mse)
        };
        let covered = (0..50).filter(covers).count();
        assert!(covered >= 43, "{covered} of 50 cover, with {repetitions} repetitions");
    }
}

#[test]
fn a_point_runs_until_its_intervals_are_narrow_and_trusted() {
    let lab = Lab::new();
    let grid = format!("{QUICK} --set duration=300 --vary channel.crossover=0,0.4");
    let result = sweep(&lab, &format!("{grid} --precision 2%"));
    for point in &result.points {
        let estimates = [point.mse.unwrap(), point.age.unwrap()];
        assert!(estimates.iter().all(|it| it.half_width() <= 0.02 * it.mean), "{point:?}");
        assert!(point.intervals_trusted == Some(true) && point.runs < 200);
    }
    assert!(result.warnings.is_empty());
    let capped = sweep(&lab, &format!("{grid} --precision 0.001 --max-repetitions 5"));
    assert!(capped.points.iter().all(|point| point.runs == 5));
    assert!(capped.warnings[0].contains("--max-repetitions"));
}

#[test]
fn points_without_an_answer_are_skipped_with_their_reason() {
    let lab = Lab::new();
    let grid = "tracking.toml --vary quantizer.bits=4,6 --vary code.length=5,7 --by theory";
    let table =
        rows(&String::from_utf8(lab.expect(0, &format!("sweep {grid} --csv")).stdout).unwrap());
    let states: Vec<_> = table.iter().map(|row| row["state"].as_str()).collect();
    assert_eq!(states, ["complete", "complete", "skipped", "complete"]);
    assert!(table[2]["note"].contains("code.length") && table[2]["mse"].is_empty());
    assert!(table[0]["mse"] == table[0]["theory_mse"] && table[0]["mse_low"].is_empty());
    let steep = "tracking.toml --set protocol.scheme=fr --set protocol.penalty=exponential \
                 --vary protocol.penalty_rate=0.1,50";
    let points = sweep(&lab, steep).points;
    assert!(points[0].state == State::Complete && points[1].state == State::Skipped);
    assert!(points[1].note.as_ref().unwrap().contains("diverges"));
}

#[test]
fn the_stored_scenario_repeats_the_sweep() {
    let lab = Lab::new();
    let grid = "--vary duration=100,400 --vary protocol.waiting=zero,threshold";
    let first = sweep(&lab, &format!("tracking.toml --set protocol.threshold=1 {grid} --out a"));
    assert_eq!(Sweep::read(&lab.path("a")).unwrap(), first);
    assert_eq!(sweep(&lab, &format!("a/scenario.toml {grid}")).points, first.points);
    let row = &rows(&lab.read("a/sweep.csv"))[3];
    assert_eq!([&row["duration"], &row["protocol.waiting"]], ["400", "threshold"]);
    assert_eq!(row["age_high"].parse(), Ok(first.points[3].age.unwrap().ci95[1]));
}

#[test]
fn recordings_are_swept_and_their_names_stay_text_in_a_spreadsheet() {
    let lab = Lab::new();
    let log = |pace: f64| {
        let row = |second: u32| format!("{second},{}\n", (pace * f64::from(second)).sin());
        format!("time,value\n{}", (0..600).map(row).collect::<String>())
    };
    lab.write("=SUM(A1).csv", log(0.1));
    lab.write("b.csv", log(0.2));
    let trace = "tracking.toml --set source.kind=trace";
    sweep(&lab, &format!("{trace} --vary source.path==SUM(A1).csv,b.csv --out two"));
    let table = rows(&lab.read("two/sweep.csv"));
    assert_eq!(table[0]["source.path"], "'=SUM(A1).csv");
    assert!(table[0]["mse"] != table[1]["mse"] && table[0]["theory_mse"].is_empty());

    let one = format!("{trace} --set source.path=b.csv --vary source.mean=-1,0");
    let thrice = sweep(&lab, &format!("{one} --repetitions 3 --out one"));
    assert_eq!(rows(&lab.read("one/sweep.csv"))[0]["source.mean"], "-1");
    let again = sweep(&lab, "one/scenario.toml --vary source.mean=-1,0 --repetitions 3");
    assert_eq!(again.points[0].mse, thrice.points[0].mse);
    assert!(lab.refusal(&format!("sweep {one} --precision 1%")).contains("same recording"));
    lab.write("b.csv", log(0.3));
    let changed = lab.refusal(&format!("sweep {one} --repetitions 3 --out one"));
    assert!(changed.contains("its recording"), "{changed}");
}

#[test]
fn a_live_sweep_runs_each_point_beside_its_twin() {
    let lab = Lab::new();
    let grid = "tracking.toml --set duration=20 --vary protocol.scheme=iir,fr --repetitions 2";
    let live = sweep(&lab, &format!("{grid} --by live --out live"));
    for (point, simulated) in live.points.iter().zip(sweep(&lab, grid).points) {
        assert_eq!((point.runs, point.live.unwrap().twin_age), (2, simulated.age));
        assert!(point.delivered > 0 && point.age != simulated.age);
    }
    assert!(rows(&lab.read("live/sweep.csv"))[1]["excess_age_high"].parse::<f64>().is_ok());
}

#[test]
fn a_sweep_that_makes_no_sense_is_refused_before_it_writes() {
    let lab = Lab::new();
    for (flags, named) in [
        ("--vary beta=1,2", "receiver.processing_time"),
        ("--vary protocol.scheme=iir,fx", "protocol.scheme=fx fits no point"),
        ("--vary source.theta=nan", "finite"),
        ("--vary source.theta=0.1:0.5", "needs a step"),
        ("--vary seed=1:5:0", "never reaches"),
        ("--vary seed=5:1", "never reaches"),
        ("--vary source.theta=0:1:log5", "above 0"),
        ("--vary seed=1,,2", "empty"),
        ("--vary seed=1:99999999999", "limit"),
        ("--vary seed=1:1000 --vary flows=1:1000", "1000 x 1000"),
        ("--vary flows=1:10 --repetitions 200000", "1000000 runs"),
        ("--set duration=1e9 --repetitions 1000", "bit times"),
        ("--vary seed=1,2 --vary seed=3", "twice"),
        ("--vary seed=1,2 --set seed=3", "both"),
        ("--vary seed=1,2 --repetitions 2", "share runs"),
        ("--vary quantizer.bits=1:3+code.length=5,6", "equally many"),
        ("--vary live.speed=1,2", "--by live"),
        ("--vary protocol.threshold=1,2 --vary protocol.waiting=zero", "no point uses"),
        ("--by theory --vary duration=1,2", "does not depend"),
        ("--by theory --repetitions 2", "exact"),
        ("--by live --threads 2", "one at a time"),
        ("--by live --vary live.speed=50,1e6", "at live.speed=1000000"),
        ("--by live --repetitions 900000", "days"),
        ("--sender 127.0.0.1:1 --proxy 127.0.0.1:2 --receiver 127.0.0.1:3", "--by live"),
        ("--by theory --vary channel.loss=0.1,0.2", "--by simulate"),
        ("--precision 5", "1%"),
        ("--precision 1% --repetitions 9 --max-repetitions 3", "below"),
        ("--shard 0/2", "from 1"),
        ("--job-shards 2", "JOB_COMPLETION_INDEX"),
    ] {
        let message = lab.refusal(&format!("sweep tracking.toml {flags} --out out"));
        assert!(message.contains(named) && !lab.path("out").exists(), "{flags}: {message}");
    }
}

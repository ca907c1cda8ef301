//! A program's own parts on real sockets.

use aoilab::{Error, Grid, Method, Options, OwnPart, Scenario};

use super::{age_with_pause, json, noiseless, pause};
use crate::support::Lab;

/// One second of wall time.
fn short() -> Scenario {
    noiseless().set("live.speed", 10).set("duration", 10).set("warmup", 0)
}

#[test]
fn a_live_run_and_its_twin_both_use_the_own_parts() {
    let lab = Lab::new();
    let far_off = OwnPart::estimator("far-off", |_, _| 1000.0);
    let scenario = short().set("duration", 20).using(pause()).using(far_off);
    let live = scenario.run_with(&Options::new().out(lab.path("live"))).unwrap();
    // Without the pause there would be 40.
    assert!((2..=10).contains(&live.count("samples").unwrap()), "{live}");
    assert!(live.mse().unwrap().mean > 1e5, "{live}");
    let (twin, simulated) = (&json(&live)["twin"], scenario.simulate().unwrap());
    assert_eq!(twin["age"], json(&simulated.age()));
    assert_eq!(twin["mse"], json(&simulated.mse()));
    assert!(live.excess_age().is_some());
    assert!(lab.read("live/scenario.toml").contains("waiting = \"own:pause\"\n"));
    lab.expect(0, "report live");
}

#[test]
fn a_live_sweep_varies_an_own_parameter() {
    let grid = Grid::new().vary("own.pause", [0.5, 2.0]).by(Method::Live);
    let sweep = short().using(pause()).sweep(&grid).unwrap();
    for (point, pause) in sweep.points().iter().zip([0.5, 2.0]) {
        // The first sample finds the age at zero, and a late host can only add to it.
        assert!(point.age().unwrap().mean > age_with_pause(pause) - 0.3, "{sweep}");
        assert!(point.excess_age().is_some());
    }
}

#[test]
fn other_processes_are_never_asked_to_run_a_programs_code() {
    let options = Options::new().nodes("127.0.0.1:1", "127.0.0.1:2", "127.0.0.1:3");
    let varied = Grid::new().vary("protocol.waiting", ["zero", "own:pause"]).by(Method::Live);
    for refusal in [
        short().using(pause()).run_with(&options).unwrap_err(),
        short().knowing(pause()).sweep_with(&varied, &options).unwrap_err(),
    ] {
        assert!(matches!(&refusal, Error::Input(text) if text.contains("never run")), "{refusal}");
    }
}

#[test]
fn a_part_that_panics_fails_its_run_and_no_later_one() {
    for broken in [
        OwnPart::policy("broken", |_, _| panic!("as planned")),
        OwnPart::estimator("broken", |_, _| f64::NAN),
    ] {
        let failure = short().using(broken).run().unwrap_err();
        assert!(matches!(failure, Error::Failed(_)), "{failure:?}");
        eprintln!("FAILURE {failure}");
    }
    assert!(short().run().unwrap().count("delivered") > Some(0));
}

//! Live runs from a program that is not aoilab's command line.
//!
//! It is the only test in its executable, since it counts the threads and files of the process.

use std::time::{Duration, Instant};
use std::{fs, thread};

use aoilab::experiment::ScenarioFile;
use aoilab::interrupt::Interrupt;
use aoilab::live::{NodeArgs, RunOptions, Testbed};
use aoilab::results::Status;
use aoilab_runtime::exporter::MetricsOptions;

fn run_twice(settings: &str) {
    let settings = format!("live.speed=10 duration=6 {settings}");
    let settings: Vec<_> = settings.split_whitespace().map(|s| s.parse().unwrap()).collect();
    let experiment = ScenarioFile::example().experiment(&settings).unwrap();
    let mut testbed = Testbed::new(&NodeArgs::default(), MetricsOptions::NONE).unwrap();
    for _ in 0..2 {
        let summary = testbed.run(&experiment, RunOptions::default(), &Interrupt::never()).unwrap();
        assert_eq!(summary.status, Status::Complete, "{:?}", summary.cause);
        assert!(summary.count("delivered") >= 2);
        assert!(summary.clocks.unwrap().roles.values().all(|clock| clock.shared));
    }
}

/// Threads, open files and caught signals, as far as the system shows them.
fn footprint() -> ([usize; 2], Option<String>) {
    let count = |folder| fs::read_dir(folder).map_or(0, Iterator::count);
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let caught = status.lines().find(|line| line.starts_with("SigCgt")).map(str::to_owned);
    (["/proc/self/task", "/proc/self/fd"].map(count), caught)
}

#[test]
fn runs_follow_one_another_and_leave_the_process_as_it_was() {
    // tokio opens one pair of sockets for the life of the process, with its first runtime.
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let before = footprint();
    run_twice("live.transport=udp live.speed=20 duration=12");
    run_twice("live.transport=tcp");
    let began = Instant::now();
    while footprint() != before && began.elapsed() < Duration::from_secs(30) {
        thread::sleep(Duration::from_millis(20));
    }
    assert_eq!(footprint(), before);
    assert!(metrics::set_global_recorder(metrics::NoopRecorder).is_ok());
    assert!(!tracing::dispatcher::has_been_set());
}

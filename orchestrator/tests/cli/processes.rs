//! Nodes and live runs in the background. Each is killed when its handle is dropped.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{fs, thread};

use aoilab::results::Summary;
#[cfg(unix)]
pub use rustix::process::Signal;

use crate::support::Lab;

/// Bits of 5 ms, which a busy machine can keep up with.
pub const RUN: &str = "run tracking.toml --set live.speed=10";
pub const ROLES: [&str; 3] = ["sender", "proxy", "receiver"];

/// Keeps a many-core machine from running so many live tests at once that they starve each other.
pub fn live_turn() -> MutexGuard<'static, ()> {
    static TURNS: [Mutex<()>; 3] = [const { Mutex::new(()) }; 3];
    loop {
        for turn in &TURNS {
            match turn.try_lock() {
                Ok(turn) => return turn,
                Err(std::sync::TryLockError::Poisoned(turn)) => {
                    return PoisonError::into_inner(turn);
                }
                Err(std::sync::TryLockError::WouldBlock) => {}
            }
        }
        thread::sleep(Duration::from_millis(20));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut done: impl FnMut() -> bool) {
    let began = Instant::now();
    while !done() {
        assert!(began.elapsed() < Duration::from_secs(30), "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

#[cfg(unix)]
pub fn signal(pid: u32, signal: Signal) {
    let pid = rustix::process::Pid::from_raw(pid as i32).unwrap();
    rustix::process::kill_process(pid, signal).unwrap();
}

/// Only so that the tests that are ignored on Windows compile there.
#[cfg(windows)]
#[derive(Debug)]
#[allow(clippy::upper_case_acronyms)]
pub enum Signal {
    INT,
    TERM,
    KILL,
    STOP,
    CONT,
}

#[cfg(windows)]
pub fn signal(pid: u32, signal: Signal) {
    panic!("Windows cannot send {signal:?} to process {pid}; mark this test as ignored there");
}

pub fn is_alive(pid: u32) -> bool {
    fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

pub struct Process(pub Child);

impl Process {
    pub fn signal(&self, which: Signal) {
        signal(self.0.id(), which);
    }

    #[track_caller]
    pub fn exit_code(&mut self) -> Option<i32> {
        wait_until("the process ends", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code()
    }

    /// In the order in which they were started.
    pub fn children(&self) -> Vec<u32> {
        let parent = format!("\nPPid:\t{}\n", self.0.id());
        let read =
            |pid: u32, file| fs::read_to_string(format!("/proc/{pid}/{file}")).unwrap_or_default();
        let pids = fs::read_dir("/proc").unwrap().flatten();
        let pids = pids.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        let mut children: Vec<u32> =
            pids.filter(|&pid| read(pid, "status").contains(&parent)).collect();
        children.sort_by_key(|&pid| {
            ROLES.iter().position(|role| read(pid, "cmdline").contains(&format!("{role}\0--child")))
        });
        children
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub struct Node {
    pub process: Process,
    pub address: String,
}

impl Node {
    pub fn command(lab: &Lab, role: usize, options: &str) -> Command {
        let name = ["sender", "channel-proxy", "receiver"][role];
        lab.command(&format!("{name} --listen 127.0.0.1:0 {options}"))
    }

    pub fn start(mut command: Command) -> Node {
        let mut process = Process(command.stdout(Stdio::piped()).spawn().unwrap());
        let line =
            BufReader::new(process.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Node { process, address: line.strip_prefix("listening on ").unwrap().to_owned() }
    }

    pub fn quiet(lab: &Lab, role: usize, options: &str) -> Node {
        let mut command = Node::command(lab, role, options);
        command.stderr(Stdio::null());
        Node::start(command)
    }
}

pub struct Nodes(pub [Node; 3]);

impl Nodes {
    pub fn start(lab: &Lab, options: [&str; 3]) -> Nodes {
        Nodes([0, 1, 2].map(|role| Node::quiet(lab, role, options[role])))
    }

    pub fn flags(&self) -> String {
        let [sender, proxy, receiver] = self.0.each_ref().map(|node| &node.address);
        format!("--sender {sender} --proxy {proxy} --receiver {receiver}")
    }

    /// The arguments of a run on these nodes.
    pub fn run(&self, options: &str) -> String {
        format!("{RUN} {} {options}", self.flags())
    }

    #[track_caller]
    pub fn assert_serve_a_run(&self, lab: &Lab) {
        assert_eq!(lab.json(&self.run("--set duration=3"))["status"], "complete");
    }
}

/// A live run that is under way, and has had time to score something.
pub struct Running<'a> {
    pub process: Process,
    lab: &'a Lab,
}

impl<'a> Running<'a> {
    pub fn start(lab: &'a Lab, arguments: &str) -> Running<'a> {
        let _ = fs::remove_dir_all(lab.path("out"));
        let mut command = lab.command(&format!("{arguments} --set warmup=0 --out out"));
        let process = Process(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
        wait_until("the run starts", || lab.path("out/summary.json").exists());
        thread::sleep(Duration::from_millis(1200));
        Running { process, lab }
    }

    #[track_caller]
    pub fn end(mut self, status: i32) -> Summary {
        let code = self.process.exit_code();
        let summary: Summary = serde_json::from_str(&self.lab.read("out/summary.json")).unwrap();
        assert_eq!(code, Some(status), "{:?}", summary.cause);
        summary
    }

    /// The run must end soon with `status`, and keep what it measured. Returns the cause.
    #[track_caller]
    pub fn break_off(self, status: i32) -> String {
        let (lab, began) = (self.lab, Instant::now());
        let summary = self.end(status);
        // The promise is 5 s, which a check holds a release build to.
        assert!(began.elapsed() < Duration::from_secs(15), "it took {:?}", began.elapsed());
        assert!(summary.reached.units() > 1.0 && summary.reached.elapsed() < summary.duration);
        assert!(summary.age.unwrap().mean < 3.0, "the fault was scored: {:?}", summary.age);
        assert_eq!(
            lab.read("out/updates.csv").lines().count() as u64,
            1 + summary.count("delivered")
        );
        assert!(lab.path("out/report.html").exists());
        summary.cause.unwrap()
    }
}

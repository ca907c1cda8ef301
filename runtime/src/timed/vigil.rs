//! Keeps the timed thread's CPUs from going to sleep.
//!
//! A sleeping CPU is slow to wake, and a virtual one may wait milliseconds for its hypervisor.
//! Threads of the idle class keep it running, and give way at once to any other.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;
use std::{io, thread};

use rustix::thread::sched_getcpu;

use crate::scheduling;

const CLAIM_EVERY: Duration = Duration::from_millis(100);

struct Posts {
    /// The last two CPUs that the timed thread was on.
    cpus: [AtomicUsize; 2],
    over: AtomicBool,
}

/// Its threads end when it is dropped.
pub(super) struct Vigil {
    posts: Arc<Posts>,
    /// The post on the CPU that the timed thread was last seen on.
    latest: usize,
}

impl Vigil {
    pub fn start() -> io::Result<Vigil> {
        let cpus = [sched_getcpu(); 2].map(AtomicUsize::new);
        let vigil =
            Vigil { posts: Arc::new(Posts { cpus, over: AtomicBool::new(false) }), latest: 0 };
        for post in 0..vigil.posts.cpus.len() {
            let posts = vigil.posts.clone();
            thread::Builder::new().name("vigil".to_owned()).spawn(move || watch(&posts, post))?;
        }
        Ok(vigil)
    }

    /// Called on the timed thread.
    #[inline]
    pub fn follow(&mut self) {
        let (cpus, cpu) = (&self.posts.cpus, sched_getcpu());
        if cpus[self.latest].load(Relaxed) != cpu {
            self.latest = 1 - self.latest;
            cpus[self.latest].store(cpu, Relaxed);
        }
    }
}

impl Drop for Vigil {
    fn drop(&mut self) {
        self.posts.over.store(true, Relaxed);
    }
}

fn watch(posts: &Posts, post: usize) {
    if !scheduling::run_only_when_idle() {
        return tracing::debug!("no idle class here, so the CPUs may sleep");
    }
    let over = || posts.over.load(Relaxed);
    while !over() {
        let cpu = posts.cpus[post].load(Relaxed);
        match claim(cpu) {
            // No `spin_loop`: a hypervisor takes that hint as leave to run another guest.
            Ok(_claim) => while posts.cpus[post].load(Relaxed) == cpu && !over() {},
            Err(_) => thread::sleep(CLAIM_EVERY),
        }
    }
}

/// Moves to `cpu`, unless a thread of any node keeps it awake already. Several on one CPU make the
/// scheduler leave a woken thread waiting until its next tick.
fn claim(cpu: usize) -> io::Result<UnixDatagram> {
    let name = SocketAddr::from_abstract_name(format!("aoilab-vigil-{cpu}"))?;
    let claim = UnixDatagram::bind_addr(&name)?;
    scheduling::pin(cpu).map(|()| claim)
}

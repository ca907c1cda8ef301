//! Keeps the timed thread's CPUs from going to sleep.
//!
//! A sleeping CPU is slow to wake, and a virtual one may wait milliseconds for its hypervisor.
//! Threads of the idle class keep it running, and give way at once to any other.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::{io, thread};

use rustix::thread::sched_getcpu;

use crate::scheduling;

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
    let mut at = None;
    // No `spin_loop`: a hypervisor takes that hint as leave to run another guest.
    while !posts.over.load(Relaxed) {
        let cpu = posts.cpus[post].load(Relaxed);
        if at.replace(cpu) != Some(cpu) && scheduling::pin(cpu).is_err() {
            return;
        }
    }
}

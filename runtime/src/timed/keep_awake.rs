//! Ties the timed thread to one CPU, and keeps that CPU from going to sleep.
//!
//! A sleeping CPU is slow to wake, and a virtual one may wait milliseconds for its hypervisor.
//! A thread of the idle class keeps it running, and gives way at once to any other.

use std::io;
use std::sync::{Arc, Weak};
use std::thread::{self, Thread};
use std::time::Duration;

use anyhow::Result;
use aoilab_model::scenario::Scenario;

use crate::error::bad_input;
use crate::os::{self, Claim, Scheduler};
use crate::role::RoleName;
use crate::{scheduling, throttling};

const CLAIM_EVERY: Duration = Duration::from_millis(100);
/// Beside this, the time that a CPU takes to wake hardly shows.
const SLOW_BIT: Duration = Duration::from_millis(5);
/// Bits that come closer together than this, over all flows, need every CPU and let none sleep.
const DENSE_BITS: Duration = Duration::from_micros(5);

/// Once this is dropped, its thread ends as soon as the CPU has time for it.
pub(crate) struct KeepAwake {
    /// Whether there are too few CPUs for this role to have another than the receiver's.
    pub shares_cpu: bool,
    alive: Option<Arc<()>>,
    thread: Thread,
}

impl KeepAwake {
    /// Starts one if `live.keep_awake` asks for it, or leaves the choice and it would help.
    pub fn for_run(scenario: &Scenario, role: RoleName) -> Result<Option<KeepAwake>> {
        let bit = scenario.live.speed.to_wall(scenario.channel.bit_time);
        let helps = bit < SLOW_BIT && bit / scenario.flows >= DENSE_BITS;
        match scenario.live.keep_awake {
            Some(true) => {
                let started = KeepAwake::start(scheduling::required_for("live.keep_awake")?, role);
                started.map(Some).map_err(|error| {
                    bad_input(format!(
                        "live.keep_awake: cannot hold a CPU ({error}); leave the key out"
                    ))
                })
            }
            // It would use up a quota, and a sandbox may not let a thread choose its CPU.
            None if helps && !throttling::has_quota() => Ok(os::backend()
                .scheduler()
                .and_then(|scheduler| KeepAwake::start(scheduler, role).ok())),
            None | Some(false) => Ok(None),
        }
    }

    /// Moves this thread to one of the CPUs that it is allowed, if possible one of its own.
    pub fn start(scheduler: &'static dyn Scheduler, role: RoleName) -> io::Result<KeepAwake> {
        let choices = preferences(role, &scheduler.allowed_cpus()?);
        let free = choices.iter().find_map(|&cpu| Some((cpu, Some(scheduler.claim(cpu).ok()?))));
        let (cpu, claim) = free.unwrap_or((choices[0], None));
        scheduler.pin(cpu)?;
        let alive = Arc::new(());
        let run = Arc::downgrade(&alive);
        let spinner = thread::Builder::new().name("keep-awake".to_owned());
        let thread = spinner.spawn(move || spin(scheduler, cpu, claim, &run))?.thread().clone();
        Ok(KeepAwake { shares_cpu: choices.len() == 1, alive: Some(alive), thread })
    }
}

impl Drop for KeepAwake {
    fn drop(&mut self) {
        self.alive = None;
        self.thread.unpark();
    }
}

/// The CPUs that a role may take, the best first. The lowest is spared: a hypervisor with a quota
/// stops a guest for 100 ms at a time once all its CPUs are busy.
fn preferences(role: RoleName, allowed: &[usize]) -> Vec<usize> {
    let spared = usize::from(allowed.len() > 1);
    let mut cpus: Vec<_> = allowed[spared..].iter().rev().copied().collect();
    // Roles in different containers cannot see each other's claims, so each starts elsewhere.
    let first = (RoleName::Receiver as usize - role as usize).min(cpus.len() - 1);
    cpus.rotate_left(first);
    cpus
}

/// Spins only while it holds the claim on `cpu`, since a second thread there would be in the way.
fn spin(scheduler: &dyn Scheduler, cpu: usize, mut claim: Option<Claim>, run: &Weak<()>) {
    if scheduler.take_idle_priority().is_err() {
        return tracing::debug!("no idle class here, so the CPU may sleep");
    }
    while run.strong_count() > 0 {
        if claim.is_some() {
            // Without a yield, the scheduler can leave a woken thread waiting until its next tick.
            thread::yield_now();
        } else {
            thread::park_timeout(CLAIM_EVERY);
            claim = scheduler.claim(cpu).ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roles_spread_over_all_cpus_but_the_lowest() {
        let first = |allowed: &[usize]| RoleName::ALL.map(|role| preferences(role, allowed)[0]);
        assert_eq!(first(&[3]), [3, 3, 3]);
        assert_eq!(first(&[0, 1]), [1, 1, 1]);
        assert_eq!(first(&[0, 1, 2]), [1, 1, 2]);
        assert_eq!(first(&[2, 4, 5, 6, 9]), [5, 6, 9]);
        assert_eq!(preferences(RoleName::Proxy, &[0, 1, 2, 3]), [2, 1, 3]);
    }
}

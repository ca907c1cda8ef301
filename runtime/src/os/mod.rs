//! Everything that depends on the operating system, behind one trait with two back ends.
//!
//! The Linux back end has the kernel's precise timers, its times of arrival and its scheduling
//! classes. The portable one needs only the standard library and tokio, and runs on Linux too.

#[cfg(target_os = "linux")]
mod linux;
mod portable;
pub(crate) mod process;
#[cfg(test)]
mod tests;

use std::net::{SocketAddr, TcpStream, UdpSocket};
use std::sync::LazyLock;
use std::task::Context;
use std::time::Duration;
use std::{env, io};

use anyhow::Result;

use crate::error::bad_input;

pub(crate) const LINUX: &str = "linux";
pub(crate) const PORTABLE: &str = "portable";
const BACKEND_VARIABLE: &str = "AOILAB_BACKEND";

/// Those of this build, the best first.
const BACKENDS: &[&dyn Backend] = &[
    #[cfg(target_os = "linux")]
    &linux::Linux,
    &portable::Portable,
];

static CHOSEN: LazyLock<Result<&dyn Backend, String>> =
    LazyLock::new(|| named(&env::var_os(BACKEND_VARIABLE).unwrap_or_default().to_string_lossy()));

/// The back end of this process.
#[inline]
pub(crate) fn backend() -> &'static dyn Backend {
    *CHOSEN.as_ref().unwrap_or(&BACKENDS[0])
}

/// Fails if the environment asks for a back end that this build lacks.
pub(crate) fn check_choice() -> Result<()> {
    CHOSEN.as_ref().map(drop).map_err(bad_input)
}

fn named(name: &str) -> Result<&'static dyn Backend, String> {
    let found = BACKENDS.iter().find(|backend| name.is_empty() || backend.name() == name);
    found.copied().ok_or_else(|| {
        let names: Vec<_> = BACKENDS.iter().map(|backend| backend.name()).collect();
        let names = names.join(" or ");
        format!("{BACKEND_VARIABLE}: there is no back end {name:?} on this system; use {names}")
    })
}

/// An instant on the back end's monotonic clock, in nanoseconds from an arbitrary origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Monotonic(pub i64);

/// Timers and sockets must be made inside a tokio runtime, whose reactor wakes their task.
pub(crate) trait Backend: Sync {
    fn name(&self) -> &'static str;

    fn now(&self) -> Monotonic;

    /// Equal wherever [`Backend::now`] reads the very same clock.
    fn clock_identity(&self) -> Option<String>;

    fn timer(&self) -> io::Result<Box<dyn Timer>>;

    /// `socket` is in non-blocking mode.
    fn datagram_reader(&self, socket: &UdpSocket) -> io::Result<Box<dyn DatagramReader>>;

    fn stream_reader(&self, stream: &TcpStream) -> io::Result<Box<dyn StreamReader>>;

    /// Asks for a receive buffer of `bytes`, and returns how much of that was granted.
    fn set_receive_buffer(&self, socket: &UdpSocket, bytes: usize) -> io::Result<usize>;

    /// `None` where a thread cannot choose its CPU or its priority.
    fn scheduler(&self) -> Option<&dyn Scheduler>;
}

pub(crate) trait Timer {
    /// Replaces any earlier setting.
    fn set(&mut self, at: Monotonic) -> io::Result<()>;

    /// Whether it has fired since it was last asked. If not, the task is woken when it does.
    fn has_fired(&mut self, context: &mut Context<'_>) -> bool;

    /// The longest that it usually takes to wake a thread.
    fn usual_latency(&self) -> Duration;
}

/// Bytes that were read from a socket.
pub(crate) struct Read {
    pub length: usize,
    /// When the kernel received them, if it tells.
    pub arrived_at: Option<Monotonic>,
}

pub(crate) trait DatagramReader {
    /// Asks the kernel, and not the reactor, whose view may be older than a deadline.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<(SocketAddr, Read)>;

    /// Whether a datagram may have come since this was last asked. If not, the task is woken when
    /// one does.
    fn became_readable(&self, context: &mut Context<'_>) -> bool;
}

pub(crate) trait StreamReader {
    /// The time of arrival is that of the last segment read, or of one merged with it.
    fn read(&mut self, stream: &TcpStream, buffer: &mut [u8]) -> io::Result<Read>;
}

/// Each method acts on the calling thread. Threads that it starts later inherit the effect.
pub(crate) trait Scheduler: Sync {
    fn lower_priority(&self) -> io::Result<()>;

    fn take_real_time_priority(&self, priority: u8) -> io::Result<()>;

    /// From now on the thread runs only when its CPU would otherwise be idle.
    fn take_idle_priority(&self) -> io::Result<()>;

    /// In rising order, and never none.
    fn allowed_cpus(&self) -> io::Result<Vec<usize>>;

    fn pin(&self, cpu: usize) -> io::Result<()>;

    /// Fails while any process on this host holds a claim on `cpu`.
    fn claim(&self, cpu: usize) -> io::Result<Claim>;
}

/// Released when it is dropped, or when its process dies.
pub(crate) type Claim = Box<dyn Send>;

/// For tokio's `try_io`, which takes this as the sign to forget that a socket was ready.
pub(crate) fn clear_readiness() -> io::Result<()> {
    Err(io::ErrorKind::WouldBlock.into())
}

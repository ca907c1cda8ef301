//! The back end for Linux.

mod arrival;
mod scheduler;
mod socket;
mod timer;

use std::net::{TcpStream, UdpSocket};
use std::os::fd::{AsFd, OwnedFd};
use std::task::Context;
use std::{fs, io};

use rustix::time::{ClockId, clock_gettime};
use tokio::net::unix::pipe;

use super::{Backend, DatagramReader, Monotonic, Scheduler, StreamReader, Timer, clear_readiness};

const NANOSECONDS: i64 = 1_000_000_000;

pub(super) struct Linux;

impl Backend for Linux {
    fn name(&self) -> &'static str {
        super::LINUX
    }

    fn now(&self) -> Monotonic {
        Monotonic(nanoseconds(ClockId::Monotonic))
    }

    /// Processes share a clock under one kernel, if their time namespaces have the same offsets.
    fn clock_identity(&self) -> Option<String> {
        let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
        let offsets = fs::read_to_string("/proc/self/timens_offsets").unwrap_or_default();
        let words: Vec<_> = boot.split_whitespace().chain(offsets.split_whitespace()).collect();
        Some(words.join(" "))
    }

    fn timer(&self) -> io::Result<Box<dyn Timer>> {
        Ok(Box::new(timer::TimerFd::new()?))
    }

    fn datagram_reader(&self, socket: &UdpSocket) -> io::Result<Box<dyn DatagramReader>> {
        Ok(Box::new(socket::Datagrams::new(socket)?))
    }

    fn stream_reader(&self, stream: &TcpStream) -> io::Result<Box<dyn StreamReader>> {
        Ok(Box::new(socket::Timestamped::new(stream)))
    }

    fn set_receive_buffer(&self, socket: &UdpSocket, bytes: usize) -> io::Result<usize> {
        socket::set_receive_buffer(socket, bytes)
    }

    fn scheduler(&self) -> Option<&dyn Scheduler> {
        Some(self)
    }
}

#[inline]
fn nanoseconds(clock: ClockId) -> i64 {
    let time = clock_gettime(clock);
    time.tv_sec * NANOSECONDS + time.tv_nsec
}

/// A non-blocking descriptor on tokio's reactor, watched for input alone.
///
/// tokio's sockets are also watched for output, which costs a wake-up after each send, and its
/// `AsyncFd` needs unsafe code. Its pipe type takes any descriptor and has neither drawback.
struct Watched(pipe::Receiver);

impl Watched {
    fn new(descriptor: OwnedFd) -> io::Result<Watched> {
        pipe::Receiver::from_owned_fd_unchecked(descriptor).map(Watched)
    }

    fn descriptor(&self) -> impl AsFd {
        &self.0
    }

    fn became_readable(&self, context: &mut Context<'_>) -> bool {
        self.0.poll_read_ready(context).map(|_| self.0.try_io(clear_readiness)).is_ready()
    }
}

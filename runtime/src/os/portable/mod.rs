//! The back end for any system that has the standard library and tokio.

mod timer;

use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Read as _};
use std::net::{SocketAddr, TcpStream, UdpSocket};
use std::sync::LazyLock;
use std::task::Context;
use std::time::Instant;

use socket2::SockRef;
use tokio::io::Interest;

use super::{
    Backend, DatagramReader, Monotonic, Read, Scheduler, StreamReader, Timer, clear_readiness,
};

/// An `Instant` cannot be compared with another process's, so each has a clock of its own.
static ORIGIN: LazyLock<Instant> = LazyLock::new(Instant::now);
static IDENTITY: LazyLock<u64> = LazyLock::new(|| RandomState::new().hash_one(*ORIGIN));

pub(super) struct Portable;

impl Backend for Portable {
    fn name(&self) -> &'static str {
        super::PORTABLE
    }

    fn now(&self) -> Monotonic {
        Monotonic(ORIGIN.elapsed().as_nanos() as i64)
    }

    fn clock_identity(&self) -> Option<String> {
        Some(format!("process {:016x}", *IDENTITY))
    }

    fn timer(&self) -> io::Result<Box<dyn Timer>> {
        Ok(Box::new(timer::ThreadTimer::start()?))
    }

    fn datagram_reader(&self, socket: &UdpSocket) -> io::Result<Box<dyn DatagramReader>> {
        let (watched, socket) = (socket.try_clone()?, socket.try_clone()?);
        socket.set_nonblocking(true)?;
        watched.set_nonblocking(true)?;
        Ok(Box::new(Datagrams { watched: tokio::net::UdpSocket::from_std(watched)?, socket }))
    }

    fn stream_reader(&self, _: &TcpStream) -> io::Result<Box<dyn StreamReader>> {
        Ok(Box::new(Portable))
    }

    fn set_receive_buffer(&self, socket: &UdpSocket, bytes: usize) -> io::Result<usize> {
        let socket = SockRef::from(socket);
        // macOS refuses a size over its limit, where other systems grant less.
        let mut halves = (0..8).map(|halvings| bytes >> halvings);
        halves.find(|&size| socket.set_recv_buffer_size(size).is_ok());
        // Linux doubles what it grants, to allow for its own bookkeeping.
        Ok(socket.recv_buffer_size()? / if cfg!(target_os = "linux") { 2 } else { 1 })
    }

    fn scheduler(&self) -> Option<&dyn Scheduler> {
        None
    }
}

impl StreamReader for Portable {
    fn read(&mut self, mut stream: &TcpStream, buffer: &mut [u8]) -> io::Result<Read> {
        Ok(Read { length: stream.read(buffer)?, arrived_at: None })
    }
}

/// Two handles to one socket, since tokio's reads only when its reactor has seen input.
struct Datagrams {
    watched: tokio::net::UdpSocket,
    socket: UdpSocket,
}

impl DatagramReader for Datagrams {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<(SocketAddr, Read)> {
        loop {
            match self.socket.recv_from(buffer) {
                // This is how Windows reports that an earlier datagram found no listener.
                Err(error) if error.kind() == ErrorKind::ConnectionReset => {}
                read => {
                    return read.map(|(length, from)| (from, Read { length, arrived_at: None }));
                }
            }
        }
    }

    fn became_readable(&self, context: &mut Context<'_>) -> bool {
        let clear = |_| self.watched.try_io(Interest::READABLE, clear_readiness);
        self.watched.poll_recv_ready(context).map(clear).is_ready()
    }
}

//! File descriptors on tokio's reactor, which only wakes the task: I/O goes straight to the kernel.

use std::io;
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::ops::Deref;
use std::os::fd::{AsRawFd, OwnedFd};
use std::task::Context;

use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

/// A type of the standard library that owns one descriptor and keeps it open until it is dropped.
pub(crate) trait Owner: AsRawFd {
    const INTEREST: Interest = Interest::READABLE;
}

impl Owner for OwnedFd {}
impl Owner for UdpSocket {}
impl Owner for TcpListener {}
impl Owner for TcpStream {
    const INTEREST: Interest = Interest::READABLE.add(Interest::WRITABLE);
}

pub(crate) struct Watched<T: Owner>(AsyncFd<T>);

impl<T: Owner> Watched<T> {
    #[allow(unsafe_code, reason = "tokio has no safe way to put a timerfd on its reactor")]
    pub fn new(owner: T) -> io::Result<Watched<T>> {
        // SAFETY: an `Owner` keeps its descriptor open, and `Watched` gives no way to replace it.
        Ok(Watched(unsafe { AsyncFd::register_with_interest(owner, T::INTEREST) }?))
    }

    /// Takes the reactor's news, or asks to be woken by the next.
    pub fn became_readable(&self, context: &mut Context<'_>) -> bool {
        self.0.poll_read_ready(context).map_ok(|mut news| news.clear_ready()).is_ready()
    }

    pub fn became_writable(&self, context: &mut Context<'_>) -> bool {
        self.0.poll_write_ready(context).map_ok(|mut news| news.clear_ready()).is_ready()
    }
}

impl<T: Owner> Deref for Watched<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.get_ref()
    }
}

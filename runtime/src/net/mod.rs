//! The data plane. The proxy listens; the sender and the receiver each call it.

mod address;
mod buffer;
pub(crate) mod handshake;
mod peers;
mod tcp;
mod udp;

use std::io;
use std::net::SocketAddr;
use std::task::Context;

use aoilab_model::scenario::Transport;
use aoilab_proto::packet::Refusal;

use crate::os::Monotonic;

pub use address::loopback;
pub(crate) use address::{bind_tcp, bind_udp, bracketed, resolve};
pub(crate) use buffer::receive_buffer;
pub use buffer::{DEFAULT_RECEIVE_BUFFER, RECEIVE_BUFFER_VARIABLE};
pub(crate) use peers::{Heard, Inbox, Peers};

pub(crate) enum Arrival<'a> {
    /// With the time at which the kernel received it, if it tells.
    Packet(&'a [u8], Option<Monotonic>),
    Refused(Refusal),
    /// The other end has closed its connection.
    Closed,
}

/// Moves packets without ever blocking.
pub(crate) trait Socket {
    /// Asks the kernel, and not the reactor, whose view may be older than a deadline.
    fn receive(&mut self) -> Option<(SocketAddr, Arrival<'_>)>;

    /// False if the packet had to be dropped.
    fn send(&mut self, to: SocketAddr, packet: &[u8]) -> bool;

    /// Whether `receive` may have something since it last returned `None`. If not, the task is
    /// woken when it may.
    fn became_ready(&mut self, context: &mut Context<'_>) -> bool;

    /// Closes every connection but those to these peers, and accepts no more.
    fn keep_only(&mut self, _peers: &[SocketAddr]) {}
}

/// Returns the socket and its port.
pub(crate) fn listen(transport: Transport, at: SocketAddr) -> io::Result<(Box<dyn Socket>, u16)> {
    Ok(match transport {
        Transport::Udp => udp::Udp::bind(at).map(|(socket, port)| (Box::new(socket) as _, port))?,
        Transport::Tcp => tcp::Tcp::bind(at).map(|(socket, port)| (Box::new(socket) as _, port))?,
    })
}

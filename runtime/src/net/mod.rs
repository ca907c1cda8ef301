//! The data plane. The proxy listens; the sender and the receiver each call it.

mod peers;
mod tcp;
mod udp;

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::task::Context;

use aoilab_model::scenario::Transport;
use aoilab_proto::packet::Refusal;

use crate::os::Monotonic;

pub(crate) use peers::{Heard, Peers};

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

/// Returns the socket and what `HOST:PORT` stands for now.
pub(crate) fn call(transport: Transport, proxy: &str) -> io::Result<(Box<dyn Socket>, SocketAddr)> {
    let address = proxy.to_socket_addrs()?.min_by_key(SocketAddr::is_ipv6);
    let address = address.ok_or(io::ErrorKind::AddrNotAvailable)?;
    let socket: Box<dyn Socket> = match transport {
        Transport::Udp => Box::new(udp::Udp::towards(address)?),
        Transport::Tcp => Box::new(tcp::Tcp::connect(address)?),
    };
    Ok((socket, address))
}

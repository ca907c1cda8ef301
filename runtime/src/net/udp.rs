use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::task::Context;

use aoilab_proto::packet::MAX_PACKET_BYTES;
use rustix::net::sockopt::set_socket_recv_buffer_size;

use super::{Arrival, Socket};
use crate::reactor::Watched;

/// Enough to ride out a stall with thousands of flows. The kernel may grant less.
const RECEIVE_BUFFER_BYTES: usize = 4 << 20;

/// The socket is never connected, so that strangers' packets can be counted and no send fails for
/// an earlier datagram.
pub(super) struct Udp {
    socket: Watched<UdpSocket>,
    /// One byte longer than a packet, to tell one that is too long.
    buffer: [u8; MAX_PACKET_BYTES + 1],
}

impl Udp {
    pub fn bind(address: SocketAddr) -> io::Result<(Udp, u16)> {
        let socket = UdpSocket::bind(address)?;
        socket.set_nonblocking(true)?;
        set_socket_recv_buffer_size(&socket, RECEIVE_BUFFER_BYTES)?;
        let port = socket.local_addr()?.port();
        let socket = Watched::new(socket)?;
        Ok((Udp { socket, buffer: [0; _] }, port))
    }

    /// Binds only the address that leads to `peer`.
    pub fn towards(peer: SocketAddr) -> io::Result<Udp> {
        let any: IpAddr = if peer.is_ipv4() {
            Ipv4Addr::UNSPECIFIED.into()
        } else {
            Ipv6Addr::UNSPECIFIED.into()
        };
        let route = UdpSocket::bind((any, 0))?;
        route.connect(peer)?;
        let mut own = route.local_addr()?;
        own.set_port(0);
        Ok(Udp::bind(own)?.0)
    }
}

impl Socket for Udp {
    fn receive(&mut self) -> Option<(SocketAddr, Arrival<'_>)> {
        let (length, from) = self.socket.recv_from(&mut self.buffer).ok()?;
        Some((from, Arrival::Packet(&self.buffer[..length])))
    }

    fn send(&mut self, to: SocketAddr, packet: &[u8]) -> bool {
        self.socket.send_to(packet, to).is_ok()
    }

    fn has_news(&mut self, context: &mut Context<'_>) -> bool {
        self.socket.became_readable(context)
    }
}

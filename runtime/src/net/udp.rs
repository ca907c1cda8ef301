//! One packet to a datagram.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::task::Context;

use super::address::bind_udp;
use super::{Arrival, Socket, receive_buffer};
use crate::os::{self, DatagramReader};

/// Windows fails a read whose buffer is too short, so this holds even an oversized packet.
const MAX_DATAGRAM_BYTES: usize = 1 << 16;

/// The socket is never connected, so that foreign packets can be counted and no send fails for
/// an earlier datagram.
pub(super) struct Udp {
    socket: UdpSocket,
    reader: Box<dyn DatagramReader>,
    buffer: Box<[u8]>,
}

impl Udp {
    pub fn bind(address: SocketAddr) -> io::Result<(Udp, u16)> {
        let socket = bind_udp(address)?;
        os::backend().set_receive_buffer(&socket, receive_buffer().map_err(io::Error::other)?)?;
        let port = socket.local_addr()?.port();
        let reader = os::backend().datagram_reader(&socket)?;
        Ok((Udp { socket, reader, buffer: vec![0; MAX_DATAGRAM_BYTES].into() }, port))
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
        let (from, read) = self.reader.read(&mut self.buffer).ok()?;
        Some((from, Arrival::Packet(&self.buffer[..read.length], read.arrived_at)))
    }

    fn send(&mut self, to: SocketAddr, packet: &[u8]) -> bool {
        self.socket.send_to(packet, to).is_ok()
    }

    fn became_ready(&mut self, context: &mut Context<'_>) -> bool {
        self.reader.became_readable(context)
    }
}

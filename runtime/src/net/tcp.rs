use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::task::Context;
use std::time::Duration;

use aoilab_proto::stream::PacketCodec;
use bytes::{Buf, BytesMut};
use tokio_util::codec::{Decoder, Encoder};

use super::{Arrival, Socket};
use crate::reactor::Watched;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);
/// Until both peers have greeted, anybody can hold one.
const MAX_CONNECTIONS: usize = 64;
/// Packets are dropped while more than this waits for the kernel, since they would be stale.
const MAX_UNSENT_BYTES: usize = 1 << 18;
const READ_BYTES: usize = 1 << 14;

pub(super) struct Tcp {
    listener: Option<Watched<TcpListener>>,
    connections: Vec<Connection>,
    scratch: Box<[u8]>,
    packet: BytesMut,
}

struct Connection {
    peer: SocketAddr,
    stream: Watched<TcpStream>,
    codec: PacketCodec,
    unread: BytesMut,
    unsent: BytesMut,
}

impl Tcp {
    fn new(listener: Option<Watched<TcpListener>>, connections: Vec<Connection>) -> Tcp {
        Tcp { listener, connections, scratch: vec![0; READ_BYTES].into(), packet: BytesMut::new() }
    }

    pub fn bind(address: SocketAddr) -> io::Result<(Tcp, u16)> {
        let listener = TcpListener::bind(address)?;
        listener.set_nonblocking(true)?;
        let port = listener.local_addr()?.port();
        Ok((Tcp::new(Some(Watched::new(listener)?), Vec::new()), port))
    }

    pub fn connect(peer: SocketAddr) -> io::Result<Tcp> {
        let stream = TcpStream::connect_timeout(&peer, CONNECT_TIMEOUT)?;
        Ok(Tcp::new(None, vec![Connection::new(stream, peer)?]))
    }

    fn accept(&mut self) {
        while let Some((stream, peer)) =
            self.listener.as_ref().and_then(|listener| listener.accept().ok())
        {
            if self.connections.len() < MAX_CONNECTIONS {
                self.connections.extend(Connection::new(stream, peer));
            }
        }
    }
}

impl Connection {
    fn new(stream: TcpStream, peer: SocketAddr) -> io::Result<Connection> {
        stream.set_nodelay(true)?;
        stream.set_nonblocking(true)?;
        let (stream, codec) = (Watched::new(stream)?, PacketCodec::default());
        Ok(Connection { peer, stream, codec, unread: BytesMut::new(), unsent: BytesMut::new() })
    }

    /// Fails once the connection has closed.
    fn next(&mut self, scratch: &mut [u8]) -> io::Result<Option<<PacketCodec as Decoder>::Item>> {
        loop {
            if let Some(packet) = self.codec.decode(&mut self.unread)? {
                return Ok(Some(packet));
            }
            match (&*self.stream).read(scratch) {
                Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(length) => self.unread.extend_from_slice(&scratch[..length]),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
                Err(error) => return Err(error),
            }
        }
    }

    /// A broken connection is left for the next read to find.
    fn write_out(&mut self) {
        if !self.unsent.is_empty() {
            let written = (&*self.stream).write(&self.unsent).unwrap_or_default();
            self.unsent.advance(written);
        }
    }

    fn has_news(&self, context: &mut Context<'_>) -> bool {
        self.stream.became_readable(context)
            || (!self.unsent.is_empty() && self.stream.became_writable(context))
    }
}

impl Socket for Tcp {
    fn receive(&mut self) -> Option<(SocketAddr, Arrival<'_>)> {
        self.accept();
        for index in 0..self.connections.len() {
            let connection = &mut self.connections[index];
            connection.write_out();
            let peer = connection.peer;
            let Some(next) = connection.next(&mut self.scratch).transpose() else { continue };
            // To the back, so that a busy peer cannot starve the other.
            let connection = self.connections.remove(index);
            let Ok(packet) = next else { return Some((peer, Arrival::Closed)) };
            self.connections.push(connection);
            match packet {
                Ok(packet) => self.packet = packet,
                Err(refusal) => return Some((peer, Arrival::Refused(refusal))),
            }
            return Some((peer, Arrival::Packet(&self.packet)));
        }
        None
    }

    fn send(&mut self, to: SocketAddr, packet: &[u8]) -> bool {
        let Some(connection) = self.connections.iter_mut().find(|open| open.peer == to) else {
            return false;
        };
        let queued = connection.unsent.len() < MAX_UNSENT_BYTES
            && connection.codec.encode(packet, &mut connection.unsent).is_ok();
        connection.write_out();
        queued
    }

    fn has_news(&mut self, context: &mut Context<'_>) -> bool {
        self.listener.as_ref().is_some_and(|listener| listener.became_readable(context))
            || self.connections.iter().any(|connection| connection.has_news(context))
    }

    fn keep_only(&mut self, peers: &[SocketAddr]) {
        self.listener = None;
        self.connections.retain(|connection| peers.contains(&connection.peer));
    }
}

//! Packets in TCP streams, one to each peer.

use std::io::{self, ErrorKind, Write};
use std::net::{SocketAddr, TcpStream};
use std::task::{Context, Poll};

use aoilab_proto::stream::PacketCodec;
use bytes::{Buf, BytesMut};
use tokio::io::Interest;
use tokio::net::TcpListener;
use tokio_util::codec::{Decoder, Encoder};

use super::{Arrival, Socket, bind_tcp};
use crate::os::{self, Monotonic, StreamReader, clear_readiness};

/// Until both peers have greeted, anybody can hold one.
const MAX_CONNECTIONS: usize = 64;
/// Packets are dropped while more than this waits for the kernel, since they would be stale.
const MAX_UNSENT_BYTES: usize = 1 << 18;
const READ_BYTES: usize = 1 << 14;

pub(super) struct Tcp {
    listener: Option<TcpListener>,
    connections: Vec<Connection>,
    scratch: Box<[u8]>,
    packet: BytesMut,
}

struct Connection {
    peer: SocketAddr,
    stream: TcpStream,
    /// A second handle, only to wake the task: tokio's own I/O waits for its reactor's next turn.
    watched: tokio::net::TcpStream,
    reader: Box<dyn StreamReader>,
    codec: PacketCodec,
    unread: BytesMut,
    /// Of the latest read, which completed every whole packet in `unread`.
    arrived_at: Option<Monotonic>,
    unsent: BytesMut,
}

impl Tcp {
    fn new(listener: Option<TcpListener>, connections: Vec<Connection>) -> Tcp {
        Tcp { listener, connections, scratch: vec![0; READ_BYTES].into(), packet: BytesMut::new() }
    }

    pub fn bind(address: SocketAddr) -> io::Result<(Tcp, u16)> {
        let listener = bind_tcp(address)?;
        let port = listener.local_addr()?.port();
        Ok((Tcp::new(Some(TcpListener::from_std(listener)?), Vec::new()), port))
    }

    pub async fn connect(peer: SocketAddr) -> io::Result<Tcp> {
        let stream = tokio::net::TcpStream::connect(peer).await?.into_std()?;
        Ok(Tcp::new(None, vec![Connection::new(stream, peer)?]))
    }

    /// Returns whether there is a new connection.
    fn accept(&mut self, context: &mut Context<'_>) -> bool {
        let Some(listener) = &self.listener else { return false };
        let before = self.connections.len();
        while let Poll::Ready(Ok((stream, peer))) = listener.poll_accept(context) {
            if self.connections.len() < MAX_CONNECTIONS {
                let connection = stream.into_std().and_then(|stream| Connection::new(stream, peer));
                self.connections.extend(connection);
            }
        }
        self.connections.len() > before
    }
}

impl Connection {
    fn new(stream: TcpStream, peer: SocketAddr) -> io::Result<Connection> {
        stream.set_nodelay(true)?;
        let watched = stream.try_clone()?;
        stream.set_nonblocking(true)?;
        watched.set_nonblocking(true)?;
        Ok(Connection {
            peer,
            watched: tokio::net::TcpStream::from_std(watched)?,
            reader: os::backend().stream_reader(&stream)?,
            stream,
            codec: PacketCodec::default(),
            unread: BytesMut::new(),
            arrived_at: None,
            unsent: BytesMut::new(),
        })
    }

    /// Fails once the connection has closed.
    fn next(&mut self, scratch: &mut [u8]) -> io::Result<Option<<PacketCodec as Decoder>::Item>> {
        loop {
            if let Some(packet) = self.codec.decode(&mut self.unread)? {
                return Ok(Some(packet));
            }
            match self.reader.read(&self.stream, scratch) {
                Ok(read) if read.length == 0 => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(read) => {
                    self.unread.extend_from_slice(&scratch[..read.length]);
                    self.arrived_at = read.arrived_at;
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
                Err(error) => return Err(error),
            }
        }
    }

    /// A broken connection is left for the next read to find.
    fn write_out(&mut self) {
        if !self.unsent.is_empty() {
            let written = (&self.stream).write(&self.unsent).unwrap_or_default();
            self.unsent.advance(written);
        }
    }

    fn became_ready(&self, context: &mut Context<'_>) -> bool {
        let clear = |interest| self.watched.try_io(interest, clear_readiness);
        self.watched.poll_read_ready(context).map(|_| clear(Interest::READABLE)).is_ready()
            || !self.unsent.is_empty()
                && self
                    .watched
                    .poll_write_ready(context)
                    .map(|_| clear(Interest::WRITABLE))
                    .is_ready()
    }
}

impl Socket for Tcp {
    fn receive(&mut self) -> Option<(SocketAddr, Arrival<'_>)> {
        for index in 0..self.connections.len() {
            let connection = &mut self.connections[index];
            connection.write_out();
            let peer = connection.peer;
            let Some(next) = connection.next(&mut self.scratch).transpose() else { continue };
            // To the back, so that a busy peer cannot starve the other.
            let connection = self.connections.remove(index);
            let Ok(packet) = next else { return Some((peer, Arrival::Closed)) };
            let arrived_at = connection.arrived_at;
            self.connections.push(connection);
            match packet {
                Ok(packet) => self.packet = packet,
                Err(refusal) => return Some((peer, Arrival::Refused(refusal))),
            }
            return Some((peer, Arrival::Packet(&self.packet, arrived_at)));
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

    fn became_ready(&mut self, context: &mut Context<'_>) -> bool {
        self.accept(context)
            || self.connections.iter().any(|connection| connection.became_ready(context))
    }

    fn keep_only(&mut self, peers: &[SocketAddr]) {
        self.listener = None;
        self.connections.retain(|connection| peers.contains(&connection.peer));
    }
}

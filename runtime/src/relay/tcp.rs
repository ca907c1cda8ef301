//! Connections. Each client's is matched by one to the server.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use aoilab_channel_proxy::relay::{Direction, MAX_HELD_BYTES, Packet};
use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, TcpStream};

use super::link::{BUFFER_BYTES, Link, READS_IN_A_ROUND, Sockets};
use super::pipe::Pipe;
use crate::net;

const CONNECT_FOR: Duration = Duration::from_secs(10);
/// So that a peer which vanishes gives up its place.
const KEEPALIVE: Duration = Duration::from_secs(60);

type Connecting = Pin<Box<dyn Future<Output = io::Result<Connection>>>>;

struct Connection {
    /// The client's and the server's: each is where the direction of the same index comes from.
    sockets: [TcpStream; 2],
    pipes: [Pipe; 2],
}

pub(super) struct Streams {
    listener: TcpListener,
    server: Vec<SocketAddr>,
    max_clients: usize,
    connecting: Vec<Connecting>,
    connections: BTreeMap<u64, Connection>,
    admitted: u64,
    /// The connection that is read first. It moves on, so that one cannot keep a full queue to itself.
    first: u64,
    buffer: Box<[u8]>,
}

impl Streams {
    /// Returns the address that was bound, too.
    pub fn bind(
        own: SocketAddr,
        server: Vec<SocketAddr>,
        max_clients: usize,
    ) -> io::Result<(Streams, SocketAddr)> {
        let listener = TcpListener::from_std(net::bind_tcp(own)?)?;
        let (bound, buffer) = (listener.local_addr()?, vec![0; BUFFER_BYTES].into());
        let (connecting, connections) = Default::default();
        Ok((
            Streams {
                listener,
                server,
                max_clients,
                connecting,
                connections,
                admitted: 0,
                first: 0,
                buffer,
            },
            bound,
        ))
    }

    /// True if more may be waiting.
    fn accept(&mut self, context: &mut Context<'_>, link: &mut Link) -> bool {
        for _ in 0..READS_IN_A_ROUND {
            match self.listener.poll_accept(context) {
                Poll::Pending => return false,
                Poll::Ready(Ok(_)) if self.clients() == self.max_clients => {
                    link.refuse("there is no room; raise --max-clients")
                }
                Poll::Ready(Ok((client, _))) => {
                    self.connecting.push(Box::pin(connect(client, self.server.clone())))
                }
                // As when no descriptor is free. The next tick of the timer tries again.
                Poll::Ready(Err(error)) => {
                    link.warn(format_args!("cannot accept a client: {error}"));
                    return false;
                }
            }
        }
        true
    }
}

async fn connect(client: TcpStream, server: Vec<SocketAddr>) -> io::Result<Connection> {
    let connected = tokio::time::timeout(CONNECT_FOR, TcpStream::connect(&server[..])).await;
    let sockets = [client, connected.map_err(|_| ErrorKind::TimedOut)??];
    for socket in &sockets {
        socket.set_nodelay(true)?;
        SockRef::from(socket).set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE))?;
    }
    Ok(Connection { sockets, pipes: Default::default() })
}

impl Sockets for Streams {
    fn exchange(&mut self, context: &mut Context<'_>, link: &mut Link) -> bool {
        // Those that have ended make room first.
        self.connections.retain(|_, Connection { sockets, pipes }| {
            pipes
                .iter_mut()
                .zip(sockets.iter().rev())
                .for_each(|(pipe, to)| pipe.flush(context, to));
            !pipes.iter().all(|pipe| pipe.done && pipe.is_empty())
        });
        let mut more = self.accept(context, link);
        self.connecting.retain_mut(|connecting| {
            match connecting.as_mut().poll(context) {
                Poll::Pending => return true,
                Poll::Ready(Ok(connection)) => {
                    self.admitted += 1;
                    self.connections.insert(self.admitted, connection);
                }
                Poll::Ready(Err(error)) => link.refuse(format_args!(
                    "--to {}: {error}; is the server running?",
                    self.server[0]
                )),
            }
            false
        });
        let (window, first) = (MAX_HELD_BYTES / (2 * self.max_clients), self.first);
        for range in [first..u64::MAX, 0..first] {
            for (&client, Connection { sockets, pipes }) in self.connections.range_mut(range) {
                for ((pipe, from), direction) in
                    pipes.iter_mut().zip(&*sockets).zip(Direction::BOTH)
                {
                    let had_room = link.relay.room(direction) > 0;
                    more |= pipe.read(
                        context,
                        from,
                        (client, direction),
                        window,
                        &mut self.buffer,
                        link,
                    );
                    if had_room && link.relay.room(direction) == 0 {
                        self.first = client + 1;
                    }
                }
            }
        }
        more
    }

    fn deliver(&mut self, packet: Packet, _: &mut Link) -> bool {
        let side = packet.direction as usize;
        let connection = self.connections.get_mut(&packet.client);
        connection.is_some_and(|it| it.pipes[side].push(packet, &it.sockets[1 - side]))
    }

    fn clients(&self) -> usize {
        self.connections.len() + self.connecting.len()
    }
}

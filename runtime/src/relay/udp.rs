//! Datagrams. Each client has a socket of its own to the server, by which answers find it.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::task::Context;
use std::time::Duration;

use aoilab_channel_proxy::relay::{Direction, Packet, Packets};

use super::link::{BUFFER_BYTES, Link, READS_IN_A_ROUND, Sockets};
use crate::clock::{Clock, Reading};
use crate::net;
use crate::os::{self, DatagramReader};

/// A client that has been quiet for this long gives up its place, if another needs one.
const IDLE: Duration = Duration::from_secs(30);

struct Port {
    socket: UdpSocket,
    reader: Box<dyn DatagramReader>,
    may_have_more: bool,
}

impl Port {
    fn new(socket: UdpSocket) -> io::Result<Port> {
        os::backend()
            .set_receive_buffer(&socket, net::receive_buffer().map_err(io::Error::other)?)?;
        Ok(Port { reader: os::backend().datagram_reader(&socket)?, socket, may_have_more: true })
    }

    fn watch(&mut self, context: &mut Context<'_>) {
        // Until it says no, since only then is the task woken for the next datagram.
        while self.reader.became_readable(context) {
            self.may_have_more = true;
        }
    }

    /// The sender, the kernel's time of arrival, and the bytes.
    fn read(&mut self, buffer: &mut [u8]) -> Option<io::Result<(SocketAddr, Reading, Vec<u8>)>> {
        match self.may_have_more.then(|| self.reader.read(buffer))? {
            Ok((from, read)) => {
                let at = read
                    .arrived_at
                    .map_or_else(|| Clock::SYSTEM.now(), |at| Clock::SYSTEM.reading_at(at));
                Some(Ok((from, at, buffer[..read.length].to_vec())))
            }
            Err(error) => {
                self.may_have_more = error.kind() == ErrorKind::ConnectionRefused;
                (error.kind() != ErrorKind::WouldBlock).then_some(Err(error))
            }
        }
    }
}

struct Client {
    address: SocketAddr,
    upstream: Port,
    last_heard: Reading,
}

pub(super) struct Datagrams {
    front: Port,
    server: SocketAddr,
    max_clients: usize,
    clients: BTreeMap<u64, Client>,
    numbers: HashMap<SocketAddr, u64>,
    admitted: u64,
    buffer: Box<[u8]>,
}

impl Datagrams {
    /// Returns the address that was bound, too.
    pub fn bind(
        own: SocketAddr,
        server: SocketAddr,
        max_clients: usize,
    ) -> io::Result<(Datagrams, SocketAddr)> {
        let front = Port::new(net::bind_udp(own)?)?;
        let (bound, buffer) = (front.socket.local_addr()?, vec![0; BUFFER_BYTES].into());
        let (clients, numbers) = Default::default();
        Ok((Datagrams { front, server, max_clients, clients, numbers, admitted: 0, buffer }, bound))
    }

    fn client(&mut self, address: SocketAddr, now: Reading) -> io::Result<u64> {
        if let Some(&number) = self.numbers.get(&address) {
            self.clients.entry(number).and_modify(|client| client.last_heard = now);
            return Ok(number);
        }
        if self.clients.len() == self.max_clients {
            let quietest = self.clients.iter().min_by_key(|(_, client)| client.last_heard);
            let idle = quietest.filter(|(_, client)| now.since(client.last_heard) >= IDLE);
            let (&number, client) =
                idle.ok_or_else(|| io::Error::other("there is no room; raise --max-clients"))?;
            self.numbers.remove(&client.address);
            self.clients.remove(&number);
        }
        let any: IpAddr = if self.server.is_ipv4() {
            Ipv4Addr::UNSPECIFIED.into()
        } else {
            Ipv6Addr::UNSPECIFIED.into()
        };
        let socket = net::bind_udp(SocketAddr::new(any, 0))?;
        // From now on the kernel lets in only the server's datagrams.
        socket.connect(self.server)?;
        self.admitted += 1;
        self.clients.insert(
            self.admitted,
            Client { address, upstream: Port::new(socket)?, last_heard: now },
        );
        self.numbers.insert(address, self.admitted);
        Ok(self.admitted)
    }
}

impl Sockets for Datagrams {
    fn exchange(&mut self, context: &mut Context<'_>, link: &mut Link) -> bool {
        self.front.watch(context);
        for _ in 0..READS_IN_A_ROUND {
            let Some(Ok((from, at, bytes))) = self.front.read(&mut self.buffer) else { break };
            match self.client(from, at) {
                Ok(client) => {
                    link.accept(at, Packet { client, direction: Direction::Forward, bytes })
                }
                Err(error) => {
                    link.relay.count(Direction::Forward, Packets::Received);
                    link.relay.count(Direction::Forward, Packets::Refused);
                    link.refuse(error);
                }
            }
        }
        let mut more = self.front.may_have_more;
        for (&client, Client { upstream, last_heard, .. }) in &mut self.clients {
            upstream.watch(context);
            for _ in 0..READS_IN_A_ROUND {
                match upstream.read(&mut self.buffer) {
                    Some(Ok((_, at, bytes))) => {
                        *last_heard = at;
                        link.accept(at, Packet { client, direction: Direction::Feedback, bytes });
                    }
                    Some(Err(error)) => link.warn(format_args!(
                        "--to {}: {error}; is the server running?",
                        self.server
                    )),
                    None => break,
                }
            }
            more |= upstream.may_have_more;
        }
        more
    }

    fn deliver(&mut self, Packet { client, direction, bytes }: Packet, link: &mut Link) -> bool {
        let Some(client) = self.clients.get(&client) else { return false };
        if direction == Direction::Feedback {
            return self.front.socket.send_to(&bytes, client.address).is_ok();
        }
        let sent = client.upstream.socket.send(&bytes).or_else(|error| {
            link.warn(format_args!("--to {}: {error}; is the server running?", self.server));
            // The error may be that of an earlier datagram.
            client.upstream.socket.send(&bytes)
        });
        sent.is_ok()
    }

    fn clients(&self) -> usize {
        self.clients.len()
    }
}

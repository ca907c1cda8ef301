//! Addresses that work whether a host has IPv4, IPv6 or both.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs, UdpSocket};

use socket2::{Domain, Socket, Type};

const BACKLOG: i32 = 128;

/// 127.0.0.1, or ::1 on a host that has only that.
pub fn loopback() -> IpAddr {
    let both: [IpAddr; 2] = [Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into()];
    both.into_iter().find(|&ip| UdpSocket::bind((ip, 0)).is_ok()).unwrap_or(both[0])
}

/// Every address that `HOST:PORT` stands for now, IPv4 first, and never none.
pub(crate) fn resolve(name: &str) -> io::Result<Vec<SocketAddr>> {
    let mut addresses = Vec::new();
    for address in name.to_socket_addrs()? {
        if !addresses.contains(&address) {
            addresses.push(address);
        }
    }
    addresses.sort_by_key(SocketAddr::is_ipv6);
    if addresses.is_empty() { Err(ErrorKind::AddrNotAvailable.into()) } else { Ok(addresses) }
}

/// Puts an IPv6 address in brackets, so that a port can follow it.
pub(crate) fn bracketed(host: &str) -> String {
    if host.contains(':') && !host.starts_with('[') { format!("[{host}]") } else { host.to_owned() }
}

pub(crate) fn bind_udp(address: SocketAddr) -> io::Result<UdpSocket> {
    let socket = open(address, Type::DGRAM)?;
    socket.bind(&address.into())?;
    Ok(socket.into())
}

pub(crate) fn bind_tcp(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = open(address, Type::STREAM)?;
    // On Unix this frees a port that was used a moment ago. On Windows it would share one in use.
    socket.set_reuse_address(cfg!(unix))?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    Ok(socket.into())
}

/// A non-blocking socket. One for `[::]` serves IPv4 as well, whatever the system's default is.
fn open(address: SocketAddr, kind: Type) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), kind, None)?;
    if address.is_ipv6() && address.ip().is_unspecified() {
        socket.set_only_v6(false)?;
    }
    socket.set_nonblocking(true)?;
    Ok(socket)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_bare_ipv6_address_gets_brackets() {
        let hosts = ["fd00::2", "[fd00::2]", "10.0.0.5", "proxy"];
        assert_eq!(hosts.map(bracketed), ["[fd00::2]", "[fd00::2]", "10.0.0.5", "proxy"]);
    }
}

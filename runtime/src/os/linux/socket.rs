//! Reads sockets with the kernel's time of arrival, `SO_TIMESTAMPNS`.

use std::io::{self, IoSliceMut};
use std::net::{SocketAddr, TcpStream, UdpSocket};
use std::os::fd::{AsFd, AsRawFd};
use std::task::Context;

use nix::errno::Errno;
use nix::sys::socket::sockopt::{RcvBuf, RcvBufForce, ReceiveTimestampns};
use nix::sys::socket::{
    ControlMessageOwned, MsgFlags, SockaddrStorage, cmsg_space, getsockopt, recvmsg, setsockopt,
};
use nix::sys::time::{TimeSpec, TimeValLike};

use super::Watched;
use super::arrival::ArrivalClock;
use crate::os::{DatagramReader, Read, StreamReader};

/// Room for one timestamp, aligned as the kernel's control messages are.
#[repr(align(8))]
struct Control([u8; cmsg_space::<TimeSpec>()]);

pub(super) struct Timestamped(ArrivalClock);

impl Timestamped {
    pub fn new(socket: &impl AsFd) -> Timestamped {
        if let Err(error) = setsockopt(socket, ReceiveTimestampns, &true) {
            tracing::debug!(%error, "the kernel gives no times of arrival");
        }
        Timestamped(ArrivalClock::new())
    }

    fn receive(
        &mut self,
        socket: impl AsFd,
        buffer: &mut [u8],
    ) -> io::Result<(Option<SockaddrStorage>, Read)> {
        let (mut parts, mut control) = ([IoSliceMut::new(buffer)], Control([0; _]));
        let descriptor = socket.as_fd().as_raw_fd();
        let message = recvmsg(descriptor, &mut parts, Some(&mut control.0), MsgFlags::empty());
        if matches!(message, Err(Errno::EAGAIN)) {
            self.0.note_empty_queue();
        }
        let message = message?;
        let arrived_at = message.cmsgs().into_iter().flatten().find_map(|control| match control {
            ControlMessageOwned::ScmTimestampns(stamp) => self.0.convert(stamp.num_nanoseconds()),
            _ => None,
        });
        Ok((message.address, Read { length: message.bytes, arrived_at }))
    }
}

impl StreamReader for Timestamped {
    fn read(&mut self, stream: &TcpStream, buffer: &mut [u8]) -> io::Result<Read> {
        Ok(self.receive(stream, buffer)?.1)
    }
}

pub(super) struct Datagrams {
    socket: Watched,
    reader: Timestamped,
}

impl Datagrams {
    pub fn new(socket: &UdpSocket) -> io::Result<Datagrams> {
        let reader = Timestamped::new(socket);
        Ok(Datagrams { socket: Watched::new(socket.try_clone()?.into())?, reader })
    }
}

impl DatagramReader for Datagrams {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<(SocketAddr, Read)> {
        let (from, read) = self.reader.receive(self.socket.descriptor(), buffer)?;
        let from = from.and_then(|from| {
            let v4 = from.as_sockaddr_in().map(|&address| address.into());
            v4.or_else(|| from.as_sockaddr_in6().map(|&address| address.into()))
        });
        Ok((from.ok_or(io::ErrorKind::InvalidData)?, read))
    }

    fn became_readable(&self, context: &mut Context<'_>) -> bool {
        self.socket.became_readable(context)
    }
}

pub(super) fn set_receive_buffer(socket: &UdpSocket, bytes: usize) -> io::Result<usize> {
    // The second is silently capped at net.core.rmem_max. The first needs CAP_NET_ADMIN.
    setsockopt(socket, RcvBufForce, &bytes).or_else(|_| setsockopt(socket, RcvBuf, &bytes))?;
    // The kernel doubles what it grants, to allow for its own bookkeeping.
    Ok(getsockopt(socket, RcvBuf)? / 2)
}

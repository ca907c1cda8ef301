//! One direction of a relayed connection. An empty packet stands for the end of its stream.

use std::collections::VecDeque;
use std::io::ErrorKind;
use std::net::Shutdown;
use std::task::{Context, Poll};

use aoilab_channel_proxy::relay::{Direction, Packet};
use socket2::SockRef;
use tokio::net::TcpStream;

use super::link::{Link, READS_IN_A_ROUND};
use crate::clock::Clock;

#[derive(Default)]
pub(super) struct Pipe {
    /// The memory of its packets in the channel and in the outbox.
    held: usize,
    /// Packets that have crossed the channel, and how much of the first has been written.
    outbox: VecDeque<Packet>,
    written: usize,
    read_all: bool,
    /// The end has been passed on, or the far side takes no more.
    pub done: bool,
}

impl Pipe {
    /// Reads no more than the window and the channel have room for, so that TCP's own flow control
    /// slows the sender and nothing is dropped. True if there may be more.
    pub fn read(
        &mut self,
        context: &mut Context<'_>,
        from: &TcpStream,
        (client, direction): (u64, Direction),
        window: usize,
        buffer: &mut [u8],
        link: &mut Link,
    ) -> bool {
        for _ in 0..READS_IN_A_ROUND {
            let room =
                window.saturating_sub(self.held).min(link.relay.room(direction)).min(buffer.len());
            if self.read_all || self.done || room == 0 || from.poll_read_ready(context).is_pending()
            {
                return false;
            }
            let length = match from.try_read(&mut buffer[..room]) {
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
                {
                    continue;
                }
                // What came before a reset is still delivered.
                read => read.unwrap_or(0),
            };
            let packet = Packet { client, direction, bytes: buffer[..length].to_vec() };
            (self.held, self.read_all) = (self.held + packet.size(), length == 0);
            link.accept(Clock::SYSTEM.now(), packet);
        }
        true
    }

    /// False if nobody is left to take it.
    pub fn push(&mut self, packet: Packet, to: &TcpStream) -> bool {
        if self.done {
            self.held -= packet.size();
            return false;
        }
        self.outbox.push_back(packet);
        self.write(to);
        true
    }

    /// Writes what the socket takes, and has the task woken when it takes more.
    pub fn flush(&mut self, context: &mut Context<'_>, to: &TcpStream) {
        while !self.outbox.is_empty()
            && matches!(to.poll_write_ready(context), Poll::Ready(_))
            && self.write(to)
        {}
    }

    /// True if it stopped because the socket is full.
    fn write(&mut self, to: &TcpStream) -> bool {
        while let Some(packet) = self.outbox.front() {
            if packet.bytes.is_empty() {
                // It fails only if the far side has gone already.
                let _ = SockRef::from(to).shutdown(Shutdown::Write);
                self.done = true;
            } else if !self.done {
                match to.try_write(&packet.bytes[self.written..]) {
                    Ok(length) => self.written += length,
                    Err(error)
                        if matches!(
                            error.kind(),
                            ErrorKind::WouldBlock | ErrorKind::Interrupted
                        ) =>
                    {
                        return true;
                    }
                    Err(_) => self.done = true,
                }
            }
            if self.done || self.written == packet.bytes.len() {
                (self.held, self.written) = (self.held - packet.size(), 0);
                self.outbox.pop_front();
            }
        }
        false
    }

    /// Whether none of its packets is left in the channel.
    pub fn is_empty(&self) -> bool {
        self.held == 0
    }
}

//! What a relay carries.

/// What it takes to keep a packet, beyond its bytes.
const OVERHEAD_BYTES: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From a client to the server.
    Forward,
    Feedback,
}

impl Direction {
    pub const BOTH: [Direction; 2] = [Direction::Forward, Direction::Feedback];

    pub fn key(self) -> &'static str {
        ["forward", "feedback"][self as usize]
    }
}

/// A datagram, or a piece of a stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    pub client: u64,
    pub direction: Direction,
    pub bytes: Vec<u8>,
}

impl Packet {
    /// The memory that it counts for.
    pub fn size(&self) -> usize {
        self.bytes.len() + OVERHEAD_BYTES
    }
}

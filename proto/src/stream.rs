//! Packets in a TCP stream, each after its length.

use std::io;

use bytes::{Buf, BufMut, BytesMut};
use tokio_util::codec::{Decoder, Encoder};

use crate::packet::{MAX_PACKET_BYTES, Refusal};

/// Unlike `LengthDelimitedCodec`, it skips an oversized packet and goes on with the next.
#[derive(Debug, Default)]
pub struct PacketCodec {
    to_skip: usize,
}

impl Decoder for PacketCodec {
    type Item = Result<BytesMut, Refusal>;
    type Error = io::Error;

    fn decode(&mut self, stream: &mut BytesMut) -> io::Result<Option<Self::Item>> {
        let skipped = self.to_skip.min(stream.len());
        stream.advance(skipped);
        self.to_skip -= skipped;
        let Some((prefix, rest)) = stream.split_first_chunk() else { return Ok(None) };
        let length = u32::from_be_bytes(*prefix) as usize;
        if length <= MAX_PACKET_BYTES && rest.len() < length {
            return Ok(None);
        }
        stream.advance(size_of::<u32>());
        if length > MAX_PACKET_BYTES {
            self.to_skip = length;
            return Ok(Some(Err(Refusal::Oversized)));
        }
        Ok(Some(Ok(stream.split_to(length))))
    }
}

impl Encoder<&[u8]> for PacketCodec {
    type Error = io::Error;

    fn encode(&mut self, packet: &[u8], stream: &mut BytesMut) -> io::Result<()> {
        stream.put_u32(packet.len().try_into().map_err(io::Error::other)?);
        stream.put_slice(packet);
        Ok(())
    }
}

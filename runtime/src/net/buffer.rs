//! The size of a UDP socket's receive buffer.

use std::env;
use std::ops::RangeInclusive;

use anyhow::Result;

use crate::error::bad_input;

pub const RECEIVE_BUFFER_VARIABLE: &str = "AOILAB_RECEIVE_BUFFER";
/// Enough to ride out a stall with thousands of flows.
pub const DEFAULT_RECEIVE_BUFFER: usize = 4 << 20;
const RECEIVE_BUFFERS: RangeInclusive<usize> = 1 << 12..=1 << 29;

/// How many bytes to ask for.
pub(crate) fn receive_buffer() -> Result<usize> {
    let Some(text) = env::var_os(RECEIVE_BUFFER_VARIABLE).filter(|text| !text.is_empty()) else {
        return Ok(DEFAULT_RECEIVE_BUFFER);
    };
    let bytes = text.to_str().and_then(|text| text.parse().ok());
    bytes.filter(|bytes| RECEIVE_BUFFERS.contains(bytes)).ok_or_else(|| {
        let (least, most) = RECEIVE_BUFFERS.into_inner();
        bad_input(format!("{RECEIVE_BUFFER_VARIABLE}: give a number of bytes, {least} to {most}"))
    })
}

//! What aoilab's roles say to each other, and the contract between a role and its driver.

mod frame;
mod lag;
mod notice_packet;
pub mod packet;
pub mod role;
#[cfg(feature = "transport")]
pub mod stream;

pub use frame::{Body, Feedback, Fragment, Frame, Genie};
pub use lag::{Cause, Lag};

/// The code generated from the .proto files.
#[allow(clippy::large_enum_variant)]
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/aoilab.v1.rs"));

    /// For gRPC reflection.
    pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
}

//! What aoilab's processes say to each other: data frames and the control service.

mod frame;
mod lag;
pub mod packet;
pub mod stream;

pub use frame::{Body, Feedback, Fragment, Frame, Genie};
pub use lag::{Cause, Lag};

/// The code generated from the .proto files.
#[allow(clippy::large_enum_variant)]
pub mod v1 {
    tonic::include_proto!("aoilab.v1");

    /// For gRPC reflection.
    pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");
}

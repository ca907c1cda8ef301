//! What a node's host gives it. The node says so in the metadata of its answer to `Run`.

use std::net::UdpSocket;

use anyhow::Result;
use tonic::metadata::MetadataMap;

use crate::{net, os};

pub use crate::net::{DEFAULT_RECEIVE_BUFFER, RECEIVE_BUFFER_VARIABLE, loopback};
pub use crate::os::process::shield_from_ctrl_c;

const BACKEND_KEY: &str = "aoilab-backend";
const ASKED_KEY: &str = "aoilab-receive-buffer-asked";
const GRANTED_KEY: &str = "aoilab-receive-buffer-granted";

/// A node that is not aoilab's says nothing, which reads as the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Host {
    /// Whether the node runs on the portable back end.
    pub portable: bool,
    pub receive_buffer: Option<ReceiveBuffer>,
}

/// Of a UDP socket, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReceiveBuffer {
    pub asked: usize,
    pub granted: usize,
}

impl Host {
    /// Asks the system anew, since its limit can be raised while a node runs.
    pub(crate) fn probe() -> Host {
        let granted = |asked| {
            let socket = UdpSocket::bind((net::loopback(), 0)).ok()?;
            let granted = os::backend().set_receive_buffer(&socket, asked).ok()?;
            Some(ReceiveBuffer { asked, granted })
        };
        Host {
            portable: os::backend().name() == os::PORTABLE,
            receive_buffer: net::receive_buffer().ok().and_then(granted),
        }
    }

    pub(crate) fn to_metadata(self) -> MetadataMap {
        let mut metadata = MetadataMap::new();
        let backend = if self.portable { os::PORTABLE } else { os::LINUX };
        metadata.insert(BACKEND_KEY, tonic::metadata::MetadataValue::from_static(backend));
        if let Some(ReceiveBuffer { asked, granted }) = self.receive_buffer {
            metadata.insert(ASKED_KEY, asked.into());
            metadata.insert(GRANTED_KEY, granted.into());
        }
        metadata
    }

    pub fn from_metadata(metadata: &MetadataMap) -> Host {
        let bytes = |key| metadata.get(key)?.to_str().ok()?.parse().ok();
        let sizes = bytes(ASKED_KEY).zip(bytes(GRANTED_KEY));
        Host {
            portable: metadata.get(BACKEND_KEY).is_some_and(|name| name == os::PORTABLE),
            receive_buffer: sizes.map(|(asked, granted)| ReceiveBuffer { asked, granted }),
        }
    }
}

/// Refuses a bad value in any environment variable that a node reads.
pub fn check_environment() -> Result<()> {
    os::check_choice()?;
    net::receive_buffer().map(drop)
}

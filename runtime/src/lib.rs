//! What a role is, and the process that hosts one on real clocks and sockets.
//!
//! A node has a control thread, which serves gRPC and metrics at a low priority, and for each run a
//! timed thread, which owns the data socket and the state machines. Bounded channels join the two.

pub mod access;
pub mod clock;
pub mod error;
pub mod exporter;
pub mod liveness;
pub mod logging;
mod net;
pub mod node;
mod os;
pub mod report;
pub mod scheduling;
pub mod throttling;
mod timed;

pub use aoilab_proto::role;
#[doc(hidden)]
pub use os::process::shield_from_ctrl_c;

/// Nodes work out a link's design for themselves, so all must be of one version.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

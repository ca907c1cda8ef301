//! What a role is, and the process that hosts one on real clocks and sockets.
//!
//! A node has a control thread, which serves gRPC and metrics at a low priority, and for each run a
//! timed thread, which owns the data socket and the state machines. Bounded channels join the two.

#[cfg(not(target_os = "linux"))]
compile_error!("aoilab needs Linux for its timers; elsewhere, build the image in deploy/");

pub mod access;
pub mod clock;
pub mod error;
pub mod exporter;
pub mod liveness;
pub mod logging;
mod net;
pub mod node;
mod reactor;
pub mod report;
pub mod scheduling;
pub mod throttling;
mod timed;

pub use aoilab_proto::role;

/// Nodes work out a link's design for themselves, so all must be of one version.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

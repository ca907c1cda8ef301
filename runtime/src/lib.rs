//! Hosts a role on real clocks and sockets, as a node.
//!
//! A node has a control thread, which serves gRPC and metrics at a low priority, and for each run a
//! timed thread, which owns the data socket and the state machines. Bounded channels join the two.

pub mod access;
pub mod clock;
pub mod error;
pub mod exporter;
#[doc(hidden)]
pub mod host;
pub mod liveness;
pub mod logging;
mod net;
pub mod node;
mod os;
#[doc(hidden)]
pub mod relay;
pub mod report;
pub mod scheduling;
pub mod throttling;
mod timed;

pub use aoilab_proto::role;

/// The package's version and a hash of the sources that decide a run's numbers, as `0.1.0+HASH`.
///
/// Nodes work out a link's design for themselves, so a node refuses any version but its own.
pub const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("AOILAB_SOURCE_HASH"));

//! What a role is, and the process that hosts one on real clocks and sockets.

pub mod logging;
pub mod role;

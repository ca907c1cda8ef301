//! The channel proxy is the wire: it gives each bit its airtime, flips it, and impairs frames.

mod channel;
mod delay_line;
mod impairments;
mod medium;
mod noise;
mod outages;
mod proxy;
mod redraws;
#[doc(hidden)]
pub mod relay;
mod shortcuts;
mod state;
mod wire;

pub use delay_line::MAX_DELAYED_FRAMES;
pub use proxy::Proxy;
#[doc(hidden)]
pub use {channel::Channel, medium::Medium};

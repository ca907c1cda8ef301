//! Hosts the proxy's channel between two programs that know nothing of aoilab.

mod control;
mod link;
mod meters;
mod options;
mod pipe;
mod pump;
mod tcp;
mod udp;

use std::future::poll_fn;
use std::net::SocketAddr;

use anyhow::{Context, Result};
use aoilab_channel_proxy::relay::{Books, Relay};

pub use control::IDENTITY;
pub use options::RelayOptions;

use crate::error::bad_input;
use crate::os::process::{Ending, stop_request};
use crate::role::RoleName;
use crate::timed::keep_awake::KeepAwake;
use crate::{host, os};
use link::{Link, Sockets};
use pump::Pump;

/// Relays on this thread until SIGTERM or SIGINT. `announce` is given the addresses for clients and
/// for control, once both are ready.
pub fn serve(
    options: &RelayOptions,
    relay: Relay,
    announce: impl FnOnce(SocketAddr, SocketAddr),
) -> Result<(Ending, Books)> {
    host::check_environment()?;
    let ((own, server), token) = (options.ends()?, options.token.load()?);
    // Outside the runtime, so that the exporter and control get threads of their own.
    options.metrics.serve("relay")?;
    let listener = options.bind_control(token.as_ref())?;
    let control = listener.local_addr()?;
    let orders = control::start(listener, token)?;
    let _awake = options.keep_awake.then(keep_awake).transpose()?;
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let (stop, most) = (stop_request()?, options.max_clients.into());
        let bound: std::io::Result<(Box<dyn Sockets>, _)> = match options.tcp {
            true => tcp::Streams::bind(own, server, most).map(|(it, at)| (Box::new(it) as _, at)),
            false => {
                udp::Datagrams::bind(own, server[0], most).map(|(it, at)| (Box::new(it) as _, at))
            }
        };
        let (sockets, address) =
            bound.map_err(|error| options::cannot_bind("--listen", own, &error))?;
        let mut pump = Pump::new(Link::new(relay), sockets, orders)?;
        announce(address, control);
        // Each round is bounded already, and tokio's budget would hide sockets that are ready.
        let pumping = tokio::task::unconstrained(poll_fn(|context| pump.poll(context)));
        tokio::select! {
            biased;
            error = pumping => Err(error).context("the timer failed"),
            ending = stop => Ok((ending, pump.publish().clone())),
        }
    })
}

fn keep_awake() -> Result<KeepAwake> {
    let refuse =
        |problem: String| bad_input(format!("--keep-awake: {problem}; leave the flag out"));
    let scheduler =
        os::backend().scheduler().ok_or_else(|| refuse("works only on Linux".to_owned()))?;
    KeepAwake::start(scheduler, RoleName::Proxy)
        .map_err(|error| refuse(format!("cannot hold a CPU ({error})")))
}

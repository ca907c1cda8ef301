//! A relay's command line, and the addresses in it.

use std::net::{SocketAddr, TcpListener};

use anyhow::Result;

use crate::access::{Token, TokenOptions};
use crate::error::bad_input;
use crate::exporter::MetricsOptions;
use crate::net;

#[derive(Clone, Debug, clap::Args)]
pub struct RelayOptions {
    /// Where clients reach the relay; a port alone is on loopback, and port 0 takes a free one
    #[arg(long, value_name = "[HOST:]PORT", default_value = "0")]
    pub listen: String,
    /// The server, which is the only place that clients' packets go to
    #[arg(long, value_name = "[HOST:]PORT")]
    pub to: String,
    /// Relay TCP connections, and not UDP datagrams
    #[arg(long)]
    pub tcp: bool,
    /// The most clients at one time
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub max_clients: u16,
    /// Keep one CPU from sleeping, which makes timers more precise and looks like full load
    #[arg(long)]
    pub keep_awake: bool,
    /// Where `aoilab channel --relay` reaches the relay
    #[arg(long, value_name = "[HOST:]PORT", default_value = "0")]
    pub control: String,
    #[command(flatten)]
    pub token: TokenOptions,
    /// Serve control beyond loopback with no token
    #[arg(long)]
    pub insecure: bool,
    #[command(flatten)]
    pub metrics: MetricsOptions,
}

/// Every address that `[HOST:]PORT` stands for, and never none.
fn addresses(flag: &str, text: &str) -> Result<Vec<SocketAddr>> {
    if let Ok(port) = text.strip_prefix(':').unwrap_or(text).parse() {
        return Ok(vec![SocketAddr::new(net::loopback(), port)]);
    }
    net::resolve(text).map_err(|error| {
        bad_input(format!(
            "{flag} {text}: {error}; write HOST:PORT, such as 127.0.0.1:1883 or [::1]:1883"
        ))
    })
}

pub(super) fn cannot_bind(
    flag: &str,
    address: SocketAddr,
    error: &std::io::Error,
) -> anyhow::Error {
    bad_input(format!("{flag} {address}: {error}; choose another address"))
}

impl RelayOptions {
    /// The address to listen on, and those of the server.
    pub(super) fn ends(&self) -> Result<(SocketAddr, Vec<SocketAddr>)> {
        let (own, server) = (addresses("--listen", &self.listen)?[0], addresses("--to", &self.to)?);
        let refuse = |problem: &str| Err(bad_input(format!("--to {}: {problem}", self.to)));
        if server
            .iter()
            .any(|to| to.port() == 0 || to.ip().is_unspecified() || to.ip().is_multicast())
        {
            return refuse("is no one server; give its own address and port");
        }
        // Only an address of this host can be bound.
        let is_local = |to: &SocketAddr| std::net::UdpSocket::bind((to.ip(), 0)).is_ok();
        let is_own = |to: &SocketAddr| {
            *to == own || (to.port() == own.port() && own.ip().is_unspecified() && is_local(to))
        };
        if server.iter().any(is_own) {
            return refuse("is the relay itself; give --listen another port");
        }
        if !own.ip().is_loopback() {
            tracing::warn!("whoever can reach {own} can now reach {}", self.to);
        }
        Ok((own, server))
    }

    pub(super) fn bind_control(&self, token: Option<&Token>) -> Result<TcpListener> {
        let address = addresses("--control", &self.control)?[0];
        if !(address.ip().is_loopback() || token.is_some() || self.insecure) {
            return Err(bad_input(format!(
                "--control {address}: anybody on the network could change the channel; set \
                 AOILAB_TOKEN, pass --token-file, or accept the risk with --insecure"
            )));
        }
        net::bind_tcp(address).map_err(|error| cannot_bind("--control", address, &error))
    }
}

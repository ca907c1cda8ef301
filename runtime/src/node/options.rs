//! A node's command line.

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::path::PathBuf;

use anyhow::Result;
use tonic::transport::{Identity, Server, ServerTlsConfig};

use crate::access::{Token, TokenOptions, read_secret};
use crate::error::bad_input;
use crate::exporter::MetricsOptions;

const MAX_DRIFT_PPM: f64 = 10_000.0;

#[derive(Clone, Debug, clap::Args)]
pub struct NodeOptions {
    /// The address of the control service; port 0 takes a free one
    #[arg(long, value_name = "HOST:PORT")]
    pub listen: String,
    #[command(flatten)]
    pub token: TokenOptions,
    /// Listen beyond loopback with no token
    #[arg(long)]
    pub insecure: bool,
    /// Serve control over TLS with this PEM certificate chain
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    pub tls_cert: Option<PathBuf>,
    /// The certificate's PEM private key
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    pub tls_key: Option<PathBuf>,
    #[command(flatten)]
    pub metrics: MetricsOptions,
    /// Make this node's clock run fast or slow, to test the correction for drift
    #[arg(long, value_name = "PPM", default_value_t = 0.0)]
    #[arg(allow_negative_numbers = true, value_parser = drift)]
    pub clock_drift: f64,
    /// End with the parent process, or when stdin closes
    #[arg(long, hide = true)]
    pub child: bool,
}

/// How the other two roles reach a proxy.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct HubOptions {
    /// The UDP or TCP port for data frames [default: a free one for each run]
    #[arg(long, value_name = "PORT")]
    pub data_port: Option<u16>,
    /// The host at which the sender and the receiver reach this node [default: the one in --proxy]
    #[arg(long, value_name = "HOST")]
    pub advertise: Option<String>,
}

fn drift(text: &str) -> Result<f64, String> {
    let drift = text.parse().ok().filter(|ppm: &f64| ppm.abs() <= MAX_DRIFT_PPM);
    drift.ok_or(format!("give parts per million, from -{MAX_DRIFT_PPM} to {MAX_DRIFT_PPM}"))
}

impl NodeOptions {
    pub(super) fn bind(&self, token: Option<&Token>) -> Result<TcpListener> {
        let refuse = |problem: String| bad_input(format!("--listen {}: {problem}", self.listen));
        let resolved = self.listen.to_socket_addrs().ok();
        let address = resolved
            .and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6))
            .ok_or_else(|| refuse("write HOST:PORT, such as 127.0.0.1:7001".to_owned()))?;
        if !(address.ip().is_loopback() || token.is_some() || self.insecure) {
            let remedy = "set AOILAB_TOKEN, pass --token-file, or accept the risk with --insecure";
            return Err(refuse(format!("anybody on the network could drive this node; {remedy}")));
        }
        let listener = TcpListener::bind(address)
            .map_err(|error| refuse(format!("{error}; choose another address")))?;
        listener.set_nonblocking(true)?;
        Ok(listener)
    }

    pub(super) fn server(&self) -> Result<Server> {
        let Some((chain, key)) = self.tls_cert.as_ref().zip(self.tls_key.as_ref()) else {
            return Ok(Server::builder());
        };
        let identity =
            Identity::from_pem(read_secret("--tls-cert", chain)?, read_secret("--tls-key", key)?);
        Server::builder().tls_config(ServerTlsConfig::new().identity(identity)).map_err(|error| {
            let (chain, key, error) = (chain.display(), key.display(), anyhow::Error::from(error));
            bad_input(format!(
                "--tls-cert {chain} --tls-key {key}: {}; give a PEM certificate and its key",
                error.root_cause()
            ))
        })
    }
}

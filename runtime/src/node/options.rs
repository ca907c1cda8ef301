//! A node's command line.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;

use anyhow::Result;
use tonic::transport::{Identity, Server, ServerTlsConfig};

use crate::access::{Token, TokenOptions, read_secret};
use crate::error::bad_input;
use crate::exporter::MetricsOptions;
use crate::net;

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
        let mut addresses = net::resolve(&self.listen)
            .map_err(|_| refuse("write HOST:PORT, such as 127.0.0.1:7001 or [::1]:7001".into()))?;
        // `[::]` means every address, on a host without IPv6 too.
        if addresses[0].is_ipv6() && addresses[0].ip().is_unspecified() {
            addresses.push((Ipv4Addr::UNSPECIFIED, addresses[0].port()).into());
        }
        let mut problem = String::new();
        for address in addresses {
            if !(address.ip().is_loopback() || token.is_some() || self.insecure) {
                return Err(refuse(
                    "anybody on the network could drive this node; set AOILAB_TOKEN, pass \
                     --token-file, or accept the risk with --insecure"
                        .into(),
                ));
            }
            let error = match net::bind_tcp(address) {
                Ok(listener) => return Ok(listener),
                Err(error) => error,
            };
            problem = format!("{error}; choose another address");
            // On the next address, callers would reach whatever holds this one first.
            if error.kind() == ErrorKind::AddrInUse {
                break;
            }
        }
        Err(refuse(problem))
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

//! Reaching a node's control service.

use std::fmt;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Result, anyhow};
use aoilab_proto::v1::node_client::NodeClient;
use aoilab_runtime::access::{Token, TokenOptions, read_secret};
use tokio::time::{Instant, sleep, timeout_at};
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Uri};
use tonic::{Request, Status};

use crate::error::bad_input;

/// Long enough for a node that was started a moment ago.
const CONNECT_FOR: Duration = Duration::from_secs(3);
const RETRY_EVERY: Duration = Duration::from_millis(100);

pub type Client = NodeClient<InterceptedService<Channel, Access>>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    pub host: String,
    pub port: u16,
}

impl Address {
    pub(super) fn of(socket: SocketAddr) -> Address {
        let host =
            if socket.is_ipv6() { format!("[{}]", socket.ip()) } else { socket.ip().to_string() };
        Address { host, port: socket.port() }
    }
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Address, &'static str> {
        let uri = format!("http://{text}").parse::<Uri>().ok();
        let parts = uri.as_ref().and_then(|uri| uri.host().zip(uri.port_u16()));
        parts
            .map(|(host, port)| Address { host: host.to_owned(), port })
            .filter(|address| !address.host.is_empty() && address.to_string() == text)
            .ok_or("write HOST:PORT, such as 10.0.0.5:7001 or [fd00::5]:7001")
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.host, self.port)
    }
}

#[derive(Clone, Debug, Default, clap::Args)]
pub struct AccessArgs {
    #[command(flatten)]
    pub token: TokenOptions,
    /// Use TLS, and trust the nodes that this PEM certificate has signed
    #[arg(long, value_name = "FILE")]
    pub tls_ca: Option<PathBuf>,
}

#[derive(Clone, Debug)]
pub struct Access {
    pub(super) token: Option<Token>,
    authority: Option<Certificate>,
}

impl AccessArgs {
    pub fn load(&self) -> Result<Access> {
        let certificate = |path: &PathBuf| {
            let pem = read_secret("--tls-ca", path)?;
            if !String::from_utf8_lossy(&pem).contains("-----BEGIN CERTIFICATE-----") {
                let path = path.display();
                return Err(bad_input(format!("--tls-ca {path}: give a certificate in PEM form")));
            }
            Ok(Certificate::from_pem(pem))
        };
        let authority = self.tls_ca.as_ref().map(certificate).transpose()?;
        Ok(Access { token: self.token.load()?, authority })
    }
}

impl Access {
    /// Looks the name up anew, since a container may have moved.
    pub async fn connect(&self, address: &Address) -> Result<Client> {
        let endpoint = match &self.authority {
            None => Endpoint::from_shared(format!("http://{address}"))?,
            Some(authority) => {
                let name = address.host.trim_matches(['[', ']']);
                let tls =
                    ClientTlsConfig::new().ca_certificate(authority.clone()).domain_name(name);
                Endpoint::from_shared(format!("https://{address}"))?.tls_config(tls)?
            }
        };
        let deadline = Instant::now() + CONNECT_FOR;
        let mut problem = "no answer".to_owned();
        while let Ok(attempt) = timeout_at(deadline, endpoint.connect()).await {
            match attempt {
                Ok(channel) => return Ok(NodeClient::with_interceptor(channel, self.clone())),
                Err(error) => problem = anyhow!(error).root_cause().to_string(),
            }
            if timeout_at(deadline, sleep(RETRY_EVERY)).await.is_err() {
                break;
            }
        }
        Err(anyhow!("cannot connect: {problem}; check that it runs, and whether it uses TLS"))
    }
}

impl Interceptor for Access {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(token) = &self.token {
            token.attach(&mut request);
        }
        Ok(request)
    }
}

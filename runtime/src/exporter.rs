//! The Prometheus endpoint that each process can serve.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::thread;
use std::time::Duration;

use anyhow::{Result, anyhow};
use metrics::{NoopRecorder, with_local_recorder};
use metrics_exporter_prometheus::{BuildError, PrometheusBuilder};

use crate::error::bad_input;
use crate::{net, scheduling};

/// In seconds. Every histogram is of a delay.
const BUCKETS: [f64; 16] =
    [2e-6, 5e-6, 1e-5, 2e-5, 5e-5, 1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 1e-2, 2e-2, 5e-2, 0.1, 1.0];

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct MetricsOptions {
    /// Serve Prometheus metrics on this port
    #[arg(long, value_name = "PORT", value_parser = clap::value_parser!(u16).range(1..))]
    pub metrics_port: Option<u16>,
    /// The address to serve them on
    #[arg(long, value_name = "IP", requires = "metrics_port", default_value = "127.0.0.1")]
    pub metrics_host: IpAddr,
}

impl MetricsOptions {
    pub const NONE: MetricsOptions =
        MetricsOptions { metrics_port: None, metrics_host: IpAddr::V4(Ipv4Addr::LOCALHOST) };

    /// Serves the process's global metrics for the rest of its life, if a port was asked for.
    pub fn serve(&self, role: &'static str) -> Result<()> {
        let Some(address) = self.address() else { return Ok(()) };
        let install = move || {
            // The exporter starts its own thread, which inherits this one's priority.
            scheduling::stand_back();
            exporter(address, role)?.install()
        };
        let installed = thread::spawn(install).join().map_err(|_| anyhow!("the exporter died"))?;
        installed.map_err(|error| refusal(address, &error))
    }

    /// Serves the metrics that `register` makes, and only those, for the life of the current tokio
    /// runtime. The process's global recorder is neither taken nor used.
    pub(crate) fn serve_apart<T>(&self, role: &'static str, register: impl Fn() -> T) -> Result<T> {
        let Some(address) = self.address() else {
            return Ok(with_local_recorder(&NoopRecorder, register));
        };
        let built = exporter(address, role).and_then(PrometheusBuilder::build);
        let (recorder, serving) = built.map_err(|error| refusal(address, &error))?;
        tokio::spawn(serving);
        Ok(with_local_recorder(&recorder, register))
    }

    fn address(&self) -> Option<SocketAddr> {
        let (port, is_default) = (self.metrics_port?, self.metrics_host == Ipv4Addr::LOCALHOST);
        Some(SocketAddr::new(if is_default { net::loopback() } else { self.metrics_host }, port))
    }
}

fn exporter(address: SocketAddr, role: &'static str) -> Result<PrometheusBuilder, BuildError> {
    PrometheusBuilder::new()
        .with_http_listener(address)
        .add_global_label("role", role)
        .upkeep_timeout(Duration::from_secs(1))
        .set_buckets(&BUCKETS)
}

fn refusal(address: SocketAddr, error: &BuildError) -> anyhow::Error {
    bad_input(format!("--metrics-port: {address}: {error}; choose a port that is free"))
}

/// A described gauge.
pub fn gauge(name: &'static str, help: &'static str) -> metrics::Gauge {
    metrics::describe_gauge!(name, help);
    metrics::gauge!(name)
}

/// A described counter.
pub fn counter(name: impl Into<String>, help: &'static str) -> metrics::Counter {
    let name = name.into();
    metrics::describe_counter!(name.clone(), help);
    metrics::counter!(name)
}

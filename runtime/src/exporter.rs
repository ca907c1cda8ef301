//! The Prometheus endpoint that each process can serve.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::thread;
use std::time::Duration;

use anyhow::{Result, anyhow};
use metrics_exporter_prometheus::PrometheusBuilder;

use crate::error::bad_input;
use crate::scheduling;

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

    /// Serves for the rest of the process's life, if a port was asked for.
    pub fn serve(&self, role: &'static str) -> Result<()> {
        let Some(port) = self.metrics_port else { return Ok(()) };
        let address = SocketAddr::new(self.metrics_host, port);
        let install = move || {
            // The exporter starts its own thread, which inherits this one's priority.
            scheduling::stand_back();
            PrometheusBuilder::new()
                .with_http_listener(address)
                .add_global_label("role", role)
                .upkeep_timeout(Duration::from_secs(1))
                .set_buckets(&BUCKETS)?
                .install()
        };
        let installed = thread::spawn(install).join().map_err(|_| anyhow!("the exporter died"))?;
        installed.map_err(|error| {
            bad_input(format!("--metrics-port: {address}: {error}; choose a port that is free"))
        })
    }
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

//! The flags of a live measurement.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use aoilab_age::live::Fields;
use aoilab_model::real_time;
use aoilab_runtime::exporter::MetricsOptions;

use crate::error::bad_input;

#[derive(clap::Args)]
pub struct MonitorArgs {
    /// The JSON field with the sending time; dots lead into nested ones [default: sent, sent_at,
    /// timestamp, time, ts or t]
    #[arg(long, value_name = "FIELD")]
    time_field: Option<String>,
    /// A field that names the source, which is then added to the topic
    #[arg(long, value_name = "FIELD")]
    source_field: Option<String>,
    /// The field with the value [default: value]
    #[arg(long, value_name = "FIELD")]
    value_field: Option<String>,
    /// The field with the sequence number [default: seq]
    #[arg(long, value_name = "FIELD")]
    sequence_field: Option<String>,
    /// Stop after this long, such as 10min [default: on Ctrl-C, or at the end of the input]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub(super) duration: Option<Duration>,
    /// The most topics to track [default: 1000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=10_000))]
    pub(super) max_topics: Option<u16>,
    #[command(flatten)]
    pub(super) broker: BrokerArgs,
    #[command(flatten)]
    pub(super) metrics: MetricsOptions,
}

#[derive(Default, PartialEq, clap::Args)]
pub(super) struct BrokerArgs {
    /// The name to give the broker, if the address has none
    #[arg(long, value_name = "NAME")]
    pub username: Option<String>,
    /// Read the password from this file, and not from AOILAB_MQTT_PASSWORD
    #[arg(long, value_name = "FILE")]
    pub password_file: Option<PathBuf>,
    /// The client identifier [default: a random one]
    #[arg(long, value_name = "ID")]
    pub client_id: Option<String>,
    /// With mqtts://, trust the brokers that this PEM certificate has signed, and not the system's
    #[arg(long, value_name = "FILE")]
    pub tls_ca: Option<PathBuf>,
    /// With mqtts://, show the broker this PEM certificate chain
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    pub tls_cert: Option<PathBuf>,
    /// The certificate's PEM private key
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    pub tls_key: Option<PathBuf>,
}

fn duration(text: &str) -> Result<Duration, String> {
    let nanoseconds =
        u64::try_from(real_time::parse(text)?.ticks()).ok().filter(|&count| count > 0);
    nanoseconds.map(Duration::from_nanos).ok_or("give a time above zero".to_owned())
}

impl MonitorArgs {
    pub(super) fn fields(&self) -> Fields {
        Fields {
            time: self.time_field.clone(),
            source: self.source_field.clone(),
            value: self.value_field.clone(),
            sequence: self.sequence_field.clone(),
        }
    }

    pub fn refuse_for_a_file(&self) -> Result<()> {
        let given = [
            ("--time-field", self.time_field.is_some()),
            ("--source-field", self.source_field.is_some()),
            ("--value-field", self.value_field.is_some()),
            ("--sequence-field", self.sequence_field.is_some()),
            ("--duration", self.duration.is_some()),
            ("--max-topics", self.max_topics.is_some()),
            ("--metrics-port", self.metrics.metrics_port.is_some()),
        ];
        if let Some((flag, _)) = given.into_iter().find(|&(_, given)| given) {
            return Err(bad_input(format!(
                "{flag}: applies only to mqtt:// and -, not to a file; leave it out"
            )));
        }
        self.refuse_without_broker()
    }

    pub(super) fn refuse_without_broker(&self) -> Result<()> {
        if self.broker == BrokerArgs::default() {
            return Ok(());
        }
        Err(bad_input("the flags for credentials and TLS apply only to a broker; leave them out"))
    }
}

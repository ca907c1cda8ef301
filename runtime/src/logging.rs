//! Logs on stderr, filtered by `RUST_LOG`.

use std::env;
use std::io::IsTerminal;
use std::sync::OnceLock;

use tracing_subscriber::EnvFilter;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

pub const FORMAT_VARIABLE: &str = "AOILAB_LOG_FORMAT";

static FORMAT: OnceLock<LogFormat> = OnceLock::new();

/// The environment in which a child logs in this process's format, and by default only trouble.
pub fn for_children() -> [(&'static str, String); 2] {
    let format = if FORMAT.get() == Some(&LogFormat::Json) { "json" } else { "text" };
    let filter = env::var(EnvFilter::DEFAULT_ENV).unwrap_or_else(|_| "warn".to_owned());
    [(FORMAT_VARIABLE, format.to_owned()), (EnvFilter::DEFAULT_ENV, filter)]
}

pub fn start(format: LogFormat) {
    FORMAT.get_or_init(|| format);
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new("info"));
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .log_internal_errors(false);
    // A program that embeds aoilab may have its own subscriber.
    let _ = match format {
        LogFormat::Text => {
            logs.with_target(false).with_ansi(std::io::stderr().is_terminal()).try_init()
        }
        LogFormat::Json => logs.json().try_init(),
    };
}

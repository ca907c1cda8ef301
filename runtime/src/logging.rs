//! Logs on stderr, filtered by `RUST_LOG`.

use std::env;
use std::io::IsTerminal;
use std::sync::OnceLock;

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

pub const FORMAT_VARIABLE: &str = "AOILAB_LOG_FORMAT";
const FILTER_VARIABLE: &str = "RUST_LOG";

static FORMAT: OnceLock<LogFormat> = OnceLock::new();

/// The environment in which a child logs in this process's format, and by default only trouble.
pub fn for_children() -> [(&'static str, String); 2] {
    let format = if FORMAT.get() == Some(&LogFormat::Json) { "json" } else { "text" };
    let filter = env::var(FILTER_VARIABLE).unwrap_or_else(|_| "warn".to_owned());
    [(FORMAT_VARIABLE, format.to_owned()), (FILTER_VARIABLE, filter)]
}

pub fn start(format: LogFormat) {
    FORMAT.get_or_init(|| format);
    let asked = env::var(FILTER_VARIABLE).ok().and_then(|filter| filter.parse().ok());
    let filter = asked.unwrap_or_else(|| Targets::new().with_default(Level::INFO));
    let filtered = tracing_subscriber::registry().with(filter);
    let logs =
        tracing_subscriber::fmt::layer().with_writer(std::io::stderr).log_internal_errors(false);
    // A program that embeds aoilab may have its own subscriber.
    let _ = match format {
        LogFormat::Text => {
            let coloured = std::io::stderr().is_terminal();
            filtered.with(logs.with_target(false).with_ansi(coloured)).try_init()
        }
        LogFormat::Json => filtered.with(logs.json()).try_init(),
    };
}

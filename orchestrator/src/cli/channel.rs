use anyhow::{Context, Result, anyhow};
use aoilab_model::scenario::{Change, Override};
use aoilab_model::time::Time;
use aoilab_runtime::liveness::unless_silent;
use aoilab_runtime::report::write_change;
use toml::Value;
use tonic::Code;

use super::common::print;
use crate::error::bad_input;
use crate::live::client::{AccessArgs, Address};
use crate::results::{EventSummary, Status};

/// Change the channel of a live run by hand
#[derive(clap::Args)]
pub(super) struct Args {
    /// Keys of a scenario's [channel], such as loss=0.2 or down=true
    #[arg(value_name = "KEY=VALUE", required = true)]
    settings: Vec<Override>,
    /// The proxy's control address, which `aoilab run` logs
    #[arg(long, value_name = "HOST:PORT")]
    proxy: Address,
    #[command(flatten)]
    access: AccessArgs,
    /// Print one JSON document instead of text
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let settings = self.settings.iter().map(setting).collect::<Result<Vec<_>>>()?;
        let change = Change::new(settings).map_err(bad_input)?;
        let access = self.access.load()?;
        let call = async {
            let mut client = access.connect(&self.proxy).await?;
            let answer = unless_silent(client.set_channel(write_change(Time::ZERO, &change))).await;
            answer.context("it does not answer")?.map_err(|status| match status.code() {
                Code::InvalidArgument => bad_input(status.message()),
                _ => anyhow!("{}", status.message()),
            })
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let answer =
            runtime.block_on(call).with_context(|| format!("the proxy at {}", self.proxy))?;
        let at = Time::from_ticks(answer.get_ref().at);
        let text = format_args!("The channel changed at time {at}.\n");
        print(self.json, &EventSummary::new(at, &change, true), text)?;
        Ok(Status::Complete)
    }
}

fn setting(Override { key, value }: &Override) -> Result<(&str, f64)> {
    let value = match *value {
        Value::Integer(whole) => whole as f64,
        Value::Float(number) => number,
        Value::Boolean(on) => u8::from(on).into(),
        _ => return Err(bad_input(format!("{key}: give a number, or true or false for `down`"))),
    };
    Ok((key.trim_start_matches("channel."), value))
}

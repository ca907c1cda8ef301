use anyhow::{Context, Result, anyhow};
use aoilab_channel_proxy::relay::parse_setting;
use aoilab_model::scenario::{Change, Override};
use aoilab_model::time::Time;
use aoilab_proto::v1;
use aoilab_runtime::liveness::unless_silent;
use aoilab_runtime::relay;
use toml::Value;
use tonic::{Code, Response};

use super::common::print;
use crate::error::bad_input;
use crate::live::client::{AccessArgs, Address};
use crate::results::{EventSummary, Status};

type Settings = Result<Vec<(String, f64)>, String>;

/// Change the channel of a live run or of a relay by hand
#[derive(clap::Args)]
pub(super) struct Args {
    /// Keys of a scenario's [channel], such as loss=0.2 or down=true; for a relay, its own, such as
    /// delay=20ms
    #[arg(value_name = "KEY=VALUE", required = true)]
    settings: Vec<String>,
    /// The control address, which `aoilab run` logs and `aoilab relay` prints
    #[arg(long, visible_alias = "relay", value_name = "HOST:PORT")]
    proxy: Address,
    #[command(flatten)]
    access: AccessArgs,
    /// Print one JSON document instead of text
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        // A run counts model units and a relay real ones. Which it is shows only once it answers.
        let for_run: Settings = self.settings.iter().map(|text| run_setting(text)).collect();
        let for_relay: Settings = self.settings.iter().map(|text| parse_setting(text)).collect();
        match (&for_run, &for_relay) {
            (Err(run), Err(relay)) if relay.starts_with(run) => return Err(bad_input(relay)),
            (Err(run), Err(relay)) => {
                return Err(bad_input(format!("{run}\nFor a relay, {relay}")));
            }
            _ => {}
        }
        let access = self.access.load()?;
        let call = async {
            let mut client = access.connect(&self.proxy).await?;
            let clock = answer(client.read_clock(v1::ReadClockRequest {})).await?;
            let settings = if clock.identity == relay::IDENTITY { for_relay } else { for_run };
            let settings = settings.map_err(bad_input)?.into_iter().collect();
            answer(client.set_channel(v1::ChannelChange { settings, at: 0 })).await
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let change =
            runtime.block_on(call).with_context(|| format!("the proxy at {}", self.proxy))?;
        let (at, settings) = (Time::from_ticks(change.at), change.settings.into_iter().collect());
        let text = format_args!("The channel changed at time {at}.\n");
        print(self.json, &EventSummary { at, manual: true, settings }, text)?;
        Ok(Status::Complete)
    }
}

async fn answer<T>(call: impl Future<Output = Result<Response<T>, tonic::Status>>) -> Result<T> {
    let answer = unless_silent(call).await.context("it does not answer")?;
    answer.map(Response::into_inner).map_err(|status| match status.code() {
        Code::InvalidArgument => bad_input(status.message()),
        _ => anyhow!("{}", status.message()),
    })
}

fn run_setting(text: &str) -> Result<(String, f64), String> {
    let Override { key, value } = text.parse()?;
    let value = match value {
        Value::Integer(whole) => whole as f64,
        Value::Float(number) => number,
        Value::Boolean(on) => u8::from(on).into(),
        _ => return Err(format!("{key}: give a number, or true or false for `down`")),
    };
    let key = key.trim_start_matches("channel.");
    Change::new([(key, value)]).map(|_| (key.to_owned(), value))
}

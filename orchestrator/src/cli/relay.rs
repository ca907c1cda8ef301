use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};
use std::path::{Path, PathBuf};

use anyhow::Result;
use aoilab_channel_proxy::relay::{Books, Direction, Packets, Relay, Settings, parse_setting};
use aoilab_model::link_trace::LinkTrace;
use aoilab_recording::{in_words, read_messages};
use aoilab_runtime::node::{ANNOUNCEMENT, Ending};
use aoilab_runtime::relay::{self, RelayOptions};
use serde::Serialize;

use super::common::{print, tell};
use super::log_args::LogArgs;
use crate::error::bad_input;
use crate::results::text::{number, table};
use crate::results::{FORMAT, Status};

const KEYS: &str = "Keys, from clients to the server: rate=250kbit queue=fifo|newest queue_limit=64kB \
delay=20ms jitter=5ms loss=0.1 duplication reordering reorder_delay crossover burst_enter burst_leave \
burst_crossover
Back to the clients: feedback_rate feedback_delay feedback_jitter feedback_loss
Both ways: outage_every=10s outage_length=1s down=true";

/// Add delay, loss or outages between two programs of your own, over UDP or TCP
#[derive(clap::Args)]
#[command(after_help = KEYS)]
pub(super) struct Args {
    /// The channel, with times in real units, such as delay=20ms loss=0.1
    #[arg(value_name = "KEY=VALUE")]
    settings: Vec<String>,
    #[command(flatten)]
    options: RelayOptions,
    /// With the same seed, the same packets meet the same losses and delays [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Replay this log of sent and received times as the delay, loss and outages
    #[arg(long, value_name = "LOG")]
    trace: Option<PathBuf>,
    /// When it stops, print one JSON document instead of text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    log: LogArgs,
}

impl Args {
    pub fn execute(mut self) -> Result<Status> {
        let mut changes = Vec::new();
        for setting in &self.settings {
            match setting.trim_start_matches("channel.").split_once('=') {
                Some(("trace", path)) => self.trace = Some(path.into()),
                Some(("seed", seed)) => {
                    self.seed = Some(
                        seed.parse().map_err(|_| bad_input("seed: give a whole number from 0"))?,
                    );
                }
                _ => changes.push(parse_setting(setting).map_err(bad_input)?),
            }
        }
        let settings = Settings::clean(self.options.tcp).with(&changes).map_err(bad_input)?;
        if self.trace.is_none() && self.log != LogArgs::default() {
            return Err(bad_input(
                "the flags for reading a log have no effect alone; give --trace too",
            ));
        }
        let trace = self.trace.map(|path| read_trace(&path, self.log)).transpose()?;
        let seed = self.seed.unwrap_or(1);
        let (ending, books) =
            relay::serve(&self.options, Relay::new(settings, trace, seed), |data, control| {
                let lines = format!("{ANNOUNCEMENT}{data}\ncontrol on {control}");
                // With --json, stdout holds only the document. A closed one is no reason to stop.
                if self.json { tell(lines) } else { drop(print(false, &(), lines + "\n")) }
            })?;
        let document = Document::new(seed, &books);
        print(self.json, &document, &document)?;
        Ok(if ending == Ending::Terminated { Status::Complete } else { Status::Interrupted })
    }
}

fn read_trace(path: &Path, args: LogArgs) -> Result<LinkTrace> {
    let log = read_messages(path, &args.options()).map_err(bad_input)?;
    let refuse = |problem: &dyn Display| bad_input(format!("{}: {problem}", path.display()));
    let [source] = &log.sources[..] else {
        return Err(refuse(
            &"has several sources; choose one with `--where COLUMN=VALUE`, or if they shared \
                  one link give `--source-column none`",
        ));
    };
    let trace = LinkTrace::new(source.link_rows()).map_err(|error| refuse(&error))?;
    log.account.warnings.iter().for_each(|text| tracing::warn!("{}: {text}", path.display()));
    let (period, mean_delay) = (in_words(trace.period()), in_words(trace.mean_delay()));
    tracing::info!(
        period,
        mean_delay,
        loss = trace.loss(),
        silences = trace.silences(),
        "replaying {}",
        path.display()
    );
    Ok(trace)
}

#[derive(Serialize)]
struct Document {
    format: u32,
    seed: u64,
    /// By direction, and then by fate.
    packets: BTreeMap<&'static str, BTreeMap<&'static str, u64>>,
    rates: BTreeMap<&'static str, Effect>,
}

/// Means over the trials.
#[derive(Serialize)]
struct Effect {
    requested: f64,
    achieved: f64,
    trials: f64,
}

impl Document {
    fn new(seed: u64, books: &Books) -> Document {
        let fates = |direction: Direction| {
            let counts = Packets::ALL.map(|kind| (kind.key(), books[(direction, kind)]));
            (direction.key(), counts.into_iter().chain([("held", books.held(direction))]).collect())
        };
        let acted = books.effects().filter(|(_, sums)| sums.requested > 0.0 || sums.achieved > 0.0);
        let rates = acted.filter(|(_, sums)| sums.trials > 0.0).map(|(name, sums)| {
            let trials = sums.trials;
            (
                name,
                Effect {
                    requested: sums.requested / trials,
                    achieved: sums.achieved / trials,
                    trials,
                },
            )
        });
        Document {
            format: FORMAT,
            seed,
            packets: Direction::BOTH.map(fates).into(),
            rates: rates.collect(),
        }
    }
}

impl Display for Document {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut packets = vec![["packets", "forward", "feedback"].map(str::to_owned).to_vec()];
        for fate in Packets::ALL.map(Packets::key).into_iter().chain(["held"]) {
            let [forward, feedback] =
                Direction::BOTH.map(|direction| self.packets[direction.key()][fate]);
            if forward + feedback > 0 || packets.len() == 1 {
                packets.push(vec![fate.to_owned(), forward.to_string(), feedback.to_string()]);
            }
        }
        let mut rates = vec![["mean", "requested", "achieved", "over"].map(str::to_owned).to_vec()];
        for (&name, effect) in &self.rates {
            let (unit, trial) = match name.trim_start_matches("feedback_") {
                "delay" => (" s", "packets"),
                "rate" => (" bit/s", "s on the air"),
                "outage" => ("", "s"),
                "crossover" | "burst" => ("", "bits"),
                _ => ("", "packets"),
            };
            let [requested, achieved] =
                [effect.requested, effect.achieved].map(|mean| number(mean) + unit);
            let trials = if effect.trials.fract() == 0.0 {
                effect.trials.to_string()
            } else {
                number(effect.trials)
            };
            rates.push(vec![name.to_owned(), requested, achieved, format!("{trials} {trial}")]);
        }
        write!(f, "\n{}", table(&packets))?;
        if self.rates.is_empty() { Ok(()) } else { write!(f, "\n{}", table(&rates)) }
    }
}

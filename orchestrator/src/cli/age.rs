use std::path::PathBuf;

use anyhow::Result;
use aoilab_age::{Folder, Scored};
use aoilab_model::real_time;
use aoilab_model::time::Span;
use aoilab_recording::{ClockOffset, read_messages};

use super::common::{OutputArgs, announce_report, print, tell};
use super::log_args::LogArgs;
use crate::error::bad_input;
use crate::monitor::{Input, Monitor, MonitorArgs};
use crate::results::Status;

/// Measure the age of information of your own messages, from a log or as they arrive
#[derive(clap::Args)]
pub(super) struct Args {
    /// A table of sent and received times; mqtt://HOST:PORT/TOPIC or mqtts://; or - for lines on
    /// standard input
    #[arg(value_name = "LOG")]
    input: PathBuf,
    /// Also give the share of the time for which the age is above this, such as 100ms
    #[arg(long, value_name = "TIME", value_parser = deadline)]
    deadline: Option<Span>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    log: LogArgs,
    #[command(flatten, next_help_heading = "Measuring live")]
    live: MonitorArgs,
}

fn deadline(text: &str) -> Result<Span, String> {
    let positive = Some(real_time::parse(text)?).filter(|&span| span > Span::ZERO);
    positive.ok_or("give a time above zero".to_owned())
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let (out, force) = (self.output.out.as_deref(), self.output.force);
        let (folder, scored) = match Input::named(&self.input.to_string_lossy())? {
            Some(input) => {
                let (deadline, clock_offset) = (self.deadline, self.live_offset()?);
                Monitor { input, args: self.live, deadline, clock_offset }.run(out, force)?
            }
            None => {
                self.live.refuse_for_a_file()?;
                let log = read_messages(&self.input, &self.log.options()).map_err(bad_input)?;
                let scored = Scored::of_log(self.input.display().to_string(), log, self.deadline);
                if scored.result.all.age.is_none() {
                    return Err(bad_input(format!(
                        "{}: no source has receptions at two different times, so there is no age; \
                         record for longer, or check `--received-column` and `--source-column`",
                        self.input.display()
                    )));
                }
                (out.map(|out| Folder::for_log(out, force, &self.input)).transpose()?, scored)
            }
        };
        let result = &scored.result;
        // Before printing, which can block; but a failure to store must not lose the printed result.
        let saved = folder.as_ref().map(|folder| folder.save(&scored).map(|()| folder.path()));
        print(self.output.json, result, result)?;
        result.warnings.iter().for_each(|text| tell(format_args!("warning: {text}")));
        result.cause.iter().for_each(|cause| tell(format_args!("error: {cause}")));
        if let Some(folder) = saved.transpose()? {
            tell(format_args!("Stored in {}", folder.display()));
            announce_report(aoilab_report::draw(folder), folder, result.status)?;
        }
        Ok(result.status)
    }

    fn live_offset(&self) -> Result<Span> {
        match self.log.clock_offset {
            _ if self.log.needs_a_file() => Err(bad_input(
                "the flags for reading a log apply only to a file; name a payload's fields with \
                 --time-field, --value-field and --sequence-field",
            )),
            None => Ok(Span::ZERO),
            Some(ClockOffset::Known(offset)) => Ok(offset),
            Some(_) => Err(bad_input(
                "--clock-offset auto: needs the whole log; give a time, or store the log with \
                 --out and correct that",
            )),
        }
    }
}

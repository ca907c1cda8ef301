//! The flags that say how to read a log of messages.

use aoilab_model::real_time;
use aoilab_recording::{ClockOffset, MessageOptions};

const READING: &str = "Reading a log (detected unless given)";

#[derive(Clone, Default, PartialEq, clap::Args)]
pub(super) struct LogArgs {
    /// Take only the rows with this value in this column, such as one source's; may be repeated
    #[arg(long = "where", value_name = "COLUMN=VALUE", help_heading = READING)]
    conditions: Vec<String>,
    /// A workbook's sheet, by name or by number from 1
    #[arg(long, value_name = "S", help_heading = READING)]
    sheet: Option<String>,
    /// The column of sending times, by name or by number from 1
    #[arg(long, value_name = "C", help_heading = READING)]
    sent_column: Option<String>,
    /// The column of reception times, which is empty for a lost message
    #[arg(long, value_name = "C", help_heading = READING)]
    received_column: Option<String>,
    /// The column that names each message's source, or `none`
    #[arg(long, value_name = "C", help_heading = READING)]
    source_column: Option<String>,
    /// The column of values, or `none`
    #[arg(long, value_name = "C", help_heading = READING)]
    value_column: Option<String>,
    /// The column of sequence numbers, or `none`
    #[arg(long, value_name = "C", help_heading = READING)]
    sequence_column: Option<String>,
    /// How to read 03/04/05: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER", help_heading = READING)]
    date_order: Option<String>,
    /// The decimal mark: point or comma
    #[arg(long, value_name = "MARK", help_heading = READING)]
    decimal: Option<String>,
    /// What numeric times count: s, ms, us, ns, min, h, days, or a number of seconds
    #[arg(long, value_name = "UNIT", help_heading = READING)]
    time_unit: Option<String>,
    /// The text encoding, such as utf-8, utf-16le or shift_jis
    #[arg(long, value_name = "NAME", help_heading = READING)]
    encoding: Option<String>,
    /// Leave out messages that are received before they are sent, and do not refuse the log
    #[arg(long, help_heading = READING)]
    skip_early: bool,
    /// How far the receiver's clock is ahead of the sender's, such as -30ms; or `auto`, which gives
    /// the quickest message no delay
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = clock_offset)]
    pub clock_offset: Option<ClockOffset>,
}

fn clock_offset(text: &str) -> Result<ClockOffset, String> {
    if text == "auto" {
        Ok(ClockOffset::Auto)
    } else {
        real_time::parse(text).map(ClockOffset::Known)
    }
}

impl LogArgs {
    /// Whether any flag is given that only a file can use.
    pub fn needs_a_file(&self) -> bool {
        *self != LogArgs { clock_offset: self.clock_offset, ..LogArgs::default() }
    }

    pub fn options(self) -> MessageOptions {
        let mut options = MessageOptions::default();
        options.conditions = self.conditions;
        options.sheet = self.sheet;
        options.sent_column = self.sent_column;
        options.received_column = self.received_column;
        options.source_column = self.source_column;
        options.value_column = self.value_column;
        options.sequence_column = self.sequence_column;
        options.date_order = self.date_order;
        options.decimal = self.decimal;
        options.time_unit = self.time_unit;
        options.encoding = self.encoding;
        options.skip_early = self.skip_early;
        options.clock_offset = self.clock_offset.unwrap_or_default();
        options
    }
}

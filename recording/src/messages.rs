//! A log of messages, each with the time at which it was sent and at which it was received.

use aoilab_model::link_trace::LinkRow;
use aoilab_model::time::{Span, Time};
use serde::{Deserialize, Serialize};

use crate::account::{Column, Skipped};

/// How to read a log of messages. What is not set is detected from the file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct MessageOptions {
    /// Each column is a name, a part of only one name, or a number from 1.
    pub sent_column: Option<String>,
    pub received_column: Option<String>,
    /// These three may also be `none`, to pass over a column that would be detected.
    pub source_column: Option<String>,
    pub value_column: Option<String>,
    pub sequence_column: Option<String>,
    /// Of the form `COLUMN=VALUE`. Only the rows that meet all are read.
    pub conditions: Vec<String>,
    pub sheet: Option<String>,
    pub date_order: Option<String>,
    pub decimal: Option<String>,
    pub time_unit: Option<String>,
    pub encoding: Option<String>,
    pub clock_offset: ClockOffset,
    /// Leave out the messages that are received before they are sent, and do not refuse the log.
    pub skip_early: bool,
    /// Messages name each option's flag. With a prefix such as `channel.trace_` they name its key
    /// in a scenario too.
    pub key_prefix: Option<String>,
}

/// How far the receiver's clock is ahead of the sender's. It is taken off every reception.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ClockOffset {
    #[default]
    None,
    Known(Span),
    /// For each source, that which leaves its quickest message with no delay.
    Auto,
}

/// One row. It is packed, since a log may have twenty million.
#[derive(Clone, Copy, Debug)]
pub struct Message {
    pub(crate) sent: Time,
    /// [`Time::MAX`] for never.
    pub(crate) received: Time,
    /// Not a number for none.
    pub(crate) value: f64,
    /// `u64::MAX` for none.
    pub(crate) sequence: u64,
}

impl Message {
    /// One that arrived. `None` if that was before it was sent.
    pub fn arrived(
        sent: Time,
        received: Time,
        value: Option<f64>,
        sequence: Option<u64>,
    ) -> Option<Message> {
        let (value, sequence) = (value.unwrap_or(f64::NAN), sequence.unwrap_or(u64::MAX));
        (sent <= received).then_some(Message { sent, received, value, sequence })
    }

    pub fn sent(&self) -> Time {
        self.sent
    }

    /// Never before [`sent`](Self::sent); `None` for a message that was lost.
    pub fn received(&self) -> Option<Time> {
        (self.received != Time::MAX).then_some(self.received)
    }

    pub fn delay(&self) -> Option<Span> {
        self.received().map(|received| received - self.sent)
    }

    pub fn value(&self) -> Option<f64> {
        self.value.is_finite().then_some(self.value)
    }

    pub fn sequence(&self) -> Option<u64> {
        (self.sequence != u64::MAX).then_some(self.sequence)
    }

    /// How many numbers are missing between this message and the next to be sent. A number that
    /// steps back is a counter that started again.
    pub fn missing_before(&self, next: &Message) -> u64 {
        let numbers = self.sequence().zip(next.sequence());
        numbers.map_or(0, |(own, next)| next.saturating_sub(own).saturating_sub(1))
    }
}

/// The messages of one source, in order of sending.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SourceLog {
    /// Empty if no column names the sources.
    pub name: String,
    pub messages: Vec<Message>,
    /// What was taken off each reception.
    pub clock_offset: Span,
}

impl SourceLog {
    /// The messages may come in any order.
    pub fn new(name: String, mut messages: Vec<Message>, clock_offset: Span) -> SourceLog {
        messages.sort_by_key(|message| (message.sent, message.sequence, message.received));
        SourceLog { name, messages, clock_offset }
    }

    /// The rows of a [`LinkTrace`](aoilab_model::link_trace::LinkTrace). Messages whose sequence
    /// numbers are missing were lost, at even steps between their neighbours.
    pub fn link_rows(&self) -> Vec<LinkRow> {
        let row = |message: &Message| LinkRow::new(message.sent, message.delay());
        let mut rows: Vec<LinkRow> = self.messages.iter().map(row).collect();
        for two in self.messages.windows(2) {
            let missing = two[0].missing_before(&two[1]).min(u32::MAX.into()) as i64;
            if missing > 0 {
                // The first and the last of them decide the fate of all that lies between.
                let step = (two[1].sent - two[0].sent) / (missing + 1);
                let ends = [two[0].sent + step, two[0].sent + step * missing];
                rows.extend(ends.map(|sent| LinkRow::new(sent, None)));
            }
        }
        rows
    }
}

/// A log's messages, timed in seconds from the first to be sent.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MessageLog {
    /// In order of name. There is at least one, and each has a message.
    pub sources: Vec<SourceLog>,
    pub account: MessageAccount,
}

/// What was read from a log of messages, and what was skipped.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MessageAccount {
    pub encoding: String,
    pub delimiter: String,
    pub sent_column: Column,
    pub sent_format: String,
    pub received_column: Column,
    pub received_format: String,
    pub source_column: Option<Column>,
    pub value_column: Option<Column>,
    pub sequence_column: Option<Column>,
    /// Messages used, the lost ones among them.
    pub rows: u64,
    /// Messages left out because they were received before they were sent.
    pub early: u64,
    /// The earliest sending, which is time zero, as the file has it.
    pub start: String,
    pub skipped: Vec<Skipped>,
    /// What was assumed or looks wrong.
    pub warnings: Vec<String>,
}

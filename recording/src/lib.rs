//! Users' own signals: [`read`] takes a sensor log as people save it, and [`Fit::of`] finds the
//! Ornstein-Uhlenbeck process most like it. One model unit is one second of the recording.

mod account;
mod copy;
mod error;
mod fit;
mod messages;
mod options;
mod read;
mod words;

pub use account::{Account, Column, Reason, Skipped};
pub use copy::{copy_options, write_copy};
pub use error::ReadError;
pub use fit::{Fit, FitError, Interval, MIN_READINGS, Misfit, Warning};
pub use messages::{ClockOffset, Message, MessageAccount, MessageLog, MessageOptions, SourceLog};
pub use read::{Extract, Log, MAX_FILE_BYTES, MAX_LINES, MAX_WORKBOOK_BYTES, extract, read};
pub use read::{MAX_SOURCES, read_messages};
pub use words::{in_words, significant};

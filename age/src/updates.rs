//! One source as its receiver saw it: the messages that made what it held newer.

use aoilab_model::time::{Span, Time};
use aoilab_recording::Message;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Update {
    pub at: Time,
    pub sent: Time,
    /// Not a number if the message had none.
    pub value: f64,
}

/// A stretch with no update in it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rise {
    pub from: Time,
    /// The age at `from`.
    pub age: Span,
    pub until: Time,
}

impl Rise {
    pub fn length(&self) -> Span {
        self.until - self.from
    }

    pub fn top(&self) -> Span {
        self.age + self.length()
    }

    /// The integral of the age, in square seconds.
    pub fn area(&self) -> f64 {
        0.5 * self.length().units() * (self.age + self.top()).units()
    }
}

#[derive(Default)]
pub(crate) struct Updates {
    /// In strictly increasing order of both times.
    pub list: Vec<Update>,
    /// The last reception, which need not be an update.
    pub end: Time,
}

impl Updates {
    /// `messages` are in order of sending. `arrived` is told of each that is no repeat, in order of
    /// reception, and whether a newer one came before it.
    pub fn of(messages: &[Message], mut arrived: impl FnMut(&Update, bool)) -> Updates {
        let update = |message: &Message| {
            let value = message.value().unwrap_or(f64::NAN);
            Some(Update { at: message.received()?, sent: message.sent(), value })
        };
        let mut list = Vec::with_capacity(messages.len());
        list.extend(messages.chunk_by(is_repeat).filter_map(|copies| update(&copies[0])));
        list.sort_by_key(|update| update.at);
        let mut newest = None;
        list.retain(|update| {
            arrived(update, Some(update.sent) < newest);
            let is_newer = Some(update.sent) > newest;
            newest = newest.max(Some(update.sent));
            is_newer
        });
        // Those that come at one instant end one peak between them.
        list.dedup_by(|later, kept| {
            let together = later.at == kept.at;
            if together {
                *kept = Update {
                    value: if later.value.is_nan() { kept.value } else { later.value },
                    ..*later
                };
            }
            together
        });
        Updates {
            list,
            end: messages.iter().filter_map(Message::received).max().unwrap_or_default(),
        }
    }

    /// One from each update on. Only the last can have no length.
    pub fn rises(&self) -> impl Iterator<Item = Rise> {
        let ends = self.list.iter().skip(1).map(|next| next.at).chain([self.end]);
        (self.list.iter().zip(ends)).map(|(update, until)| Rise {
            from: update.at,
            age: update.at - update.sent,
            until,
        })
    }
}

/// Whether `next` is a later copy of `message`.
pub(crate) fn is_repeat(message: &Message, next: &Message) -> bool {
    let identity = |message: &Message| (message.sent(), message.sequence(), message.value());
    identity(message) == identity(next) && message.received().and(next.received()).is_some()
}

//! What the thread that listens tells the one that keeps the books.

use std::sync::mpsc::{SyncSender, TrySendError};
use std::time::{SystemTime, UNIX_EPOCH};

use aoilab_age::live::{Arrival, Fields, plain_name};
use aoilab_model::time::Time;

pub(super) enum News {
    Arrived(Arrival),
    Unreadable(String),
    Connected(bool),
    /// The listener had to wait, so the next stamps are late.
    Behind,
    /// No more will come.
    Ended(anyhow::Result<()>),
}

/// Since 1970.
#[expect(clippy::disallowed_methods, reason = "other programs stamp by the wall clock")]
pub(super) fn wall_time() -> Time {
    let since = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    Time::from_ticks(since.as_nanos() as i64)
}

pub(super) struct Inbox {
    pub fields: Fields,
    pub news: SyncSender<News>,
}

impl Inbox {
    /// False once nobody listens.
    pub fn tell(&self, news: News) -> bool {
        match self.news.try_send(news) {
            Err(TrySendError::Full(news)) => {
                [news, News::Behind].into_iter().all(|it| self.news.send(it).is_ok())
            }
            sent => sent.is_ok(),
        }
    }

    /// Stamps a message that has just come, and passes it on.
    pub fn receive(&self, topic: &str, payload: &[u8], retained: bool) -> bool {
        let at = wall_time();
        let arrival = self.fields.read(payload).and_then(|mut payload| {
            let topic = match payload.source.take() {
                Some(source) if topic.is_empty() => plain_name(&source),
                Some(source) => plain_name(&format!("{topic}/{source}")),
                None => plain_name(topic),
            }?;
            Ok(Arrival { topic, at, retained, payload })
        });
        self.tell(arrival.map_or_else(News::Unreadable, News::Arrived))
    }
}

//! The age of a user's own messages, as they arrive.
//!
//! One thread listens and stamps each message. This one keeps the books, the log and the metrics,
//! so that a slow disk does not show as age.

mod address;
mod args;
mod inbox;
mod lines;
mod meters;
mod mqtt;
mod tls;

use std::path::Path;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use aoilab_age::live::{Journal, Tracker};
use aoilab_age::{Folder, Scored};
use aoilab_model::time::Span;

pub use args::MonitorArgs;

use crate::error::bad_input;
use crate::interrupt::Interrupt;
use crate::results::Status;
use address::BrokerAddress;
use inbox::{Inbox, News, wall_time};
use meters::Meters;
use mqtt::Subscription;

const DEFAULT_MAX_TOPICS: usize = 1000;
const QUEUED_NEWS: usize = 1 << 14;
const FIRST_NEWS_WITHIN: Duration = Duration::from_secs(15);
/// How often the log reaches the disk and the metrics are brought up to date.
const TICK: Duration = Duration::from_millis(50);

pub enum Input {
    Lines,
    Broker(BrokerAddress),
}

impl Input {
    /// `None` for the name of a file.
    pub fn named(name: &str) -> Result<Option<Input>> {
        match name.split_once("://") {
            Some((scheme, rest)) => BrokerAddress::parse(scheme, rest).map(Input::Broker).map(Some),
            None => Ok((name == "-").then_some(Input::Lines)),
        }
    }
}

pub struct Monitor {
    pub input: Input,
    pub args: MonitorArgs,
    pub deadline: Option<Span>,
    pub clock_offset: Span,
}

impl Monitor {
    /// Measures until it is stopped. An error means that nothing was measured.
    pub fn run(self, out: Option<&Path>, force: bool) -> Result<(Option<Folder>, Scored)> {
        let Monitor { input, args, deadline, clock_offset } = self;
        let (name, subscription) = match input {
            Input::Lines => {
                args.refuse_without_broker().map(|()| ("standard input".to_owned(), None))?
            }
            Input::Broker(address) => {
                (address.to_string(), Some(Subscription::new(address, &args.broker)?))
            }
        };
        args.metrics.serve("age")?;
        let (sender, news) = mpsc::sync_channel(QUEUED_NEWS);
        let inbox = Inbox { fields: args.fields(), news: sender };
        thread::Builder::new().name("listener".to_owned()).spawn(move || {
            let ended = subscription.map_or_else(|| lines::listen(&inbox), |it| it.listen(&inbox));
            inbox.tell(News::Ended(ended));
        })?;
        // Only once the broker has answered, so that a wrong address replaces no earlier result.
        let first = match news
            .recv_timeout(FIRST_NEWS_WITHIN)
            .map_err(|_| anyhow!("{name}: the broker does not answer the subscription"))?
        {
            News::Ended(Err(error)) => return Err(error),
            first => first,
        };
        let (folder, journal) = out.map(|path| Journal::create(path, force)).transpose()?.unzip();
        let most = args.max_topics.map_or(DEFAULT_MAX_TOPICS, usize::from);
        let tracker = Tracker::new(deadline, clock_offset, most);
        let mut books = Books {
            tracker,
            journal,
            meters: Meters::new(),
            warned: 0,
            disconnections: 0,
            fell_behind: false,
        };
        let ended = books.keep(first, &news, args.duration, &Interrupt::catch()?);
        let ended = books.tick().and(ended);
        if books.tracker.topics().is_empty() {
            let problem = books.tracker.warnings().into_iter().next();
            return Err(ended.err().unwrap_or_else(|| match problem {
                Some(problem) => bad_input(format!("{name}: {problem}")),
                None => {
                    anyhow!("{name}: no message came; check the topic, and that the sender runs")
                }
            }));
        }
        let mut scored = books.tracker.finish(name, wall_time());
        let result = &mut scored.result;
        result.warnings.extend(unseen_fields(
            &args,
            result.all.held_mse.is_some(),
            result.all.loss.is_some(),
        ));
        if books.disconnections > 0 {
            let times = if books.disconnections == 1 {
                "once".to_owned()
            } else {
                format!("{} times", books.disconnections)
            };
            result
                .warnings
                .push(format!("the broker was lost {times}, and the wait for it counts as age"));
        }
        if books.fell_behind {
            let warning = "messages came faster than they could be booked, so some were \
                 stamped late and the age is too high; narrow the topic";
            result.warnings.push(warning.to_owned());
        }
        (result.status, result.cause) = match ended {
            Ok(_) if result.all.rows == 0 => {
                (Status::Failed, Some("no message could be scored".to_owned()))
            }
            Ok(status) => (status, None),
            Err(error) => (Status::Failed, Some(format!("{error:#}"))),
        };
        Ok((folder, scored))
    }
}

/// Warnings for the fields that were named and gave nothing.
fn unseen_fields(args: &MonitorArgs, has_values: bool, has_numbers: bool) -> Vec<String> {
    let fields = args.fields();
    let named = [
        ("--value-field", fields.value, has_values),
        ("--sequence-field", fields.sequence, has_numbers),
    ];
    let warning = |(flag, name, seen): (&str, Option<String>, bool)| {
        Some(format!(
            "{flag} {}: gave no numbers to score; check the name",
            name.filter(|_| !seen)?
        ))
    };
    named.into_iter().filter_map(warning).collect()
}

struct Books {
    tracker: Tracker,
    journal: Option<Journal>,
    meters: Meters,
    /// How many kinds of trouble have been logged.
    warned: usize,
    disconnections: u64,
    fell_behind: bool,
}

impl Books {
    fn keep(
        &mut self,
        first: News,
        news: &Receiver<News>,
        duration: Option<Duration>,
        interrupt: &Interrupt,
    ) -> Result<Status> {
        let (started, mut next) = (Instant::now(), Ok(first));
        let mut tick_at = started + TICK;
        loop {
            match next {
                Ok(News::Ended(ended)) => return ended.map(|()| Status::Complete),
                Ok(item) => self.book(item)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(anyhow!("the listening thread died"));
                }
            }
            if Instant::now() >= tick_at {
                tick_at = Instant::now() + TICK;
                self.tick()?;
                let is_over = duration.is_some_and(|duration| started.elapsed() >= duration);
                if is_over || interrupt.is_raised() {
                    news.try_iter().take(QUEUED_NEWS).try_for_each(|item| self.book(item))?;
                    // With no duration, a signal is the ordinary way to stop.
                    return Ok(if is_over || duration.is_none() {
                        Status::Complete
                    } else {
                        Status::Interrupted
                    });
                }
                self.warn();
            }
            next = news.recv_timeout(tick_at.saturating_duration_since(Instant::now()));
        }
    }

    fn book(&mut self, news: News) -> Result<()> {
        match news {
            News::Arrived(arrival) => {
                if self.tracker.hear(&arrival).is_ok() && !arrival.retained {
                    self.journal.iter_mut().try_for_each(|journal| journal.write(&arrival))?;
                }
            }
            News::Unreadable(problem) => self.tracker.hear_unreadable(problem),
            News::Connected(connected) => {
                self.disconnections += u64::from(!connected);
                self.meters.disconnections.absolute(self.disconnections);
                self.meters.connected.set(u8::from(connected));
            }
            News::Behind => self.fell_behind = true,
            News::Ended(ended) => ended?,
        }
        Ok(())
    }

    fn tick(&mut self) -> Result<()> {
        self.meters.publish(&self.tracker, wall_time());
        self.journal.iter_mut().try_for_each(Journal::flush)
    }

    /// Whenever there is a new kind of trouble, so that nobody waits an hour to learn of it.
    fn warn(&mut self) {
        let warnings = self.tracker.warnings();
        if std::mem::replace(&mut self.warned, warnings.len()) < warnings.len() {
            warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        }
    }
}

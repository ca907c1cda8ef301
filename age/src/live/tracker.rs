//! All topics, and the recent messages from which the final result is made.

use std::collections::{BTreeMap, VecDeque};

use aoilab_model::time::{Span, Time};
use aoilab_recording::{Message, SourceLog, in_words};

use super::payload::Payload;
use super::topic::{Fate, Topic};
use crate::score::Scored;

/// These take 80 MB. The log on disk and the running totals have all.
const KEPT_MESSAGES: usize = 2_000_000;
const MAX_NAME_BYTES: usize = 256;

#[derive(Clone, Debug)]
pub struct Arrival {
    /// As [`plain_name`] gives it.
    pub topic: String,
    /// On the receiver's clock.
    pub at: Time,
    pub retained: bool,
    pub payload: Payload,
}

/// Why a message belongs to no topic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Unreadable,
    TooManyTopics,
}

impl Refusal {
    pub const ALL: [Refusal; 2] = [Refusal::Unreadable, Refusal::TooManyTopics];

    pub fn key(self) -> &'static str {
        ["unreadable", "too_many_topics"][self as usize]
    }
}

/// A topic's name as it stands in the log and in metrics. What a table or a spreadsheet would act
/// on is written as `%XX`, so that both tell the same topics apart.
pub fn plain_name(name: &str) -> Result<String, String> {
    if name.len() > MAX_NAME_BYTES {
        return Err(format!(
            "a topic's name is over the limit of {MAX_NAME_BYTES} bytes; shorten it"
        ));
    }
    let mut plain = String::with_capacity(name.len());
    for (place, c) in name.char_indices() {
        let at_edge = (place == 0 && "=+-@ ".contains(c)) || (place + 1 == name.len() && c == ' ');
        if at_edge || c.is_control() || "\",;|\\%".contains(c) {
            plain.extend(c.to_string().bytes().map(|byte| format!("%{byte:02X}")));
        } else {
            plain.push(c);
        }
    }
    Ok(plain)
}

pub struct Tracker {
    deadline: Option<Span>,
    clock_offset: Span,
    max_topics: usize,
    topics: Vec<Topic>,
    places: BTreeMap<String, usize>,
    recent: VecDeque<(usize, Message)>,
    forgot: bool,
    refused: [u64; Refusal::ALL.len()],
    /// Why the first unreadable message was so.
    first_problem: Option<String>,
    /// The most by which a stamp was ahead of its reception.
    lead: Span,
}

impl Tracker {
    /// `clock_offset` is how far the receiver's clock is ahead of the senders'.
    pub fn new(deadline: Option<Span>, clock_offset: Span, max_topics: usize) -> Tracker {
        Tracker {
            deadline,
            clock_offset,
            max_topics,
            topics: Vec::new(),
            places: BTreeMap::new(),
            recent: VecDeque::new(),
            forgot: false,
            refused: [0; _],
            first_problem: None,
            lead: Span::ZERO,
        }
    }

    pub fn hear(&mut self, arrival: &Arrival) -> Result<Fate, Refusal> {
        let place = match self.places.get(&arrival.topic) {
            Some(&place) => place,
            None if self.topics.len() == self.max_topics => {
                self.refused[Refusal::TooManyTopics as usize] += 1;
                return Err(Refusal::TooManyTopics);
            }
            None => {
                self.places.insert(arrival.topic.clone(), self.topics.len());
                self.topics.push(Topic::new(arrival.topic.clone(), self.deadline));
                self.topics.len() - 1
            }
        };
        let (at, Payload { sent, value, sequence, .. }) =
            (self.corrected(arrival.at), &arrival.payload);
        self.lead = self.lead.max(*sent - at);
        if let Some(message) =
            Message::arrived(*sent, at, *value, *sequence).filter(|_| !arrival.retained)
        {
            if self.recent.len() == KEPT_MESSAGES {
                self.recent.pop_front();
                self.forgot = true;
            }
            self.recent.push_back((place, message));
        }
        Ok(self.topics[place].hear(*sent, at, arrival.retained))
    }

    pub fn hear_unreadable(&mut self, problem: String) {
        self.refused[Refusal::Unreadable as usize] += 1;
        self.first_problem.get_or_insert(problem);
    }

    /// An instant of the receiver's clock, on the senders'.
    pub fn corrected(&self, time: Time) -> Time {
        time - self.clock_offset
    }

    /// In the order in which they were first heard.
    pub fn topics(&self) -> &[Topic] {
        &self.topics
    }

    pub fn refused(&self, refusal: Refusal) -> u64 {
        self.refused[refusal as usize]
    }

    /// What has been left out so far, and how to mend that.
    pub fn warnings(&self) -> Vec<String> {
        let total = |fate| self.topics.iter().map(|topic| topic.count(fate)).sum::<u64>();
        let problem = self.first_problem.as_deref().unwrap_or_default();
        let left_out = [
            (self.refused(Refusal::Unreadable), format!("unreadable. The first: {problem}")),
            (
                self.refused(Refusal::TooManyTopics),
                format!(
                    "from topics beyond the first {}; narrow the topic, or raise `--max-topics`",
                    self.max_topics
                ),
            ),
            (
                total(Fate::Early),
                format!(
                    "stamped up to {} after the reception. That is a clock offset, which shifts \
                     every age; synchronize the clocks, or give `--clock-offset {}s` or less",
                    in_words(self.lead),
                    self.clock_offset - self.lead
                ),
            ),
        ];
        let left_out = left_out.into_iter().filter(|&(count, _)| count > 0);
        let plural = |count| if count == 1 { "" } else { "s" };
        left_out
            .map(|(count, why)| format!("left out {count} message{}, {why}", plural(count)))
            .collect()
    }

    /// Scores the recent messages as a log of them is scored.
    pub fn finish(self, input: String, stopped: Time) -> Scored {
        let (mut warnings, stopped) = (self.warnings(), self.corrected(stopped));
        if self.forgot {
            warnings.push(format!(
                "this result is of the last {KEPT_MESSAGES} messages only; `aoilab age` scores the \
                 others from the log that `--out` stores"
            ));
        }
        let mut messages = vec![Vec::new(); self.topics.len()];
        self.recent.into_iter().for_each(|(place, message)| messages[place].push(message));
        let source = |(name, place): (String, usize)| {
            SourceLog::new(name, std::mem::take(&mut messages[place]), self.clock_offset)
        };
        let sources: Vec<SourceLog> = self.places.into_iter().map(source).collect();
        let mut scored = Scored::new(input, &sources, self.deadline, Some(stopped));
        scored.result.warnings.splice(..0, warnings);
        scored
    }
}

//! The sums behind the measures, for one source or pooled.

use std::ops::Range;

use aoilab_model::stats::{AgeDistribution, Average, Batches, Integrals};
use aoilab_model::time::{Span, Time};
use aoilab_recording::Message;

use crate::result::{Counts, Measures, Quantile};
use crate::updates::{Updates, is_repeat};

const QUANTILES: [f64; 4] = [0.5, 0.9, 0.95, 0.99];

/// The batches of one mean, and when they start.
#[derive(Clone)]
struct Mean(Batches, Time);

impl Mean {
    fn new(window: &Range<Time>) -> Mean {
        Mean(Batches::new(window.start, window.end), window.start)
    }

    /// Whatever comes before the window goes into its first batch.
    fn add(&mut self, time: Time, sum: f64, weight: f64) {
        self.0.add(time.max(self.1), Integrals { weight, penalty: sum, ..Integrals::default() });
    }

    fn average(&self, most: f64) -> Option<Average> {
        Average::of(&self.0, most, |sums| sums.penalty).filter(|average| average.mean.is_finite())
    }
}

pub(crate) struct Tally {
    window: Range<Time>,
    pub ages: AgeDistribution,
    scored_time: f64,
    delay: Mean,
    max_delay: Option<Span>,
    loss: Mean,
    reordering: Mean,
    held_error: Mean,
    counts: Counts,
}

impl Tally {
    /// `window` holds every reception of every source.
    pub fn new(window: &Range<Time>, deadline: Option<Span>) -> Tally {
        Tally {
            window: window.clone(),
            ages: AgeDistribution::new(window.start, window.end, deadline),
            scored_time: 0.0,
            delay: Mean::new(window),
            max_delay: None,
            loss: Mean::new(window),
            reordering: Mean::new(window),
            held_error: Mean::new(window),
            counts: Counts::default(),
        }
    }

    /// Books a source into an empty tally. `numbered` says to count its missing sequence numbers.
    pub fn book(&mut self, messages: &[Message], numbered: bool) -> Updates {
        self.book_losses(messages, numbered);
        let updates = Updates::of(messages, |update, overtaken| {
            let delay = update.at - update.sent;
            self.delay.add(update.at, delay.units(), 1.0);
            self.max_delay = self.max_delay.max(Some(delay));
            self.reordering.add(update.at, f64::from(u8::from(overtaken)), 1.0);
            self.counts.reordered += u64::from(overtaken);
            self.counts.in_order += u64::from(!overtaken);
        });
        for (index, rise) in updates.rises().enumerate() {
            self.ages.rise(rise.from, rise.age, rise.until);
            if index + 1 < updates.list.len() {
                self.ages.peak(rise.until, rise.top());
            }
        }
        self.scored_time =
            updates.list.first().map_or(0.0, |first| (updates.end - first.at).units());
        self.book_held_error(messages, &updates);
        updates
    }

    fn book_losses(&mut self, messages: &[Message], numbered: bool) {
        let mut before: Option<&Message> = None;
        for copies in messages.chunk_by(is_repeat) {
            let message = &copies[0];
            let missing = before.filter(|_| numbered).map_or(0, |it| it.missing_before(message));
            let lost = u64::from(message.received().is_none());
            self.loss.add(message.sent(), missing as f64 + lost as f64, missing as f64 + 1.0);
            let repeated = copies.len() as u64 - 1;
            self.counts.pool(&Counts { repeated, lost, missing, ..Counts::default() });
            before = Some(message);
        }
    }

    /// The truth is the value last sent, whether or not it arrived. Each holds until the next, as
    /// a recording's readings do in a run.
    fn book_held_error(&mut self, messages: &[Message], updates: &Updates) {
        let mut truths = messages.iter().filter_map(|it| Some((it.sent(), it.value()?))).peekable();
        let (mut truth, mut held) = (f64::NAN, f64::NAN);
        for (update, rise) in updates.list.iter().zip(updates.rises()) {
            held = if update.value.is_nan() { held } else { update.value };
            let (mut now, mut error) = (rise.from, 0.0);
            while !held.is_nan() && now < rise.until {
                while let Some((_, value)) = truths.next_if(|&(sent, _)| sent <= now) {
                    truth = value;
                }
                let until = truths.peek().map_or(rise.until, |&(sent, _)| sent.min(rise.until));
                error += (truth - held) * (truth - held) * (until - now).units();
                now = until;
            }
            self.held_error.add(rise.from, error, (now - rise.from).units());
        }
    }

    pub fn pool(&mut self, other: &Tally) {
        self.ages.pool(&other.ages);
        self.scored_time += other.scored_time;
        self.delay.0.pool(&other.delay.0);
        self.max_delay = self.max_delay.max(other.max_delay);
        self.loss.0.pool(&other.loss.0);
        self.reordering.0.pool(&other.reordering.0);
        self.held_error.0.pool(&other.held_error.0);
        self.counts.pool(&other.counts);
    }

    /// `sources` are those that were booked. Unless the log `shows_loss`, no loss is claimed.
    pub fn measures(&self, sources: &[Updates], shows_loss: bool) -> Measures {
        let held_mse = self.held_error.average(f64::INFINITY);
        let root = |mut error: Average| {
            (error.mean, error.ci95) =
                (error.mean.sqrt(), error.ci95.map(|ends| ends.map(f64::sqrt)));
            error
        };
        let age = self.ages.mean();
        Measures {
            rows: self.counts.rows(),
            scored_time: self.scored_time,
            age,
            mean_peak_age: self.ages.mean_peak(),
            max_peak_age: age.map(|_| self.ages.highest()),
            age_quantiles: QUANTILES.iter().filter_map(|&it| self.quantile(it, sources)).collect(),
            above_deadline: self.ages.share_above_deadline(),
            delay: self.delay.average(f64::INFINITY),
            max_delay: self.max_delay,
            loss: self.loss.average(1.0).filter(|_| shows_loss),
            reordering: self.reordering.average(1.0),
            held_mse,
            held_rms_error: held_mse.map(root),
            counts: self.counts,
        }
    }

    /// Woodruff's interval: that of the share of time above the quantile, turned back into ages.
    fn quantile(&self, share: f64, sources: &[Updates]) -> Option<Quantile> {
        let age = self.ages.quantile(share)?;
        let mut pooled = Mean::new(&self.window);
        for updates in sources {
            let mut above = Mean::new(&self.window);
            for rise in updates.rises() {
                let time = (rise.top() - age).or_zero().min(rise.length());
                above.add(rise.from, time.units(), rise.length().units());
            }
            pooled.0.pool(&above.0);
        }
        let ci95 = pooled.average(1.0)?.ci95.and_then(|[least, most]| {
            let [low, high] = [most, least].map(|above| self.ages.quantile(1.0 - above));
            Some([low?.min(age), high?.max(age)])
        });
        Some(Quantile { share, age, ci95 })
    }
}
